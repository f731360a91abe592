"""SCADA files as one canonical table."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from windfan.arrays import Floats, Integers
from windfan.config import Farm, Settings
from windfan.config.farm import is_scada_step
from windfan.files.columns.farms import capacities_mw, read_farms
from windfan.files.columns.interpretation import Interpretation, interpret
from windfan.files.columns.local_time import series_of
from windfan.files.columns.quantities import read_quantities
from windfan.files.columns.timeline import set_aside_impossible, usual_step
from windfan.files.columns.timestamps import as_times
from windfan.files.columns.vocabulary import SCADA
from windfan.files.inputs.turbines import combine, sum_turbines
from windfan.files.report import FileReport
from windfan.records import SIGNALS
from windfan.text import counted, quoted
from windfan.times import HOUR, format_duration, format_time

UNKNOWN_CAPACITY_MW = 1e12
"""Stands in while `init` has yet to find a farm's capacity, so that no power is too large or too small for it."""

_COLUMNS = ("farm", "time", *SIGNALS, "quality", "available_at")

# OPC's words, and its code 192 for good. A bare 0 or 1 means either, depending on the system.
_QUALITIES = {
    "good": re.compile(r"good.*|(ok(ay)?|valid(ated)?|true|192(\.0+)?)([\s_(].*)?", re.IGNORECASE),
    "bad": re.compile(r"(bad|invalid|false|uncertain|questionable|suspect).*", re.IGNORECASE),
}
_TINY_SHARE = 0.005  # of capacity; a farm passes it within any few hundred records unless it stands still
_MIN_PRODUCING_RECORDS = 200


def read_scada(paths: Sequence[Path], settings: Settings, report: FileReport, needs_power: bool = True) -> pd.DataFrame:
    """Every row in the files' order, with the canonical columns that the files have. Turbines' rows are summed."""
    sheets = interpret(paths, SCADA, settings.scada_file, report)
    frames = [_read(sheet, settings, needs_power) for sheet in sheets]
    whole = [frame for frame in frames if "turbine" not in frame]
    if by_turbine := [frame for frame in frames if "turbine" in frame]:
        for farm, rows in pd.concat(by_turbine).groupby("farm", observed=True):
            whole.append(sum_turbines(rows, settings.farms[str(farm)], settings.scada_file.turbines, report))
    scada = pd.concat(whole or [pd.DataFrame({"farm": [], "time": as_times(np.empty(0))})], ignore_index=True)
    scada = scada.filter(_COLUMNS).astype(dict.fromkeys({"farm", "quality"} & {*scada}, "str"))
    _warn_of_repeats(scada, report)
    return scada


def _read(sheet: Interpretation, settings: Settings, needs_power: bool) -> pd.DataFrame:
    sheet.read_times(["time"], ["available_at"])
    signals = [signal for signal in SIGNALS if signal in sheet.roles]
    if needs_power or not signals:
        sheet.require("power_mw")
    farms, turbines = read_farms(sheet, settings), sheet.texts("turbine")
    time = sheet.utc("time", series_of(farms, turbines))
    set_aside_impossible(sheet, "time", time)
    step = _steps(sheet, settings, farms.codes.astype(np.int64), time)
    columns: dict[str, object] = {"farm": farms, "time": time + step if sheet.labels_start() else time}
    capacity = capacities_mw(farms, settings)
    for signal, parts in read_quantities(sheet, signals, capacity, step / HOUR).items():
        columns[signal] = values = parts[0] if len(parts) == 1 else _side_by_side(signal, parts, capacity)
        if signal == "power_mw" and "turbine" not in sheet.roles:
            _warn_if_tiny(sheet, (values / capacity)[sheet.kept & (capacity != UNKNOWN_CAPACITY_MW)])
    if any(turbines.categories):
        sheet.note("turbine", f"column {sheet.heading('turbine')}")
        sheet.set_aside(turbines == "", "turbine", "no turbine")
        columns["turbine"] = turbines
    if "quality" in sheet.roles:
        columns["quality"] = _quality(sheet)
    if "available_at" in sheet.roles:
        columns["available_at"] = sheet.utc("available_at")
    if not sheet.kept.any():
        sheet.warn("has no rows of data")
    return sheet.frame(columns)


def _steps(sheet: Interpretation, settings: Settings, farm_codes: Integers, time: Floats) -> Floats:
    """The length of each row's interval: as its farm's rows show, or else as set."""
    steps = np.array([farm.scada_step for farm in settings.farm], float)
    shown = set()
    for code, times in pd.Series(time[sheet.kept]).groupby(farm_codes[sheet.kept]):
        place, step = cast("int", code), usual_step(np.asarray(times, float))
        shown.add(format_duration(step) if step else "not evident")
        if step and step != settings.farm[place].scada_step:
            steps[place] = step
            _warn_of_step(sheet, settings.farm[place], step)
    if shown:
        first, last = (format_time(int(extreme(time[sheet.kept]))) for extreme in (np.min, np.max))
        sheet.note("step", f"{', '.join(sorted(shown))}, from {first} to {last}")
    return steps[farm_codes]


def _warn_of_step(sheet: Interpretation, farm: Farm, step: int) -> None:
    found, expected = format_duration(step), format_duration(farm.scada_step)
    advice = f'Set scada_step = "{found}".' if is_scada_step(step) else "Export means over that interval."
    sheet.warn(f'records of {quoted(farm.id)} come every {found}, but its scada_step is "{expected}". {advice}')


def _side_by_side(signal: str, parts: list[Floats], capacity_mw: Floats) -> Floats:
    """One column for each turbine."""
    rows = len(capacity_mw)
    record = np.tile(np.arange(rows), len(parts))
    return combine(signal, np.concatenate(parts), record, np.full(rows, float(len(parts))), capacity_mw)


def _quality(sheet: Interpretation) -> "pd.Categorical[object]":
    given = sheet.texts("quality")
    meanings = [
        next((quality for quality, pattern in _QUALITIES.items() if pattern.fullmatch(word)), None)
        for word in given.categories
    ]
    quality = pd.Categorical(meanings).take(given.codes)
    if (unknown := quality.isna() & (given != "") & sheet.kept).any():
        example = sheet.example(sheet.roles["quality"][0], unknown)
        sheet.warn(
            f"quality is neither good nor bad in {counted(int(unknown.sum()), 'row')}, and is ignored: {example}"
        )
    sheet.note("quality", f"column {sheet.heading('quality')}")
    return quality


def _warn_if_tiny(sheet: Interpretation, shares: Floats) -> None:
    produced = shares[(shares > 0) & (shares < 1)]
    if len(produced) >= _MIN_PRODUCING_RECORDS and produced.max() < _TINY_SHARE:
        sheet.warn(
            f"column {sheet.heading('power_mw')} never reaches {100 * _TINY_SHARE:g} % of capacity; "
            "check power_unit and capacity_mw"
        )


def _warn_of_repeats(scada: pd.DataFrame, report: FileReport) -> None:
    shared = scada[scada.duplicated(["farm", "time"], keep=False)].drop_duplicates()
    if len(conflicts := shared[shared.duplicated(["farm", "time"])]):
        first = conflicts.iloc[0]
        report.warn(
            f"farm {quoted(first['farm'])}",
            f"{counted(len(conflicts), 'row')} for a time that came before with other values, such as "
            f"{format_time(int(first['time'].timestamp()))}; the first stands. If times are local, set timezone; "
            'if rows are turbines, set columns = { turbine = "..." }.',
        )
