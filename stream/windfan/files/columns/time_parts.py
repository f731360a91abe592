"""Times that are spread over several columns, or stand in one without a known name."""

import re
from dataclasses import replace
from datetime import timedelta

import pyarrow as pa
import pyarrow.compute as pc

from windfan.files.columns.cells import distinct, first_texts
from windfan.files.columns.roles import Roles
from windfan.files.formats.headings import Heading
from windfan.files.formats.table import Table
from windfan.times import DAY

TIME_PARTS = "time parts"
"""The role of the columns that were joined, so that they do not count as unused."""

_PARTS = ("date", "year", "month", "day", "hour", "minute")
_DATE = re.compile(r"\d[-./]\w+[-./]\d|[a-z] \d|^\d{5}", re.IGNORECASE)
_DATE_AND_CLOCK = re.compile(r"\d[-./]\w+[-./]\d.*\d:\d\d")
_FRACTION = re.compile(r"0[.,]\d{3,}")


def with_one_time_column(table: Table, roles: Roles) -> tuple[Table, Roles]:
    """Where date and clock have columns of their own, a column that joins them is added as `time`."""
    parts = _find_parts(table, roles)
    roles = {name: places for name, places in roles.items() if name not in _PARTS}
    if len(parts) < 2:
        return table, roles | ({"time": parts} if parts else {})
    headings = [table.headings[place] for place in parts]
    remarks = tuple(remark for heading in headings for remark in heading.remarks)
    heading = Heading(" + ".join(heading.text for heading in headings), headings[-1].key, None, remarks)
    joined = _joined([table.columns[place] for place in parts])
    wider = replace(table, headings=[*table.headings, heading], columns=[*table.columns, joined])
    return wider, roles | {"time": [len(table.columns)], TIME_PARTS: parts}


def _find_parts(table: Table, roles: Roles) -> list[int]:
    time = roles.get("time", [])
    if len(time) > 1 or (time and _has(_DATE, table.columns[time[0]])):
        return time
    clock = time or (roles["hour"] + roles.get("minute", []) if "hour" in roles else [])
    if "date" in roles:
        return roles["date"] + clock
    if clock and {"year", "month", "day"} <= roles.keys():
        return roles["year"] + roles["month"] + roles["day"] + clock
    if time or "lead" in roles or "start" in roles:
        return time
    taken = {place for places in roles.values() for place in places}
    dated = [place for place, cells in enumerate(table.columns) if place not in taken and _has(_DATE_AND_CLOCK, cells)]
    return dated if len(dated) == 1 else []


def _has(pattern: re.Pattern[str], column: pa.ChunkedArray) -> bool:
    return any(map(pattern.search, first_texts(column)))


def _joined(columns: list[pa.ChunkedArray]) -> pa.ChunkedArray:
    """The date is one column or three. The clock is one, or hour and minute, or none."""
    texts = [pc.utf8_trim_whitespace(column.cast(pa.string())) for column in columns]
    if len(texts) == 2 or _has(_DATE, texts[0]):
        date, clock = pc.replace_substring_regex(texts[0], r"[ T]00:00(:00(\.0+)?)?$", ""), texts[1:]
    else:
        date, clock = pc.binary_join_element_wise(*texts[:3], "-"), texts[3:]
    if len(clock) > 1:
        clock = [pc.binary_join_element_wise(clock[0], pc.utf8_lpad(clock[1], 2, "0"), ":")]
    return pc.binary_join_element_wise(date, *map(_as_clock, clock), " ")


def _as_clock(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """A spreadsheet makes numbers of clocks: 00:10 becomes a fraction of the day, and 0010 becomes 10."""
    texts, codes = distinct(column)
    cells = texts.to_pylist()
    if any(map(_FRACTION.fullmatch, first_texts(column))):
        cells = [_from_fraction(cell.replace(",", ".")) for cell in cells]
    elif _are_hours_and_minutes(cells):
        cells = [cell.zfill(4) if cell.isdigit() else cell for cell in cells]
    else:
        return column
    return pa.chunked_array([pa.array(cells).take(codes)])


def _are_hours_and_minutes(cells: list[str]) -> bool:
    """Whether these distinct cells are like 50 and 1230. A stray total below a column of hours does not make it so."""
    numbers = [int(cell) for cell in cells if re.fullmatch(r"[0-9]{1,4}", cell)]
    no_hours = [number for number in numbers if number > 24]
    return len(no_hours) >= max(2, len(numbers) / 2) and max(no_hours) >= 100


def _from_fraction(cell: str) -> str:
    return str(timedelta(seconds=round(float(cell) * DAY))) if re.fullmatch(r"0(\.[0-9]+)?", cell) else cell
