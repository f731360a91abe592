"""Farms' forecasts with known normal errors, so that what a region should make of them can be worked out by hand."""

from math import nan
from statistics import NormalDist

import numpy as np

from windfan.config import Settings
from windfan.engine.region.contributions import contribution
from windfan.engine.region.engine import RegionEngine
from windfan.records import LEVELS, Forecast, Reading, RegionForecast, Series, Status
from windfan.times import HOUR, parse_time

START = parse_time("2025-01-01")
CAPACITY = 100.0
Z = np.array([NormalDist().inv_cdf(level) for level in LEVELS])
Z90 = NormalDist().inv_cdf(0.9)
HORIZON = {"name": "day", "step": "1h", "length": "6h", "every": "6h"}
LEADS, EVERY = 6, 6 * HOUR


def settings_for(farms="abc", horizon=HORIZON, **region):
    tables = {
        "defaults": {"capacity_mw": CAPACITY, "scada_step": "1h", "quantiles": [0.1, 0.5, 0.9]},
        "farm": [{"id": farm} if isinstance(farm, str) else farm for farm in farms],
        "horizon": [horizon] if horizon else [],
    }
    names = [farm["id"] for farm in tables["farm"]]
    return Settings.model_validate(tables | {"region": [{"id": "west", "farms": names, **region}]})


def region_of(*arguments, **options):
    settings = settings_for(*arguments, **options)
    return RegionEngine(settings.region[0], settings)


def series(mean, spread, leads=LEADS, limit=CAPACITY):
    means = np.broadcast_to(mean, leads).astype(np.float32)
    fan = (means[:, None] + spread * Z).clip(0, limit).astype(np.float32)
    return Series(means.clip(0, limit), fan[:, [4, 12, 20]], fan)


def forecast(farm, issued_at, mean=50.0, spread=5.0, *, limit=None, wind=nan, horizon="day", step=HOUR, leads=LEADS):
    free = series(mean, spread, leads)
    return Forecast(
        farm=farm,
        horizon=horizon,
        issued_at=issued_at,
        time=issued_at + step * np.arange(1, leads + 1),
        status=np.full(leads, Status.NORMAL, np.uint8),
        levels=(0.1, 0.5, 0.9),
        expected=free if limit is None else series(mean, spread, leads, limit),
        possible=None if limit is None else free,
        wind_speed=np.full(leads, wind, np.float32),
        run_issued_at=None,
        measured_at=None,
        measured_mw=nan,
    )


def sent(*arguments, **options):
    return contribution(forecast(*arguments, **options))


def reading(farm, time, power_mw, representative=True, wind=nan):
    return Reading(farm, time, float(power_mw), float(wind), nan, representative)


def feed(engine, records):
    return [output for record in records for output in engine.handle(record)]


def totals(engine, records):
    return [output for output in feed(engine, records) if isinstance(output, RegionForecast)]


def pasts(errors, farms="abc", spread=5.0):
    """What each farm sends when its forecast is always 50 MW, from errors in MW by issue, lead and farm."""
    streams = {farm: [] for farm in farms}
    for issue, by_lead in enumerate(errors):
        now = START + issue * EVERY
        for index, farm in enumerate(farms):
            streams[farm].append(sent(farm, now, spread=spread))
            streams[farm] += [reading(farm, now + HOUR * (k + 1), 50 + row[index]) for k, row in enumerate(by_lead)]
    return list(streams.values())


def correlated(issues, correlation_by_lead, farms=3, seed=0):
    """Standard normal errors by issue, lead and farm."""
    random, together = np.random.default_rng(seed), np.broadcast_to(correlation_by_lead, LEADS)[:, None]
    common, own = random.standard_normal((issues, LEADS, 1)), random.standard_normal((issues, LEADS, farms))
    return np.sqrt(together) * common + np.sqrt(1 - together) * own


def spread_of(total):
    """The standard deviation of a normal distribution with the same 80 % interval, by lead."""
    return (total.expected.quantiles[:, -1] - total.expected.quantiles[:, 0]) / (2 * Z90)


def comparable(output):
    """For comparing outputs, NaN included."""
    return repr(output) if not hasattr(output, "__struct_fields__") else _fields(output)


def _fields(output):
    values = (getattr(output, name) for name in output.__struct_fields__)
    return [value.tobytes() if isinstance(value, np.ndarray) else comparable(value) for value in values]
