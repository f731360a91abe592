"""The issues of a region or of scenarios, held until their outcomes are known."""

import numpy as np

from windfan.arrays import Integers
from windfan.config import Horizon
from windfan.engine.meter import HOLD
from windfan.engine.settlement import SETTLING
from windfan.state import Stateful
from windfan.times import NEVER


class Issues(Stateful):
    """A ring of the issues that wait for outcomes. A subclass adds arrays with a row for each."""

    issued_at: Integers

    def __init__(self, horizon: Horizon) -> None:
        self.horizon = horizon
        self.rows = (horizon.length + HOLD + 2 * SETTLING) // horizon.every + 2
        self.issued_at = np.full(self.rows, NEVER, np.int64)

    def row_of(self, issued_at: int) -> int:
        return issued_at // self.horizon.every % self.rows

    def match(self, ends: Integers) -> tuple[Integers, Integers, Integers]:
        """For each held forecast of one of these intervals: the interval's index, the row and the lead."""
        issues = ends[:, None] - self.horizon.step * np.arange(1, self.horizon.leads + 1)
        rows = issues // self.horizon.every % self.rows
        intervals, leads = np.nonzero(self.issued_at[rows] == issues)
        return intervals, rows[intervals, leads], leads
