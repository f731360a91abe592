"""The whole service on one machine, for `up` and `demo`."""
