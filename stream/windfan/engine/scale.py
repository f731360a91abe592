"""Turns a horizon's shares of capacity into power."""

import numpy as np

from windfan.config import Farm
from windfan.engine.horizon import Shares
from windfan.records import LEVELS, Series
from windfan.uncertainty.fans import mean_of, places_of, read_off

_EVERY_LEVEL = np.arange(len(LEVELS), dtype=np.float64)


class Scale:
    def __init__(self, farm: Farm) -> None:
        self.capacity_mw = farm.capacity_mw
        self.places = places_of(farm.quantiles)
        nearest = np.float32(farm.capacity_mw)
        # Single precision must not round a value up past the capacity.
        self.ceiling = float(nearest if float(nearest) <= farm.capacity_mw else np.nextafter(nearest, np.float32(0)))

    def in_mw(self, shares: Shares, level: float) -> Series:
        whole = min(level * self.capacity_mw, self.ceiling)
        fan = read_off(shares.fan, _EVERY_LEVEL, whole, whole)
        return Series(mean_of(fan), read_off(shares.fan, self.places, whole, whole), fan)
