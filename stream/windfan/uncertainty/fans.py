"""Arithmetic on fans: distributions given by their quantiles at `LEVELS`."""

import numpy as np

from windfan.arrays import Floats, Singles, kernel
from windfan.records import LEVELS

MASSES = np.diff([0, *(LEVELS[1:] + LEVELS[:-1]) / 2, 1])
"""The probability that each level stands for."""


def places_of(levels: tuple[float, ...]) -> Floats:
    """Where each of these probabilities lies among `LEVELS`, as a fractional index."""
    return np.interp(levels, LEVELS, np.arange(len(LEVELS)))


@kernel
def read_off(fans: Singles, places: Floats, scale: float, ceiling: float) -> Singles:
    """Quantiles at `places`, times `scale`, between 0 and `ceiling`, and never crossing.

    Clipping comes last, so that calm and full power keep their own probability.
    """
    quantiles = np.empty((len(fans), len(places)), np.float32)
    for case in range(len(fans)):
        highest = 0.0
        for level in range(len(places)):
            below = min(int(places[level]), len(LEVELS) - 2)
            value = fans[case, below] + (places[level] - below) * (fans[case, below + 1] - fans[case, below])
            highest = max(highest, scale * value)
            quantiles[case, level] = min(highest, ceiling)
    return quantiles


@kernel
def mean_of(fans: Singles) -> Singles:
    """The mean to publish. The point forecast is not it: that may sit at 0 or 1 with all of its errors on one side."""
    means = np.empty(len(fans), np.float32)
    for case in range(len(fans)):
        mean = 0.0
        for level in range(len(MASSES)):
            mean += MASSES[level] * fans[case, level]
        means[case] = mean
    return means


@kernel
def put_in_order(fan: Singles) -> None:
    """Sorts quantiles that cross, which can only lower their loss (Chernozhukov and others 2010).

    It sorts by insertion, because they are nearly always in order already.
    """
    for level in range(1, len(LEVELS)):
        quantile, place = fan[level], level
        while place and fan[place - 1] > quantile:
            fan[place] = fan[place - 1]
            place -= 1
        fan[place] = quantile
