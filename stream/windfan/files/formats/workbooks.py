"""Excel workbooks. Cells become text, and are then read like those of any other table."""

import re
import zipfile
import zlib
from datetime import timedelta
from io import BytesIO

from python_calamine import CalamineError, CalamineWorkbook

from windfan.errors import InputError
from windfan.files.formats.archives import check_bytes
from windfan.files.formats.signatures import ZIP
from windfan.files.formats.table import HEAD_ROWS, Recogniser, Table, columns_of, find_header
from windfan.text import listed, quoted
from windfan.times import HOUR, MINUTE

MAX_WORKBOOK_BYTES = 2**28
"""Unpacked. A sheet is held whole, as Python objects."""
MAX_SHEET_CELLS = 20_000_000


def read_workbook(source: str, data: bytes, recognises: Recogniser) -> list[Table]:
    """The sheet with the best header, and those with the same header, such as one for each month."""
    try:
        if data.startswith(ZIP):
            _check_extent(source, data)
        book = CalamineWorkbook.from_filelike(BytesIO(data))
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{source}: the workbook cannot be read ({error})") from None
    headers = {
        name: find_header([list(map(_text, row)) for row in rows[:HEAD_ROWS]], recognises)
        for name, rows in sheets.items()
        if rows
    }
    if not headers:
        raise InputError(f"{source}: the workbook is empty")
    best = max(headers.values(), key=lambda header: header.score)
    tables = []
    for name, header in headers.items():
        if header.headings == best.headings:
            body = sheets[name][header.first_data_row :]
            columns = columns_of(([_text(cell) for cell in row] for row in body), len(header.headings))
            lines = range(header.first_data_row + 1, len(sheets[name]) + 1)
            form = f"a workbook, with the header on line {header.row + 1}"
            tables.append(
                Table(f"{source}, sheet {quoted(name)}", form, best.headings, columns, lines, header.preamble)
            )
    if others := [
        name for name, header in headers.items() if header.headings != best.headings and header.score.known > 1
    ]:
        tables[0].warnings.append(f"sheets with other columns are not read: {listed(others)}")
    return tables


def _check_extent(source: str, data: bytes) -> None:
    """A sheet is read as a full rectangle, so one stray cell in its far corner would fill the memory."""
    with zipfile.ZipFile(BytesIO(data)) as archive:
        check_bytes(source, sum(member.file_size for member in archive.infolist()), MAX_WORKBOOK_BYTES)
        cells = 0
        for name in archive.namelist():
            if name.startswith("xl/worksheets/"):
                sheet = archive.read(name)
                letters = set(re.findall(rb""" r=["']([A-Z]{1,3})\d""", sheet))
                rows = set(re.findall(rb""" r=["'][A-Z]{0,3}(\d{1,9})""", sheet))
                cells += max(map(_column_number, letters), default=0) * max(map(int, rows), default=0)
    if cells > MAX_SHEET_CELLS:
        raise InputError(f"{source}: its sheets span more than the limit of {MAX_SHEET_CELLS:,} cells; save it as CSV")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        return str(int(cell)) if cell.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell))
    if isinstance(cell, timedelta):  # a clock that shows 24:00
        hours, rest = divmod(round(cell.total_seconds()), HOUR)
        return f"{hours}:{rest // MINUTE:02}:{rest % MINUTE:02}"
    return str(cell)
