"""Normal scores: where a value lies in a fan, as the standard normal value with the same probability."""

import numpy as np

from windfan.arrays import Floats, Singles, kernel
from windfan.uncertainty.prior import NORMAL_FAN

SCORES = NORMAL_FAN.astype(np.float64)
"""Of a fan's levels."""


@kernel
def score_in(fan: Singles, value: float) -> float:
    """Linear between levels, and never beyond the fan's. On a flat stretch (calm, full power) it is the middle."""
    first, last = np.searchsorted(fan, value, side="left"), np.searchsorted(fan, value, side="right") - 1
    if first <= last:
        return float(SCORES[(first + last) // 2] + SCORES[(first + last + 1) // 2]) / 2
    if last < 0 or first == len(fan):
        return float(SCORES[0 if last < 0 else last])
    return float(SCORES[last] + (SCORES[first] - SCORES[last]) * (value - fan[last]) / (fan[first] - fan[last]))


@kernel
def scores_in(fans: Singles, values: Singles) -> Floats:
    scores = np.full(len(values), np.nan)
    for case in range(len(values)):
        if not np.isnan(values[case]):
            scores[case] = score_in(fans[case], values[case])
    return scores
