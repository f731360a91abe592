"""How much one error counts when errors come often."""

from windfan.times import HOUR

INDEPENDENT_AFTER = 6 * HOUR
"""Errors closer in time than this count as part of one sample; it is about the time a front takes to pass."""


def sample_weight(spacing: int) -> float:
    return min(spacing / INDEPENDENT_AFTER, 1.0)
