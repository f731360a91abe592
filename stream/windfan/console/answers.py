"""Answers as JSON or as CSV, and a memory for those that cost much to make."""

import csv
import io
import threading
import time
from collections.abc import Callable, Hashable, Sequence
from math import isnan
from typing import Any

import msgspec
from fastapi import Response

from windfan.console.sources import Json
from windfan.text import spreadsheet_safe

KEPT_FOR = 10
"""An answer is given again for this many times the processor time that it took, so any number of open pages take
no more than a tenth of a core for it, while a small fleet's are always fresh."""
LONGEST_KEPT = 15.0  # seconds


class Memory:
    def __init__(self) -> None:
        self._answers: dict[Hashable, tuple[float, Any]] = {}
        self._lock = threading.Lock()

    def recall(self, key: Hashable, make: Callable[[], Any], at_least: float = 0) -> Any:
        with self._lock:
            self._answers = {name: kept for name, kept in self._answers.items() if kept[0] > time.monotonic()}
            if key in self._answers:
                return self._answers[key][1]
        began = time.thread_time()
        answer = make()
        seconds = min(max(KEPT_FOR * (time.thread_time() - began), at_least), LONGEST_KEPT)
        with self._lock:
            self._answers[key] = time.monotonic() + seconds, answer
        return answer


def as_json(content: object, status: int = 200) -> Response:
    """NaN becomes null."""
    return Response(msgspec.json.encode(content), status, media_type="application/json")


def as_csv(rows: Sequence[Json]) -> Response:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows([*map(list, rows[:1]), *([_cell(value) for value in row.values()] for row in rows)])
    return Response(text.getvalue().encode("utf-8-sig"), media_type="text/csv")


def forecast_rows(forecast: Json | None) -> list[Json]:
    if forecast is None:
        return []
    keys = {name: forecast[name] for name in ("farm", "region", "horizon", "issued_at") if name in forecast}
    columns = {name: forecast[name] for name in ("time", "status", "mean")} | forecast["quantiles"]
    columns["outcome_mw"] = forecast["outcome_mw"]
    return [keys | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _cell(value: object) -> object:
    if isinstance(value, list):
        value = "; ".join(value)
    if isinstance(value, str):
        return spreadsheet_safe(value)
    return "" if isinstance(value, float) and isnan(value) else value
