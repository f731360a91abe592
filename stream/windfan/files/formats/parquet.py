"""Parquet files. Numbers and times keep their type, and everything else becomes text."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from windfan.errors import InputError
from windfan.files.formats.archives import check_bytes
from windfan.files.formats.headings import Heading
from windfan.files.formats.table import Table, check_cells

OWN = {b"written_by": b"windfan"}
"""In the metadata of every Parquet file that windfan writes."""


def is_own(schema: pa.Schema) -> bool:
    return bool(OWN.items() <= (schema.metadata or {}).items())


def read_parquet(source: str, data: bytes) -> Table:
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        check_cells(source, file.metadata.num_rows, file.metadata.num_columns)
        check_bytes(source, sum(file.metadata.row_group(i).total_byte_size for i in range(file.num_row_groups)))
        table = file.read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source}: the Parquet file cannot be read ({error})") from None
    columns = {place: plain for place, column in enumerate(table.columns) if (plain := _plain(column)) is not None}
    headings = [Heading.parse(table.field(place).name) for place in columns]
    lines = range(1, table.num_rows + 1)
    return Table(source, "Parquet", headings, list(columns.values()), lines, is_own=is_own(table.schema))


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """None for what is neither number, time nor text, such as lists or a geometry's bytes."""
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return column
    if pa.types.is_decimal(column.type):
        return column.cast(pa.float64())
    if pa.types.is_timestamp(column.type):  # stored in UTC, so the name of its zone need not be known here
        return column.cast(pa.timestamp(column.type.unit, "UTC")) if column.type.tz else column
    if pa.types.is_duration(column.type):  # only a lead can be one, and leads are in hours
        return pa.chunked_array([column.to_numpy() / np.timedelta64(1, "h")])
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        return None
