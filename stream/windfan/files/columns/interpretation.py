"""A table's columns as farms, times and measurements. Every kind of file is read through this."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windfan.arrays import Booleans, Floats, Integers
from windfan.config.files import FileHints
from windfan.errors import InputError
from windfan.files.columns.cells import distinct, text_at
from windfan.files.columns.clock_remarks import is_local, stated_label, stated_zone
from windfan.files.columns.date_order import ORDER_NAMES, settle_order
from windfan.files.columns.local_time import to_utc
from windfan.files.columns.numbers import read_numbers
from windfan.files.columns.roles import assign_roles, recogniser
from windfan.files.columns.time_parts import with_one_time_column
from windfan.files.columns.timestamps import Timestamps, as_times, read_timestamps
from windfan.files.columns.vocabulary import Vocabulary
from windfan.files.formats.detection import read_tables
from windfan.files.formats.table import Table
from windfan.files.report import FileReport
from windfan.text import counted, listed, quoted
from windfan.times import HOUR
from windfan.zones import parse_zone


class Interpretation:
    """One table. `kept` marks the rows that have not been set aside; `report` is told of every decision."""

    def __init__(self, table: Table, vocabulary: Vocabulary, hints: FileHints, report: FileReport) -> None:
        self.table, self.roles = with_one_time_column(table, assign_roles(table, vocabulary, hints))
        self.hints, self.report = hints, report
        self.kept = np.ones(len(table.lines), bool)
        self._stamps: dict[str, Timestamps] = {}
        self._order = "ymd"
        self.note("format", table.form)
        for warning in table.warnings:
            self.warn(warning)

    def note(self, subject: str, reading: str) -> None:
        self.report.note(self.table.source, subject, reading)

    def warn(self, warning: str) -> None:
        self.report.warn(self.table.source, warning)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.table.source}: {cause}")

    def heading(self, name: str) -> str:
        return listed(self.table.headings[place].text for place in self.roles[name])

    def example(self, place: int, rows: Booleans) -> str:
        row = int(np.argmax(rows))
        return f"{quoted(text_at(self.table.columns[place], row))} on line {self.table.lines[row]}"

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self.roles:
                raise self.error(
                    f"no column was recognised as {name}, among {listed(h.text for h in self.table.headings)}. "
                    f'Name it with columns = {{ {name} = "..." }}.'
                )

    def unused(self) -> list[int]:
        used = {place for places in self.roles.values() for place in places}
        return [place for place, heading in enumerate(self.table.headings) if place not in used and heading.text]

    def set_aside(self, rows: Booleans, name: str, why: str, advice: str | None = None) -> None:
        """Drops rows with a warning. With `advice`, the file is refused if they are most of it."""
        rows = rows & self.kept
        if rows.any():
            example = self.example(self.roles[name][0], rows)
            if advice is not None and rows.sum() > self.kept.sum() / 2:
                raise self.error(f"column {self.heading(name)} has mostly {why}, such as {example}. {advice}".strip())
            self.warn(f"{counted(int(rows.sum()), 'row')} with {why} set aside, such as {example}")
            self.kept &= ~rows

    def texts(self, name: str, default: str = "") -> "pd.Categorical[Any]":
        if name not in self.roles:
            return pd.Categorical.from_codes(np.zeros(len(self.kept), np.int8), pd.Index([default]))
        texts, codes = distinct(self.table.columns[self.roles[name][0]])
        return pd.Categorical([str(text or default) for text in texts.to_pylist()])[codes]

    def read_times(self, required: Sequence[str], optional: Sequence[str] = (), evenly_spaced: bool = True) -> None:
        """Reads columns of times, settles the order of day and month, and sets aside rows without a time."""
        self.require(*required)
        names = [name for name in (*required, *optional) if name in self.roles]
        self._stamps = {name: read_timestamps(self.table.columns[self.roles[name][0]]) for name in names}
        by_place = {self.roles[name][0]: stamps for name, stamps in self._stamps.items()}
        if order := settle_order(self.table, by_place, self.hints.date_order, evenly_spaced):
            self._order = order
            self.report.shown["date_order"].add(order)
            self.note("dates", f"{ORDER_NAMES[order]}, {'as set' if self.hints.date_order else 'as the dates show'}")
        for name, stamps in self._stamps.items():
            unreadable = np.isnan(stamps.wall_clock(self._order))[stamps.codes]
            if unreadable.any():
                self.kept &= ~self._empty_rows()
                unreadable &= (self.texts(name) != "") | (name in required)
                self.set_aside(unreadable, name, "no readable time", "Write times like 2026-03-01 12:05.")

    def utc(self, name: str, series: Integers | None = None) -> Floats:
        """A column that `read_times` has read, in seconds. `series` is as for `to_utc`."""
        stamps = self._stamps[name]
        wall, offset = stamps.wall_clock(self._order)[stamps.codes], stamps.offset[stamps.codes]
        local = np.isnan(offset) & ~np.isnan(wall) & self.kept
        if not local.any():
            self.note(name, f"column {self.heading(name)}, with its own offsets from UTC")
            return wall - offset
        zone, why = self._zone(name)
        self.note(name, f"column {self.heading(name)}, in {zone} ({why})")
        times, guessed = to_utc(np.where(local, wall, np.nan), zone, series)
        skipped = f'a time that {zone} skips in spring (for a clock without summer time, set timezone like "+01:00")'
        self.set_aside(local & np.isnan(times), name, skipped)
        if guessed.any():
            example = self.example(self.roles[name][0], guessed)
            self.warn(f"an hour that {zone} has twice comes only once, and is taken as the first: {example}")
        return np.where(local, times, wall - offset)

    def leads(self) -> Floats:
        """The column of hours ahead, in seconds."""
        return np.round(read_numbers(self.table, self.roles["lead"], self.hints.decimal)[0].values * HOUR)

    def labels_start(self) -> bool:
        """Whether `time` names the start of its interval."""
        hinted = (self.hints.label, "as set") if self.hints.label else None
        if not (given := stated_label(self.table, self.roles["time"][0]) or hinted):
            self.report.assumed.add("label")
        label, why = given or ("end", "assumed")
        self.note("label", f"times name the {label} of their interval ({why})")
        return label == "start"

    def frame(self, columns: Mapping[str, object]) -> pd.DataFrame:
        """The kept rows. Columns that were read as times become times in UTC."""
        self.note("rows", f"{self.kept.sum():,}")
        if unused := self.unused():
            self.note("not used", listed(self.table.headings[place].text for place in unused))
        frame = pd.DataFrame(dict(columns), copy=False)
        frame = frame if self.kept.all() else frame[self.kept]
        return frame.assign(**{name: as_times(frame[name].to_numpy()) for name in {*self._stamps, "time"} & {*frame}})

    def _zone(self, name: str) -> tuple[tzinfo, str]:
        """With the reason for it."""
        try:
            if zone := stated_zone(self.table, self.roles[name][0]):
                return zone, "as the file says"
        except ValueError as error:
            if not self.hints.timezone:
                raise self.error(f"{error} (or set timezone)") from None
        if self.hints.timezone:
            return parse_zone(self.hints.timezone), "as set"
        if is_local(self.table, self.roles[name][0]):
            raise self.error(f'column {self.heading(name)} is in local time. Set timezone, like "Europe/Berlin".')
        self.report.assumed.add(name)
        return UTC, "assumed; set timezone if not"

    def _empty_rows(self) -> Booleans:
        empty = self.kept.copy()
        for column in self.table.columns:
            texts, codes = distinct(column.filter(empty))
            empty[empty] = (texts.to_numpy(zero_copy_only=False) == "")[codes]
        return empty


def interpret(
    paths: Sequence[Path], vocabulary: Vocabulary, hints: FileHints, report: FileReport
) -> Iterator[Interpretation]:
    for path in paths:
        for table in read_tables(path, recogniser(vocabulary, hints), hints.encoding):
            yield Interpretation(table, vocabulary, FileHints() if table.is_own else hints, report)
