"""Opens a file of any format as tables."""

from collections.abc import Iterator
from pathlib import Path

from windfan.errors import InputError
from windfan.files.formats.archives import unpacked
from windfan.files.formats.delimited import read_delimited
from windfan.files.formats.parquet import read_parquet
from windfan.files.formats.signatures import EXCEL_97, PARQUET, ZIP, foreign_format
from windfan.files.formats.table import Recogniser, Table
from windfan.files.formats.workbooks import read_workbook


def read_tables(path: Path, recognises: Recogniser, encoding: str | None = None) -> Iterator[Table]:
    """One table for most files; several for an archive or a workbook that holds several."""
    for source, data in unpacked(path):
        if data.startswith(PARQUET):
            yield read_parquet(source, data)
        elif data.startswith((ZIP, EXCEL_97)):
            yield from read_workbook(source, data, recognises)
        elif kind := foreign_format(data):
            raise InputError(f"{source}: is {kind}, but a table is needed: CSV, Parquet or a workbook")
        else:
            yield read_delimited(source, data, encoding, recognises)
