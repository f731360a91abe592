"""Opens a file of any format as tables."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from windfan.errors import InputError
from windfan.files.formats.archives import ZIP, refuse_large, unpacked
from windfan.files.formats.delimited import read_delimited
from windfan.files.formats.headings import Heading
from windfan.files.formats.table import Recogniser, Table, refuse_vast

_EXCEL_97 = b"\xd0\xcf\x11\xe0"
_FOREIGN = {b"%PDF": "PDF", b"CDF": "NetCDF", b"\x89HDF": "NetCDF or HDF5", b"GRIB": "GRIB", b"7z\xbc": "7-Zip"}
_FOREIGN |= dict.fromkeys((b"{", b"[{", b"[\n"), "JSON")


def read_tables(path: Path, recognises: Recogniser, encoding: str | None = None) -> Iterator[Table]:
    """One table for most files; several for an archive or a workbook that holds several."""
    for source, data in unpacked(path):
        if data.startswith(b"PAR1"):
            yield _read_parquet(source, data)
        elif data.startswith((ZIP, _EXCEL_97)):
            from windfan.files.formats.workbooks import read_workbook

            yield from read_workbook(source, data, recognises)
        elif kind := next((kind for signature, kind in _FOREIGN.items() if data.startswith(signature)), None):
            raise InputError(f"{source}: is {kind}, but a table is needed: CSV, Parquet or a workbook")
        else:
            yield read_delimited(source, data, encoding, recognises)


def _read_parquet(source: str, data: bytes) -> Table:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        refuse_vast(source, file.metadata.num_rows, file.metadata.num_columns)
        refuse_large(source, sum(file.metadata.row_group(i).total_byte_size for i in range(file.num_row_groups)))
        table = file.read(use_threads=False)
        flat = [place for place, column in enumerate(table.schema) if not pa.types.is_nested(column.type)]
        columns = [_plain(table.column(place)) for place in flat]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source}: the Parquet file cannot be read ({error})") from None
    headings = [Heading.parse(table.column_names[place]) for place in flat]
    return Table(source, "Parquet", headings, columns, range(1, table.num_rows + 1))


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Numbers and times keep their type; everything else becomes text."""
    if pa.types.is_decimal(column.type):
        return column.cast(pa.float64())
    if pa.types.is_duration(column.type):  # only a lead can be one, and leads are in hours
        return pa.chunked_array([column.to_numpy() / np.timedelta64(1, "h")])
    kept = pa.types.is_floating(column.type) or pa.types.is_integer(column.type) or pa.types.is_timestamp(column.type)
    return column if kept else column.cast(pa.string())
