"""Live verification: forecasts wait here for their outcome, and are then added to running sums."""

from collections import deque
from collections.abc import Iterator, Sequence
from math import isnan
from typing import NamedTuple

import numpy as np

from windfan.arrays import Floats, Singles
from windfan.config import Farm, Horizon
from windfan.records import LEVELS, Forecast, Reading

SCORES = ("count", "overforecast", "absolute_error", "pinball_loss", "covered")
"""None is ever negative, so their sums are counters. The bias is twice the overforecast less the absolute error."""
_SCORED = slice(*np.searchsorted(LEVELS, [0.049, 0.951]).tolist())
_LEVELS = LEVELS[_SCORED].tolist()
"""5 % to 95 %, whichever quantiles the user publishes, so that farms can be compared."""


class _Waiting(NamedTuple):
    time: int
    mean: float
    quantiles: Singles


def scored_leads(horizon: Horizon) -> list[int]:
    """The first, the last and two between, by index. Neighbouring leads would say the same at many times the cost."""
    return sorted({max(0, horizon.leads * quarters // 4 - 1) for quarters in (0, 1, 2, 4)})


class Scorecard:
    """One farm's forecasts of one horizon. It holds no more than one entry for each open issue and scored lead."""

    def __init__(self, farm: Farm, horizon: Horizon) -> None:
        self._capacity_mw, self._step = farm.capacity_mw, horizon.step
        self._records = max(1, horizon.step // farm.scada_step)
        self._recent: deque[Reading] = deque(maxlen=2 * self._records)
        self._waiting: dict[int, deque[_Waiting]] = {
            lead: deque(maxlen=(lead + 2) * horizon.step // horizon.every + 2) for lead in scored_leads(horizon)
        }

    def expect(self, forecast: Forecast) -> None:
        power = forecast.expected
        for lead, waiting in self._waiting.items():
            waiting.append(_Waiting(forecast.time.item(lead), power.mean.item(lead), power.fan[lead, _SCORED].copy()))

    def verify(self, reading: Reading) -> Iterator[tuple[int, Floats]]:
        """The lead time in seconds, and the `SCORES`, of each forecast whose interval the reading closes."""
        self._recent.append(reading)
        for lead, waiting in self._waiting.items():
            while waiting and waiting[0].time <= reading.time:
                due = waiting.popleft()
                powers = [each.power_mw for each in self._recent if due.time - self._step < each.time <= due.time]
                known = [power for power in powers if not isnan(power)]
                if 2 * len(known) >= self._records:
                    yield (lead + 1) * self._step, self._scores(due, known)

    def _scores(self, forecast: _Waiting, powers: Sequence[float]) -> Floats:
        """As shares of capacity. The pinball loss of quantile q at level τ is (y − q)(τ − [y < q]).

        Koenker and Bassett (1978).
        """
        outcome = min(max(sum(powers) / len(powers), 0.0), self._capacity_mw)
        error = (forecast.mean - outcome) / self._capacity_mw
        single = float(np.float32(outcome))  # as a quantile at capacity is
        fan = forecast.quantiles.tolist()  # for so few, plain Python is quicker than numpy
        losses = [(single - each) * (level - (single < each)) for each, level in zip(fan, _LEVELS, strict=True)]
        pinball = sum(losses) / len(losses) / self._capacity_mw
        return np.array([1.0, max(error, 0.0), abs(error), pinball, float(fan[0] <= single <= fan[-1])])
