"""Sets forecasts beside the checked power, and sums what the scores are made from."""
