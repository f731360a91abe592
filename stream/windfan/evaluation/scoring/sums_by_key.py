"""Sums kept by day or by time, which merge although they cover different periods."""

import numpy as np

from windfan.arrays import Floats, Integers


class SumsByKey:
    """`keys` ascend, and `sums` has a row for each."""

    def __init__(self, width: int) -> None:
        self.keys: Integers = np.zeros(0, np.int64)
        self.sums: Floats = np.zeros((0, width))

    def add(self, keys: Integers, sums: Floats) -> None:
        """`keys` are distinct."""
        every = np.union1d(self.keys, keys)
        merged = np.zeros((len(every), self.sums.shape[1]))
        merged[np.searchsorted(every, self.keys)] = self.sums
        merged[np.searchsorted(every, keys)] += sums
        self.keys, self.sums = every, merged

    def at(self, keys: Integers) -> Floats:
        """Zeros for a key that was never added."""
        row = np.where(np.isin(keys, self.keys), np.searchsorted(self.keys, keys), -1)
        return np.vstack([self.sums, np.zeros(self.sums.shape[1])])[row]
