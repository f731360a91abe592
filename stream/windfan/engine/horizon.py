"""One horizon of one farm: learns from outcomes, and forecasts all its leads at once."""

from collections.abc import Callable
from math import isnan
from typing import NamedTuple

import numpy as np

from windfan.arrays import Bytes, Integers, Singles, kernel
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
_SPEED = Column.SPEED.value  # a plain number indexes faster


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
        self.ahead = horizon.step * (self.leads + 1)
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
            table[:, view.mean_column] = view.regression.forecast(cases)
        self.ledger.enter(now, table, level)
        speed = table[:, _SPEED].copy()
        statuses = _statuses(speed, isnan(present.last), self.errors_seen, self.enough_errors)
        return Shares(self._from_best_views(cases, climate), statuses, speed)

    def _from_best_views(self, cases: Cases, climate: Climate) -> Singles:
        """Each lead's fan comes from the first view that has its terms."""
        fan, left = np.empty((len(self.leads), len(LEVELS)), np.float32), self.leads
        for view in self.views.values():
            taken, left = _with_and_without(cases.table, view.mean_column, left)
            if len(taken) == len(fan):
                return view.uncertainty.forecast(cases)
            if len(taken):
                fan[taken] = view.uncertainty.forecast(cases.rows(taken))
            if not len(left):
                return fan
        fan[left] = climate.fan()
        return fan


@kernel
def _with_and_without(table: Singles, column: int, leads: Integers) -> tuple[Integers, Integers]:
    """The leads that have a value in this column, and those that have none."""
    known, unknown, count = np.empty_like(leads), np.empty_like(leads), 0
    for place, lead in enumerate(leads):
        if np.isfinite(table[lead, column]):
            known[count] = lead
            count += 1
        else:
            unknown[place - count] = lead
    return known[:count], unknown[: len(leads) - count]


@kernel
def _statuses(speed: Singles, is_silent: bool, errors_seen: Integers, enough: int) -> Bytes:
    statuses = np.empty(len(speed), np.uint8)
    for lead in range(len(speed)):
        if np.isnan(speed[lead]):
            statuses[lead] = Status.NO_NWP.value
        elif is_silent:
            statuses[lead] = Status.NO_SCADA.value
        else:
            statuses[lead] = Status.LEARNING.value if errors_seen[lead] < enough else Status.NORMAL.value
    return statuses
