"""Holds one farm's or region's rows in a scratch folder, until all are joined in order."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import pyarrow as pa

from windfan.files.results.derived import ResultTable
from windfan.files.results.parquet import parquet_writer
from windfan.records import RegionOutput, Scenarios

BATCH_VALUES = 2**20
ROW_VALUES = 64  # about what a lead of a forecast holds: its fan, quantiles and keys


class Spool(ExitStack):
    """A context that writes outputs to the tables that take them, a bounded number at a time."""

    def __init__(self, folder: Path, tables: Sequence[ResultTable]) -> None:
        super().__init__()
        self._streams = [
            (table, self.enter_context(pa.ipc.new_stream(str(folder / f"{table.name}.arrow"), table.schema)))
            for table in tables
        ]
        self._held: list[RegionOutput] = []
        self._values = 0
        self.callback(self._flush)

    def write(self, output: RegionOutput) -> None:
        self._held.append(output)
        self._values += output.power_mw.size if isinstance(output, Scenarios) else ROW_VALUES * len(output.time)
        if self._values >= BATCH_VALUES:
            self._flush()

    def _flush(self) -> None:
        for table, stream in self._streams:
            if outputs := [output for output in self._held if isinstance(output, table.source)]:
                stream.write_batch(table.batch(outputs))
        self._held, self._values = [], 0


class Joined(ExitStack):
    """A context with a Parquet file for each table."""

    def __init__(self, folder: Path, schemas: dict[str, pa.Schema]) -> None:
        super().__init__()
        self._writers = {
            name: self.enter_context(parquet_writer(folder / f"{name}.parquet", schema))
            for name, schema in schemas.items()
        }

    def add(self, folder: Path) -> None:
        for path in folder.glob("*.arrow"):
            for batch in spooled(folder, path.stem):
                self._writers[path.stem].write_batch(batch)


def spooled(folder: Path, table: str) -> Iterator[pa.RecordBatch]:
    with pa.OSFile(str(folder / f"{table}.arrow")) as rows:
        yield from pa.ipc.open_stream(rows)
