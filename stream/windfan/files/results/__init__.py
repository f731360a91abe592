"""The files that `backtest` and `check` write."""
