"""Regression on the square root of power, which is less skewed than power."""

import numpy as np

from windfan.arrays import Singles
from windfan.config import Horizon
from windfan.point.columns import Cases
from windfan.point.regression import Regression
from windfan.point.terms import Terms


class RootRegression(Regression):
    """Forecasts (√p)² + s², where s² is the lead's error variance in √p: the square alone is biased (Nielsen 6.5)."""

    stored = (*Regression.stored, "squares", "errors")

    def __init__(self, terms: Terms, horizon: Horizon, memory: int) -> None:
        super().__init__(terms, horizon, memory)
        self.basis += " on the root"
        self.squares = np.zeros(horizon.leads)
        self.errors = np.zeros(horizon.leads)  # how many are in `squares`

    def learn(self, cases: Cases, outcomes: Singles) -> None:
        roots = np.sqrt(outcomes)
        errors = roots - super().forecast(cases)
        known = np.isfinite(errors)
        counts = np.bincount(cases.lead[known], minlength=len(self.errors))
        squares = np.bincount(cases.lead[known], errors[known] ** 2, len(counts))
        self.errors = self.keep**counts * self.errors + counts
        self.squares = self.keep**counts * self.squares + squares
        super().learn(cases, roots)

    def forecast(self, cases: Cases) -> Singles:
        variance = self.squares[cases.lead] / np.maximum(self.errors[cases.lead], 1)
        return np.asarray(np.minimum(super().forecast(cases) ** 2 + variance, 1), np.float32)


def regression_for(terms: Terms, horizon: Horizon, memory: int) -> Regression:
    return (RootRegression if terms.root else Regression)(terms, horizon, memory)
