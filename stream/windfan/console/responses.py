"""Answers as JSON or as CSV."""

import csv
import io
from collections.abc import Sequence
from math import isnan

import msgspec
from fastapi import Response

from windfan.console.sources import Json
from windfan.text import spreadsheet_safe


def as_json(content: object, status: int = 200) -> Response:
    """NaN becomes null."""
    return Response(msgspec.json.encode(content), status, media_type="application/json")


def as_csv(rows: Sequence[Json]) -> Response:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows([*map(list, rows[:1]), *([_cell(value) for value in row.values()] for row in rows)])
    return Response(text.getvalue().encode("utf-8-sig"), media_type="text/csv")


def _cell(value: object) -> object:
    if isinstance(value, list):
        value = "; ".join(value)
    if isinstance(value, str):
        return spreadsheet_safe(value)
    return "" if isinstance(value, float) and isnan(value) else value
