"""One way of forecasting a horizon: a regression, and the quantiles around it."""

import numpy as np

from windfan.arrays import Singles
from windfan.point.columns import Cases
from windfan.point.root_regression import regression_for
from windfan.state import Stateful
from windfan.uncertainty.catalogue import chosen_methods
from windfan.uncertainty.method import Task


class View(Stateful):
    """Every view learns whenever it has its terms, so that it is ready when an input fails."""

    parts = ("regression", "uncertainty")

    def __init__(self, task: Task) -> None:
        self.terms, self.mean_column = task.terms, int(task.terms.mean)
        self.regression = regression_for(task.terms, task.horizon, task.farm.model.memory)
        self.uncertainty = chosen_methods(task)
        self.columns = (*task.terms.columns, task.terms.mean, *self.uncertainty.columns)

    def learn(self, cases: Cases, outcomes: Singles) -> None:
        self.regression.learn(cases, outcomes)
        issued = np.isfinite(cases.table[:, self.mean_column])
        if issued.all():
            self.uncertainty.learn(cases, outcomes)
        else:
            self.uncertainty.learn(cases.rows(issued), outcomes[issued])
