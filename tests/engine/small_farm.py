"""Small farms and records for driving an engine by hand."""

import numpy as np

from windfan.config import Settings
from windfan.engine.farm import FarmEngine
from windfan.engine.playback import play
from windfan.records import Flag, Forecast, Measurement, WeatherRun
from windfan.simulation import Simulation
from windfan.times import DAY, HOUR, parse_time

START = parse_time("2025-03-01T00:00Z")
HALF_HOURS = {"name": "day_ahead", "step": "30min", "length": "12h", "every": "30min"}
HOURS = {"name": "day_ahead", "step": "1h", "length": "24h", "every": "6h"}


def settings_for(*horizons, **farm):
    farm = {"id": "north", "capacity_mw": 10.0, "methods": ["samples"]} | farm
    return Settings.model_validate({"farm": [farm], "horizon": list(horizons)})


def engine_for(*horizons, **farm):
    settings = settings_for(*horizons, **farm)
    return FarmEngine(settings.farm[0], settings.horizons_of(settings.farm[0]))


def scada(minutes, power_mw=5.0, **signals):
    return Measurement("north", START + round(60 * minutes), power_mw, **signals)


def run(speed=8.0, issued_hour=0, hours=range(49), delay=0, provider="default", **values):
    """A west wind at hub height, at hours counted from START."""
    times = [START + hour * HOUR for hour in hours]
    values = values or {"wind_u_90m": speed, "wind_v_90m": 0.0}
    columns = {name: np.broadcast_to(np.array(line, float), len(times)).tolist() for name, line in values.items()}
    issued_at = START + issued_hour * HOUR
    return WeatherRun("north", issued_at, issued_at + delay, times, columns, provider)


def feed(engine, *records):
    return [output for record in records for output in engine.handle(record)]


def forecasts(outputs):
    return [output for output in outputs if isinstance(output, Forecast)]


def flags(outputs, kind=None):
    return [output for output in outputs if isinstance(output, Flag) and kind in (None, output.flag)]


def simulated(engine, days, seed=0):
    """Faultless history from START, as pairs of the time when a record is known and the record."""
    return list(Simulation([engine.farm], seed, faults_per_day=0).records("north", START, START + days * DAY))


def played(engine, timed):
    timed = sorted(timed, key=lambda pair: pair[0])
    return list(play(engine, timed, timed[-1][0]))


def contents(outputs):
    """Forecasts in a form that compares exactly."""
    return [
        (each.horizon, each.issued_at, each.status.tobytes(), each.expected.mean.tobytes(), each.expected.fan.tobytes())
        for each in forecasts(outputs)
    ]


def paired(outputs, timed, from_day):
    """The fans, means and outcomes in MW of hourly forecasts issued from that day on."""
    truth = {record.time: record.power_mw for _, record in timed if isinstance(record, Measurement)}
    issues = [each for each in forecasts(outputs) if START + from_day * DAY <= each.issued_at < max(truth) - DAY]
    outcomes = np.array([truth[time] for each in issues for time in each.time.tolist()]).clip(0, 10)
    quantiles = np.concatenate([each.expected.quantiles for each in issues])
    return quantiles, np.concatenate([each.expected.mean for each in issues]), outcomes


def pinball(outputs, timed, from_day):
    quantiles, _, outcomes = paired(outputs, timed, from_day)
    miss, levels = outcomes[:, None] - quantiles, np.arange(1, 20) / 20
    return np.maximum(levels * miss, (levels - 1) * miss).mean()
