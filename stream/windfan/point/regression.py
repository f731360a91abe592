"""Recursive least squares, with one model for each lead."""

from typing import ClassVar

import numpy as np

from windfan.arrays import Floats, Integers, Singles, kernel
from windfan.config import Horizon
from windfan.point.columns import Cases
from windfan.point.normal_equations import solve_normal_equations
from windfan.point.pooling import pooled_leads
from windfan.point.terms import Terms
from windfan.state import Stateful
from windfan.times import DAY, HOUR

RIDGE = 0.5  # the prior counts as this many cases in which a term is 1
ERRORS_FADE = 6 * HOUR  # forecasts issued closer together than this, or than their lead, repeat each other's news
SOLVE_GROWTH = 0.05  # solve again when the evidence has grown by this share, and at least once a day


class Regression(Stateful):
    """Least squares with exponential forgetting (Nielsen 1999, 5.1.2), in a form that cannot wind up.

    Each lead keeps G ← λG + w·xxᵀ and b ← λb + w·xy, and θ solves (G + rI)θ = b + rθ₀. The ridge r is never
    forgotten, so when the inputs stop varying, θ returns to the prior θ₀ in the directions without evidence,
    where the usual recursion on G⁻¹ would blow up. Longer leads add in the sums of the leads beside them.
    """

    stored: ClassVar[tuple[str, ...]] = ("gram", "coefficients", "evidence", "solved_with")
    evidence: int
    """Seconds of issues learned from."""
    solved_with: int

    def __init__(self, terms: Terms, horizon: Horizon, memory: int) -> None:
        self.basis = " ".join(column.name for column in terms.columns)
        self.horizon = horizon
        self.columns = np.array(terms.columns, np.int64)
        self.prior = np.column_stack([terms.prior.get(name, 0.0) * np.ones(horizon.leads) for name in terms.columns])
        self.keep = float(np.exp(-horizon.every / memory))
        ahead = horizon.step * np.arange(1, horizon.leads + 1)
        self.weights = np.minimum(horizon.every / np.minimum(ahead, ERRORS_FADE), 1.0)
        self.gram = np.zeros((horizon.leads, len(self.columns) + 1, len(self.columns)))  # b is the last row
        self.coefficients = self.prior.copy()
        self.evidence = self.solved_with = 0

    def learn(self, cases: Cases, outcomes: Singles) -> None:
        used = _accumulate(self.gram, self.keep, self.weights, self.columns, cases.lead, cases.table, outcomes)
        self.evidence += used * self.horizon.every // self.horizon.leads
        if used and self.evidence - self.solved_with >= min(SOLVE_GROWTH * self.evidence, DAY):
            _solve(self.gram, self.prior, self.coefficients)
            self.solved_with = self.evidence

    def forecast(self, cases: Cases) -> Singles:
        """Between 0 and 1; NaN for a case that lacks a term."""
        return _apply(self.coefficients, self.columns, cases.lead, cases.table)


@kernel
def _accumulate(
    gram: Floats, keep: float, weights: Floats, columns: Integers, leads: Integers, table: Singles, outcomes: Singles
) -> int:
    size, used = len(columns), 0
    x = np.empty(size + 1)
    for case in range(len(leads)):
        x[size] = total = outcomes[case]
        for term in range(size):
            x[term] = table[case, columns[term]]
            total += x[term]
        if np.isnan(total):
            continue
        used += 1
        lead = leads[case]
        for row in range(size + 1):
            weighted = weights[lead] * x[row]
            for term in range(size):
                gram[lead, row, term] = keep * gram[lead, row, term] + weighted * x[term]
    return used


@kernel
def _solve(gram: Floats, prior: Floats, coefficients: Floats) -> None:
    leads, size = prior.shape
    sums = np.empty((size + 1, size))
    for lead in range(leads):
        first, stop = pooled_leads(lead, leads)
        sums[:] = 0
        for other in range(first, stop):
            for row in range(size + 1):
                for term in range(size):
                    sums[row, term] += gram[other, row, term]
        for term in range(size):
            sums[term, term] += RIDGE
            sums[size, term] += RIDGE * prior[lead, term]
        solve_normal_equations(sums, coefficients[lead])


@kernel
def _apply(coefficients: Floats, columns: Integers, leads: Integers, table: Singles) -> Singles:
    means = np.empty(len(leads), np.float32)
    for case in range(len(leads)):
        mean = 0.0
        for term in range(len(columns)):
            mean += coefficients[leads[case], term] * table[case, columns[term]]
        means[case] = mean if np.isnan(mean) else min(max(mean, 0.0), 1.0)
    return means
