"""A table of cells under headings, whatever kind of file it came from, and how its header is found."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import islice, takewhile
from typing import NamedTuple

import pyarrow as pa

from windfan.errors import InputError
from windfan.files.formats.headings import MAX_HEADING_LENGTH, Heading

MAX_COLUMNS = 4096
MAX_CELLS = 200_000_000
HEAD_ROWS = 200
"""The header must be among a file's first rows."""

Recogniser = Callable[[Heading], bool]
"""Says whether a heading is one that the caller knows, which is how the header is told from a title."""

_DATA = re.compile(r"(?!utc|gmt).*(\d{4}|\d[:./-]\d)|[-+]?[\d.,]+$", re.IGNORECASE)
_WORD = re.compile(r"(?![-+]?\d+[-.,/:]\d).*[^\W\d_]")
_BATCH_CELLS = 200_000
_REMARK_ROWS = 4  # a Campbell logger writes two: units, and statistics


@dataclass(frozen=True)
class Table:
    """`columns` hold text, or a Parquet file's own types. `lines` has each row's place in the file."""

    source: str
    form: str
    headings: list[Heading]
    columns: list[pa.ChunkedArray]
    lines: Sequence[int]
    preamble: str = ""
    delimiter: str | None = None
    warnings: list[str] = field(default_factory=list)
    is_own: bool = False
    """windfan wrote it, so it is in canonical form whatever the settings say of the user's files."""


class Score(NamedTuple):
    """How much a row looks like a header: by its recognised headings first, then by its words."""

    known: int
    words: int


@dataclass(frozen=True)
class Header:
    row: int
    first_data_row: int
    headings: list[Heading]
    preamble: str
    score: Score


def find_header(head: Sequence[Sequence[str]], recognises: Recogniser) -> Header:
    """The row with the most known names. Above it is a preamble; units and the like may stand below it."""
    is_known = cache(lambda word: recognises(Heading.parse(word)))
    scores = [_score(row, is_known) for row in head]
    row = scores.index(max(scores))
    below = list(takewhile(_is_remark, head[row + 1 : row + 1 + _REMARK_ROWS]))
    headings = [
        Heading.parse(cell.lstrip("# ") if place == 0 else cell).above([r[place] for r in below if place < len(r)])
        for place, cell in enumerate(head[row][: MAX_COLUMNS + 1])
    ]
    preamble = "\n".join(" ".join(cells).strip()[:MAX_HEADING_LENGTH] for cells in head[:row])
    return Header(row, row + 1 + len(below), headings, preamble, scores[row])


def check_cells(source: str, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"{source}: has more than the limit of {MAX_COLUMNS:,} columns")
    if rows * columns > MAX_CELLS:
        raise InputError(f"{source}: has more than the limit of {MAX_CELLS:,} cells; split it into several files")


def columns_of(rows: Iterable[Sequence[str]], width: int) -> list[pa.ChunkedArray]:
    """Rows of one width, turned a batch at a time, because Python's strings take ten times the room of Arrow's."""
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    remaining = iter(rows)
    while batch := list(islice(remaining, 1 + _BATCH_CELLS // width)):
        for column, cells in zip(chunks, zip(*batch, strict=True), strict=True):
            column.append(pa.array([cell or None for cell in cells], pa.string()))
    return [pa.chunked_array(column, pa.string()) for column in chunks]


def _score(row: Sequence[str], is_known: Callable[[str], bool]) -> Score:
    if len(row) < 2:
        return Score(0, 0)
    cells = {cell.strip()[:MAX_HEADING_LENGTH] for cell in row[:MAX_COLUMNS]}
    words = [cell for cell in cells if _WORD.match(cell)]
    return Score(sum(map(is_known, words)), len(words))


def _is_remark(row: Sequence[str]) -> bool:
    return not any(_DATA.match(cell.strip()[:MAX_HEADING_LENGTH]) for cell in row)
