"""One horizon of one farm: learns from outcomes, and forecasts all its leads at once."""

from collections.abc import Callable
from math import isnan
from typing import NamedTuple

import numpy as np

from windfan.arrays import Bytes, Singles
from windfan.config import Farm, Horizon
from windfan.engine.history import History
from windfan.engine.ledger import Ledger
from windfan.engine.settlement import Settlement
from windfan.engine.view import View
from windfan.point.climate import Climate
from windfan.point.columns import Cases, Column
from windfan.point.measured import Present
from windfan.point.outlook import Outlook
from windfan.point.papers import PaperTerms
from windfan.point.tabulation import tabulate
from windfan.point.terms import views
from windfan.records import LEVELS, Status
from windfan.state import Stateful
from windfan.times import DAY, HOUR, NEVER
from windfan.uncertainty.method import Task

LEARN_EVERY = HOUR
LONG_HORIZON, LEARN_LONG_EVERY = 2 * DAY, 6 * HOUR  # learning one hour's outcomes costs about as much as six
LEAST_ERRORS, LEAST_LEARNING = 30, 7 * DAY


def enough_errors(horizon: Horizon) -> int:
    """A lead is `learning` until it has seen this many: `LEAST_ERRORS`, and those of `LEAST_LEARNING`."""
    return max(LEAST_ERRORS, LEAST_LEARNING // horizon.every)


class Shares(NamedTuple):
    """A forecast by lead, as shares of what the farm can give with every turbine in service."""

    fan: Singles
    status: Bytes
    wind_speed: Singles


class HorizonModel(Stateful):
    stored = ("errors_seen", "learned_at")
    parts = ("outcomes", "ledger", "papers", "views")
    learned_at: int
    on_outcomes: Callable[[Cases, Singles], None] | None = None
    """Lets `tune` see the cases as they are learned."""

    def __init__(self, farm: Farm, horizon: Horizon) -> None:
        self.horizon = horizon
        self.leads = np.arange(horizon.leads)
        self.errors_seen = np.zeros(horizon.leads, np.int64)
        self.enough_errors = enough_errors(horizon)
        self.learn_every = LEARN_LONG_EVERY if horizon.length >= LONG_HORIZON else LEARN_EVERY
        self.learned_at = NEVER
        self.outcomes = Settlement(horizon.step, horizon.every, farm.hold_late)
        self.views = {name: View(Task(farm, horizon, terms)) for name, terms in views(farm, horizon).items()}
        columns = {column for view in self.views.values() for column in view.columns}
        self.papers = PaperTerms(farm, horizon) if columns & PaperTerms.gives else None
        if self.papers:
            columns |= PaperTerms.needs
        self.ledger = Ledger(horizon, columns, farm.hold_late + max(self.learn_every, horizon.every))

    def learn(self, history: History, now: int) -> None:
        if now // self.learn_every == self.learned_at // self.learn_every:
            return
        self.learned_at = now
        cases, outcomes = self.ledger.settle(self.outcomes.due(history, now))
        if len(outcomes):
            if self.on_outcomes:
                self.on_outcomes(cases, outcomes)
            if self.papers:
                self.papers.learn(cases, outcomes)
            for view in self.views.values():
                view.learn(cases, outcomes)
            with_weather = cases.lead[np.isfinite(cases.table[:, Column.MEAN_WEATHER])]
            self.errors_seen += np.bincount(with_weather, minlength=len(self.leads))

    def forecast(self, now: int, outlook: Outlook, present: Present, climate: Climate, level: float) -> Shares:
        table = tabulate(outlook.values, outlook.start, present, now, self.horizon.step, len(self.leads))
        cases = Cases(np.full(len(self.leads), now), self.leads, table)
        if self.papers:
            self.papers.fill(cases, present)
        for view in self.views.values():
            table[:, view.terms.mean] = view.regression.forecast(cases)
        self.ledger.enter(now, table, level)
        speed = table[:, Column.SPEED].copy()
        return Shares(self._from_best_views(cases, climate), self._statuses(speed, present), speed)

    def _statuses(self, speed: Singles, present: Present) -> Bytes:
        statuses = np.full(len(speed), Status.NO_SCADA.value if isnan(present.last) else Status.NORMAL.value, np.uint8)
        if not isnan(present.last):
            statuses[self.errors_seen < self.enough_errors] = Status.LEARNING.value
        statuses[np.isnan(speed)] = Status.NO_NWP.value
        return statuses

    def _from_best_views(self, cases: Cases, climate: Climate) -> Singles:
        fan, left = np.empty((len(self.leads), len(LEVELS)), np.float32), np.ones(len(self.leads), np.bool_)
        for view in self.views.values():
            taken = left & np.isfinite(cases.table[:, view.terms.mean])
            if taken.all():
                return view.uncertainty.forecast(cases)
            if taken.any():
                fan[taken] = view.uncertainty.forecast(cases.rows(taken))
                left &= ~taken
        if left.any():
            fan[left] = climate.fan()
        return fan
