"""The quantiles of a small sample of errors."""

import numpy as np

from windfan.arrays import Shorts, kernel
from windfan.records import LEVELS


@kernel
def fill_quantiles(sample: Shorts, quantiles: Shorts) -> None:
    """Quantiles at rank τ(n + 1), where a new error falls below with probability τ.

    Ranking by counting is quadratic, but without branches it is several times faster than a sort at this size.
    """
    size = len(sample)
    ordered = np.full(size, np.iinfo(np.int16).min, np.int16)
    for value in sample:
        smaller = np.int16(0)
        for other in range(size):
            smaller = np.int16(smaller + (sample[other] < value))
        ordered[smaller] = value
    for rank in range(1, size):  # equal values took one rank, and left the next ones empty
        ordered[rank] = max(ordered[rank], ordered[rank - 1])
    for level in range(len(LEVELS)):
        place = min(max(LEVELS[level] * (size + 1) - 1, 0.0), size - 1.0)
        below, above = float(ordered[int(place)]), float(ordered[min(int(place) + 1, size - 1)])
        quantiles[level] = round(below + place % 1 * (above - below))
