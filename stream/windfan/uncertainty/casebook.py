"""Which past forecasts to keep, when there is room for few of them."""

import numpy as np

from windfan.arrays import Integers, kernel
from windfan.point.columns import Cases
from windfan.state import Stateful
from windfan.times import HOUR
from windfan.uncertainty.method import Task
from windfan.uncertainty.prior import TRUSTED_TIME
from windfan.uncertainty.thinning import usual_thinning


class Casebook(Stateful):
    """Gives out the slots of a sample of cases by reservoir sampling (Vitter 1985).

    The n-th case replaces one of the k held with chance k / n, so the sample is spread over the whole history.
    Once n spans the memory it stops growing, and old cases then fade exponentially.
    """

    stored = ("seen",)
    seen: int

    def __init__(self, task: Task, most: int, multiple: int = 1) -> None:
        """It has at most `most` slots, and a whole `multiple` of them."""
        self.thinning = usual_thinning(task.horizon)
        remembered = task.farm.uncertainty.memory / HOUR / self.thinning.hours_each
        self.slots = min(multiple * int(np.ceil(remembered / multiple)), most)
        self.remembered = max(int(remembered), self.slots)
        self.seen = 0

    @property
    def held(self) -> int:
        return min(self.seen, self.slots)

    @property
    def maturity(self) -> float:
        """From 0 to 1: how far the sample can be trusted over the prior."""
        return min(self.seen * self.thinning.hours_each / (TRUSTED_TIME / HOUR), 1.0)

    def admit(self, cases: Cases) -> tuple[Integers, Integers]:
        """The cases to keep, and the slot of each."""
        picked = self.thinning.kept(cases)
        slots = _draw_slots(self.seen, len(picked), self.slots, self.remembered)
        self.seen += len(picked)
        kept = slots < self.slots
        return picked[kept], slots[kept]


@kernel
def _draw_slots(seen: int, count: int, room: int, remembered: int) -> Integers:
    """A hash of each case's number stands in for a random draw (SplitMix64's, by Steele and others 2014)."""
    slots = np.empty(count, np.int64)
    for number in range(seen, seen + count):
        bits = np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
        slots[number - seen] = (
            number if number < room else np.int64(bits >> np.uint64(33)) % min(number + 1, remembered)
        )
    return slots
