"""The quantiles of a small sample of errors."""

import numpy as np

from windfan.arrays import Shorts, kernel
from windfan.records import LEVELS


@kernel
def fill_quantiles(sample: Shorts, quantiles: Shorts) -> None:
    """Quantiles at rank τ(n + 1), where a new error falls below with probability τ."""
    size, ordered = len(sample), _sorted_by_byte(_sorted_by_byte(sample, 0), 8)
    for level in range(len(LEVELS)):
        place = min(max(LEVELS[level] * (size + 1) - 1, 0.0), size - 1.0)
        below, above = float(ordered[int(place)]), float(ordered[min(int(place) + 1, size - 1)])
        quantiles[level] = round(below + (place - int(place)) * (above - below))


@kernel
def _sorted_by_byte(sample: Shorts, shift: int) -> Shorts:
    """One pass of a radix sort. It has no branch to mispredict, so two are several times faster than quicksort."""
    starts, ordered = np.zeros(256, np.uint32), np.empty_like(sample)
    for value in sample:
        starts[np.uint8((value + 2**15) >> shift)] += 1
    before = 0
    for place in range(256):
        starts[place], before = before, before + starts[place]
    for value in sample:
        byte = np.uint8((value + 2**15) >> shift)
        ordered[starts[byte]] = value
        starts[byte] += 1
    return ordered
