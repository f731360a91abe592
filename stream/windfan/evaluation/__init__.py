"""What is run on history: the backtest and its scores, the checks alone, tuning, and spatial smoothing."""
