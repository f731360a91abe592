"""Turbines' measurements as their farm's."""

import numpy as np
import pandas as pd

from windfan.arrays import Floats, Integers
from windfan.config import Farm
from windfan.files.columns.quantities import PLAUSIBLE
from windfan.files.columns.vocabulary import quantity_of
from windfan.files.report import FileReport
from windfan.files.units import DECIMALS
from windfan.records import SIGNALS
from windfan.text import counted, quoted

QUORUM = 0.8
"""With this share of the turbines reporting, the others are taken to do as they do; with fewer, power is unknown."""
_MARGIN = 0.05  # of capacity: more than a farm ever draws, or overshoots by


def combine(signal: str, values: Floats, record: Integers, turbines: Floats, capacity_mw: Floats) -> Floats:
    """One value for each record, from any number of turbines' `values`; `record` says which each belongs to.

    Powers are summed, directions averaged as vectors, and the rest averaged. An impossible value counts as absent.
    """
    quantity = quantity_of(signal) or ""
    if quantity == "power":
        given = (values >= -_MARGIN * capacity_mw[record]) & (values <= capacity_mw[record] * (1 + _MARGIN))
    else:
        given = (values >= (0 if quantity == "speed" else PLAUSIBLE[quantity][0])) & (values <= PLAUSIBLE[quantity][1])
    reporting = np.bincount(record[given], minlength=len(turbines))

    def mean(terms: Floats) -> Floats:
        return np.bincount(record[given], terms, len(turbines)) / np.where(reporting, reporting, np.nan)

    if quantity == "direction":
        angle = np.radians(values[given])
        east, north = mean(np.sin(angle)), mean(np.cos(angle))
        return np.asarray(np.round(np.degrees(np.arctan2(east, north)), DECIMALS) % 360, float)
    if quantity == "power":
        return np.where(reporting >= QUORUM * turbines, np.round(mean(values[given]) * turbines, DECIMALS), np.nan)
    return np.round(mean(values[given]), DECIMALS)


def sum_turbines(rows: pd.DataFrame, farm: Farm, turbines: int | None, report: FileReport) -> pd.DataFrame:
    """One farm's rows, each of one turbine, as one row for each time. Of a turbine's repeated rows the first stands."""
    source = f"farm {quoted(farm.id)}"
    rows = rows.assign(time=rows["time"].dt.round(f"{farm.scada_step}s"))
    if (repeated := rows.duplicated(["turbine", "time"])).any():
        report.warn(source, f"{counted(int(repeated.sum()), 'row')} for a turbine and time that came before set aside")
    rows = rows[~repeated]
    record, times = pd.factorize(rows["time"], sort=True)
    count = max(rows["turbine"].nunique(), turbines or 0)
    counts, capacity = np.full(len(times), float(count)), np.full(len(times), farm.capacity_mw)
    good = (rows["quality"] != "bad").to_numpy() if "quality" in rows else True
    summed = pd.DataFrame({"farm": farm.id, "time": times})
    for signal in rows.columns.intersection(list(SIGNALS)):
        summed[signal] = combine(signal, np.where(good, rows[signal], np.nan), record, counts, capacity)
    if "available_at" in rows:
        summed["available_at"] = rows["available_at"].groupby(record).max()
    report.shown["turbines"].add(count)
    report.note(source, "turbines", f"{count}, summed to {counted(len(times), 'record')}")
    if "power_mw" in rows and (short := int(np.sum(np.bincount(record, good & rows["power_mw"].notna()) < count))):
        report.warn(
            source,
            f"a turbine is absent from {counted(short, 'record')}; power is scaled up where "
            f"{100 * QUORUM:.0f} % of the {count} turbines report, and left empty elsewhere",
        )
    return summed
