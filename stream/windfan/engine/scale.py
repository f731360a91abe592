"""Turns a fan in shares of capacity into power."""

import numpy as np

from windfan.arrays import Floats, Singles
from windfan.config import Farm
from windfan.records import LEVELS, Series
from windfan.uncertainty.fans import mean_of, places_of, read_off

_EVERY_LEVEL = np.arange(len(LEVELS), dtype=np.float64)


def rounded_down(capacity_mw: Floats) -> Singles:
    """To single precision, which must not take a forecast past the capacity."""
    nearest = capacity_mw.astype(np.float32)
    return np.where(nearest > capacity_mw, np.nextafter(nearest, np.float32(0)), nearest)


class Scale:
    def __init__(self, farm: Farm) -> None:
        self.capacity_mw = farm.capacity_mw
        self.places = places_of(farm.quantiles)
        self.ceiling = float(rounded_down(np.array(farm.capacity_mw)))

    def in_mw(self, shares: Singles, level: float) -> Series:
        whole = min(level * self.capacity_mw, self.ceiling)
        fan = read_off(shares, _EVERY_LEVEL, whole, whole)
        return Series(mean_of(fan), read_off(shares, self.places, whole, whole), fan)
