"""Picks the past forecasts to learn from, so that frequent issues cost no more and are forgotten no faster."""

import numpy as np

from windfan.arrays import Floats, Integers, kernel
from windfan.config import Horizon
from windfan.point.columns import Cases
from windfan.times import HOUR

USUAL_PER_HOUR = 8  # more would only repeat each other: a forecast's error lasts for hours
USUAL_TILT = 0.5  # toward the first leads, which differ most from each other
# Steps of a sequence that fills a square evenly (1/ρ and 1/ρ² of the plastic number), in step with no period.
ISSUE_STEP = 0.7548776662466927
LEAD_STEP = 0.5698402909980532


class Thinning:
    """Keeps about `per_hour` cases for each hour of data, evenly over times, or all if there are fewer.

    The n-th lead's chance is in proportion to n to the power of −`tilt`.
    """

    def __init__(self, horizon: Horizon, per_hour: float, tilt: float = 0.0) -> None:
        self.every = horizon.every
        per_issue, shape = per_hour * horizon.every / HOUR, np.arange(1.0, horizon.leads + 1) ** -tilt
        self.shares = np.ones(horizon.leads)
        if per_issue < horizon.leads:
            self.shares = np.minimum(per_issue * shape / shape.sum(), 1.0)
        self.hours_each = float(horizon.every / HOUR / self.shares.sum())
        """The time that a kept case stands for."""

    def kept(self, cases: Cases) -> Integers:
        return _kept(cases.issued_at, cases.lead, self.every, self.shares)


def usual_thinning(horizon: Horizon) -> Thinning:
    return Thinning(horizon, USUAL_PER_HOUR, USUAL_TILT)


@kernel
def _kept(issued_at: Integers, leads: Integers, every: int, shares: Floats) -> Integers:
    kept, count = np.empty(len(leads), np.int64), 0
    for case in range(len(leads)):
        kept[count] = case
        count += (issued_at[case] // every * ISSUE_STEP + leads[case] * LEAD_STEP) % 1 < shares[leads[case]]
    return kept[:count]
