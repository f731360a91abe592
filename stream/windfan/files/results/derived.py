"""The tables of what is built on the farms' forecasts: regions, scenarios, events and energy."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from windfan.arrays import Singles
from windfan.files.formats.parquet import is_own
from windfan.files.results.forecasts import forecast_schema
from windfan.files.results.parquet import (
    TIME,
    Columns,
    forecast_columns,
    issue_of_rows,
    key_columns,
    series_columns,
    series_names,
    time_column,
)
from windfan.records import Events, RegionForecast, Scenarios

_CHANCES = ("ramp_up", "ramp_down", "cut_out")
_ISSUE = [("farm", pa.string()), ("region", pa.string()), ("horizon", pa.string()), ("issued_at", TIME)]


class ResultTable(NamedTuple):
    """Is written to `name`.parquet, and has rows for the outputs of type `source`."""

    name: str
    source: type
    schema: pa.Schema
    columns: Callable[[Sequence[Any]], Columns]

    def batch(self, outputs: Sequence[Any]) -> pa.RecordBatch:
        """The outputs are of one farm or region. A column that it lacks stays empty."""
        columns = self.columns(outputs)
        rows = len(columns["horizon"])
        arrays = [
            pa.array(columns[field.name], field.type, from_pandas=True)
            if field.name in columns
            else pa.nulls(rows, field.type)
            for field in self.schema
        ]
        return pa.record_batch(arrays, self.schema)


def region_table(levels: Iterable[float]) -> ResultTable:
    more = [("capacity_mw", pa.float32()), ("present_mw", pa.float32())]
    more += [("filled", pa.string()), ("substitutes", pa.string())]
    return ResultTable(
        "regions", RegionForecast, pa.schema([*forecast_schema(levels, False, "region"), *more]), _regions
    )


def scenario_table() -> ResultTable:
    schema = pa.schema([*_ISSUE, ("time", TIME), ("power_mw", pa.list_(pa.float32()))])
    return ResultTable("scenarios", Scenarios, schema, _scenarios)


def event_tables(levels: Iterable[float]) -> list[ResultTable]:
    chances = [(name + suffix, pa.float32()) for suffix in ("", "_at_all") for name in _CHANCES]
    events = pa.schema([*_ISSUE, ("time", TIME), *chances, ("ramp_mw", pa.float32()), ("ramp_window_s", pa.int64())])
    amounts = [(name, pa.float32()) for name in series_names(levels)]
    energy = pa.schema([*_ISSUE, ("start", TIME), ("end", TIME), *amounts])
    return [ResultTable("events", Events, events, _events), ResultTable("energy", Events, energy, _energy)]


def drop_earlier_tables(folder: Path) -> None:
    """Beside a new run's forecasts they would pass for its own. A file that windfan did not write stays."""
    for table in (region_table(()), scenario_table(), *event_tables(())):
        with suppress(OSError, pa.ArrowException):
            if is_own(pq.read_schema(path := folder / f"{table.name}.parquet")):
                path.unlink()


def _regions(forecasts: Sequence[RegionForecast]) -> Columns:
    issue = issue_of_rows([each.time for each in forecasts])
    return {
        **forecast_columns("region", forecasts[0].region, forecasts, issue),
        "capacity_mw": np.concatenate([each.capacity_mw for each in forecasts], dtype=np.float32),
        "present_mw": _singles(each.present_mw for each in forecasts)[issue],
        "filled": pa.array([_listed(each.filled.items()) for each in forecasts]).take(issue),
        "substitutes": pa.array([_listed(each.substitutes.items()) for each in forecasts]).take(issue),
    }


def _scenarios(issues: Sequence[Scenarios]) -> Columns:
    power = np.concatenate([each.power_mw.T for each in issues])
    return {
        **key_columns(issues[0].kind, issues[0].name, issues, issue_of_rows([each.time for each in issues])),
        "time": time_column([each.time for each in issues]),
        "power_mw": pa.ListArray.from_arrays(
            np.arange(0, power.size + 1, power.shape[1], dtype=np.int32), power.ravel()
        ),
    }


def _events(issues: Sequence[Events]) -> Columns:
    issue = issue_of_rows([each.time for each in issues])
    chances = {name: [getattr(each, name) for each in issues] for name in _CHANCES}
    return {
        **key_columns(issues[0].kind, issues[0].name, issues, issue),
        "time": time_column([each.time for each in issues]),
        **{name: np.concatenate([each.by_lead for each in own]) for name, own in chances.items()},
        **{f"{name}_at_all": _singles(each.at_all for each in own)[issue] for name, own in chances.items()},
        "ramp_mw": _singles(each.ramp_mw for each in issues)[issue],
        "ramp_window_s": np.array([each.ramp_window for each in issues])[issue],
    }


def _energy(issues: Sequence[Events]) -> Columns:
    periods = [each.energy for each in issues]
    return {
        **key_columns(issues[0].kind, issues[0].name, issues, issue_of_rows([each.start for each in periods])),
        "start": time_column([each.start for each in periods]),
        "end": time_column([each.end for each in periods]),
        **series_columns(issues[0].levels, periods),
    }


def _listed(pairs: Iterable[tuple[str, str | None]]) -> str:
    return "; ".join(f"{farm}: {what or 'none'}" for farm, what in pairs)


def _singles(values: Iterable[float]) -> Singles:
    return np.fromiter(values, np.float32)
