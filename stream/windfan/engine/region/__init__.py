"""Regions: their farms' forecasts and readings go in, forecasts of the total come out."""
