"""Columns of numbers in canonical units, and the refusal of one that cannot be what it is taken for."""

from collections.abc import Sequence

import numpy as np

from windfan.arrays import Booleans, Floats
from windfan.files.columns.interpretation import Interpretation
from windfan.files.columns.numbers import Numbers, read_numbers
from windfan.files.columns.vocabulary import LIMIT_COLUMNS, quantity_of
from windfan.files.units import CANONICAL, SENTINELS, UNITS, Unit
from windfan.text import counted, quoted

# Wider than anything measured on a wind farm: these catch a wrong unit, and the engine's checks the rest.
PLAUSIBLE = {"speed": (-75, 75), "direction": (-360, 720), "temperature": (-70, 60), "pressure": (500, 1100)}
OVERLOAD = 1.5  # times capacity
_DISTINCT = 3  # fewer impossible values than this are a broken sensor, however often they repeat


def read_quantities(
    sheet: Interpretation, names: Sequence[str], capacity_mw: Floats, step_hours: Floats | float
) -> dict[str, list[Floats]]:
    """For each name, its columns. `step_hours` turns energy in an interval into power."""
    wanted = [(name, place) for name in names for place in sheet.roles[name]]
    numbers = read_numbers(sheet.table, [place for _, place in wanted], sheet.hints.decimal)
    if any(column.decimal == "," for column in numbers):
        sheet.report.shown["decimal"].add(",")
        sheet.note("numbers", "with decimal commas")
    columns: dict[str, list[Floats]] = {name: [] for name in names}
    for (name, place), column in zip(wanted, numbers, strict=True):
        columns[name].append(_Column(sheet, name, place, column, capacity_mw, step_hours).canonical())
    return columns


class _Column:
    def __init__(
        self, sheet: Interpretation, name: str, place: int, numbers: Numbers, capacity_mw: Floats, hours: Floats | float
    ) -> None:
        self._sheet, self._name, self._place, self._numbers = sheet, name, place, numbers
        self._capacity_mw, self._hours = capacity_mw, hours
        self._heading = sheet.table.headings[place]
        self._title = f"column {quoted(self._heading.text)}"
        self._quantity = quantity_of(name) or ""
        values = numbers.values
        self._informative: Booleans = sheet.kept & np.isfinite(values) & (values != 0) & ~np.isin(values, SENTINELS)

    def canonical(self) -> Floats:
        self._report_words()
        if not self._quantity:
            self._sheet.note(self._name, self._title)
            return self._numbers.values
        units = self._units()
        unit, why = next(((unit, why) for unit, why in units if not self._mostly_impossible(unit)), units[0])
        if self._mostly_impossible(unit):
            self._refuse(unit)
        self._sheet.note(self._name, f"{self._title}, in {unit.name} ({why})")
        return self._in(unit)

    def _report_words(self) -> None:
        words = self._numbers.unreadable & self._sheet.kept
        if not words.any():
            return
        example = self._sheet.example(self._place, words)
        numbers = np.sum(~np.isnan(self._numbers.values) & self._sheet.kept)
        if words.sum() > max(numbers, _DISTINCT - 1):
            raise self._sheet.error(
                f"{self._title} is taken for {self._name}, but has mostly no numbers, such as {example}. "
                f'Name another with columns = {{ {self._name} = "..." }}, or none with "".'
            )
        self._sheet.warn(
            f"{counted(int(words.sum()), 'cell')} of {self._title} without a number left empty, such as {example}"
        )

    def _units(self) -> list[tuple[Unit, str]]:
        """The file's word first. The setting corrects it only where the values rule it out."""
        said = self._numbers.unit or self._heading.unit
        hinted = getattr(self._sheet.hints, f"{self._quantity}_unit", None)
        units = [(said, "as the file says")] if said and said.quantity == self._quantity else []
        if hinted:  # where output is metered in kWh, limits are still in kW
            units.append((UNITS[hinted.removesuffix("h") if self._name in LIMIT_COLUMNS else hinted], "as set"))
        if units:
            return units
        self._sheet.report.assumed.add(self._name)
        if self._heading.remarks:
            usual = CANONICAL[self._quantity].name
            self._sheet.warn(
                f"{quoted(self._heading.remarks[0])} under {self._title} is no known unit; {usual} is assumed"
            )
        return [(CANONICAL[self._quantity], "assumed")]

    def _in(self, unit: Unit) -> Floats:
        values = unit.convert(self._numbers.values)
        return np.where(self._informative, values / self._hours, values) if unit.is_energy else values

    def _impossible(self, unit: Unit) -> Booleans:
        values = self._in(unit)
        if self._quantity == "power":
            return self._informative & np.greater(np.abs(values), OVERLOAD * self._capacity_mw)
        low, high = PLAUSIBLE[self._quantity]
        return self._informative & ((values < low) | (values > high))

    def _mostly_impossible(self, unit: Unit) -> bool:
        impossible = self._impossible(unit)
        return (
            impossible.sum() > self._informative.sum() / 2
            and len(np.unique(self._numbers.values[impossible])) >= _DISTINCT
        )

    def _refuse(self, unit: Unit) -> None:
        impossible = self._impossible(unit)
        others = [other for other in UNITS.values() if other.quantity == self._quantity and not other.is_energy]
        likely = next((other for other in others if not self._mostly_impossible(other)), None)
        if self._quantity == "power":
            limit = f"is above the farm's capacity ({self._capacity_mw[np.argmax(impossible)]:g} MW)"
        elif likely and self._quantity in ("temperature", "pressure"):
            limit = f"cannot be a {self._quantity} in {unit.name}"
        else:
            return  # no unit explains it, so it is a broken sensor, which the checks will flag
        advice = f' If it is in {likely.name}, set {self._quantity}_unit = "{likely.name}".' if likely else ""
        raise self._sheet.error(
            f"{100 * impossible.sum() / self._informative.sum():.0f} % of {self._title} {limit}, "
            f"such as {self._sheet.example(self._place, impossible)}.{advice}"
        )
