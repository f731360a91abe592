"""A table's columns as farms, times and measurements. Every kind of file is read through this."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windfan.arrays import Booleans, Floats, Integers
from windfan.config import Farm
from windfan.config.files import FileHints
from windfan.errors import InputError
from windfan.files.columns.cells import distinct, text_at
from windfan.files.columns.date_order import describe_order, settle_order
from windfan.files.columns.local_time import to_utc
from windfan.files.columns.roles import assign_roles, recogniser, with_one_time_column
from windfan.files.columns.timestamps import Stamps, read_stamps
from windfan.files.columns.vocabulary import START_OF_INTERVAL, Vocabulary
from windfan.files.formats.detection import read_tables
from windfan.files.formats.table import Table
from windfan.files.report import FileReport
from windfan.text import counted, listed, quoted
from windfan.zones import parse_zone

_ZONE = r"(?<![a-z])(?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?(?![a-z])|(?:Europe|America|Asia|Australia|Africa)/[\w/-]+"
_SAYS_LOCAL = re.compile(r"(?i:lo[ck]al|(?<![a-z])(cet|cest|mez)(?![a-z]))|\b([A-Z]{1,2}[SD]T|[EW]ET|MESZ)\b")
_ZONE_KEYS = {"timezone", "tz", "utcoffset", "zeitzone"}
_SAYS_LABEL = re.compile(r"time ?stamps?.{0,30}\b(beginning|start|end)\b", re.IGNORECASE)  # as Windographer does


class Interpretation:
    """One table. `kept` marks the rows that have not been set aside; `report` is told of every decision."""

    def __init__(self, table: Table, vocabulary: Vocabulary, hints: FileHints, report: FileReport) -> None:
        self.table, self.roles = with_one_time_column(table, assign_roles(table, vocabulary, hints))
        self.hints, self._report = hints, report
        self.kept = np.ones(len(table.lines), bool)
        self._stamps: dict[str, Stamps] = {}
        self._order = "ymd"
        self.note("format", table.form)
        for warning in table.warnings:
            self.warn(warning)

    def note(self, subject: str, reading: str) -> None:
        self._report.note(self.table.source, subject, reading)

    def warn(self, warning: str) -> None:
        self._report.warn(self.table.source, warning)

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

    def farms(self, known: Mapping[str, Farm]) -> "pd.Categorical[Any]":
        """Each row's farm. Rows of farms that the settings do not have are set aside."""
        given = self.texts("farm")
        spellings = {_loosely(farm): farm for farm in known}
        names = [name if name in known else spellings.get(_loosely(name)) for name in given.categories]
        present = given[self.kept].unique().tolist()
        is_label = len(present) == 1 and "farm" in self.roles and self.heading("farm").lower() != '"farm"'
        if present in ([], [""]) or (is_label and not any(names)):
            return self._only_farm(known, present[0] if present else "")
        farms = pd.Categorical(names, categories=list(known)).take(given.codes)
        if not (farms.codes[self.kept] >= 0).any():
            legacy = (
                ""
                if all(map(str.isascii, present))
                else ' If the names look garbled, set encoding = "cp1251" or the like.'
            )
            raise self.error(
                f"column {self.heading('farm')} has {listed(present)}, but the settings have {listed(known)}.{legacy}"
            )
        self.set_aside(farms.codes < 0, "farm", "a farm that is not in the settings")
        self.note("farm", f"column {self.heading('farm')}")
        return farms

    def read_times(self, required: Sequence[str], optional: Sequence[str] = (), evenly_spaced: bool = True) -> None:
        """Reads columns of times, settles the order of day and month, and sets aside rows without a time."""
        self.require(*required)
        names = [name for name in (*required, *optional) if name in self.roles]
        self._stamps = {name: read_stamps(self.table.columns[self.roles[name][0]]) for name in names}
        by_place = {self.roles[name][0]: stamps for name, stamps in self._stamps.items()}
        if order := settle_order(self.table, by_place, self.hints.date_order, evenly_spaced):
            self._order = order
            self.note("dates", f"{describe_order(order)}, {'as set' if self.hints.date_order else 'as the dates show'}")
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

    def labels_start(self) -> bool:
        """Whether `time` names the start of its interval."""
        label, why = self.hints.label or "end", "as set" if self.hints.label else "assumed"
        if said := _SAYS_LABEL.search(self.table.preamble):
            label, why = "end" if said[1].lower() == "end" else "start", "as the file says"
        elif re.fullmatch(START_OF_INTERVAL, self.table.headings[self.roles["time"][0]].key):
            label, why = "start", "as the heading says"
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

    def _only_farm(self, known: Mapping[str, Farm], label: str) -> "pd.Categorical[Any]":
        farm = self.hints.farm or (next(iter(known)) if len(known) == 1 else None)
        if farm is None or farm not in known:
            cause = f"farm is set to {quoted(farm)}" if farm else "no column names a known farm"
            raise self.error(f'{cause}. Set farm = "..." to one of {listed(known)}.')
        if label and not self.hints.farm:
            self.warn(f"column {self.heading('farm')} says {quoted(label)}, which is taken to be {quoted(farm)}")
        self.note("farm", f"{quoted(farm)}, {'as set' if self.hints.farm else 'the only one in the settings'}")
        return pd.Categorical.from_codes(np.full(len(self.kept), list(known).index(farm)), pd.Index(list(known)))

    def _zone(self, name: str) -> tuple[tzinfo, str]:
        heading = self.table.headings[self.roles[name][0]]
        beside = " ".join([heading.text, *heading.remarks])
        above = re.findall(r"(?im)^.*time ?(?:zone|stamps?).*$", self.table.preamble)
        for text in [beside, *above]:
            if said := re.search(_ZONE, text, re.IGNORECASE):
                try:
                    return parse_zone(said[0]), "as the file says"
                except ValueError as error:
                    raise self.error(str(error)) from None
        if self.hints.timezone:
            return parse_zone(self.hints.timezone), "as set"
        if any(map(_SAYS_LOCAL.search, [beside, *above])) or _ZONE_KEYS & {each.key for each in self.table.headings}:
            raise self.error(f'column {self.heading(name)} is in local time. Set timezone, like "Europe/Berlin".')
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
            yield Interpretation(table, vocabulary, hints, report)


def as_times(seconds: Floats) -> pd.DatetimeIndex:
    """Seconds since 1970 as times in UTC, and NaN as no time."""
    return pd.DatetimeIndex(np.asarray(seconds, float).astype("datetime64[s]"), tz=UTC)


def _loosely(name: str) -> str:
    """The apostrophe is how a CSV file keeps a name such as =1+1 from being run as a formula."""
    return unicodedata.normalize("NFKC", name).casefold().removeprefix("'")
