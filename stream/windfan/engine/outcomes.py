"""Decides when an interval is ready to be learned from."""

import numpy as np

from windfan.engine.history import History
from windfan.point.measured import Observed
from windfan.state import Stateful
from windfan.times import HOUR, NEVER, ceil_to

SETTLING = HOUR
"""Learning waits this long, so that the checks can recognise an episode and withdraw its first records."""


class Outcomes(Stateful):
    """Gives each interval once: when all its records have come, or when late ones are no longer waited for."""

    stored = ("waiting", "next_end")
    waiting: list[int]
    next_end: int

    def __init__(self, length: int, spacing: int, hold: int) -> None:
        self.length, self.spacing, self.hold = length, spacing, hold
        self.waiting = []
        self.next_end = NEVER

    def due(self, history: History, now: int) -> Observed:
        first = max(self.next_end, ceil_to(now - history.slots * history.step, self.spacing))
        new = range(first, now - max(SETTLING, history.step) + 1, self.spacing)
        self.next_end = first + len(new) * self.spacing
        observed, complete = history.means(np.array([*self.waiting, *new], np.int64), self.length)
        if complete.all():
            self.waiting = []
            return observed
        ready = complete | (observed.ends < now - self.hold)
        self.waiting = observed.ends[~ready].tolist()
        return Observed._make(field[ready] for field in observed)
