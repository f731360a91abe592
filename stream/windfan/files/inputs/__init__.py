"""One reader for each kind of file: SCADA, weather, schedules and other people's forecasts."""
