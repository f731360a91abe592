"""What sets one forecast apart from another.

The factors and offsets in the kernels only bring each trait to a usual range of about −2 to 2.
"""

from enum import IntEnum

import numpy as np

from windfan.arrays import Floats, Integers, Singles, kernel
from windfan.point.columns import Cases, Column
from windfan.records import Status
from windfan.times import HOUR, YEAR
from windfan.uncertainty.conditions import cut_out_risk
from windfan.uncertainty.method import Task
from windfan.uncertainty.prior import prior_spread

LARGEST = 5.0  # a trait is cut to this size, so that no one of them outweighs the rest
MEASUREMENTS_FADE = 6 * HOUR  # what has just been measured says little about leads much longer than this


class Trait(IntEnum):
    """A trait is 0 where what it rests on is not known."""

    MEAN = 0
    STEEPNESS = 1
    LEAD = 2
    DAY_SIN = 3
    DAY_COS = 4
    SEASON_SIN = 5
    SEASON_COS = 6
    SPEED = 7
    CUT_OUT_RISK = 8
    DIRECTION_SIN = 9
    DIRECTION_COS = 10
    SHEAR = 11
    CURVE = 12  # this and the next four are measured from the mean, or from the curve
    LOCAL = 13
    OLDER_RUNS = 14
    BEFORE = 15
    AFTER = 16
    RUNS_DISAGREE = 17
    VARIATION = 18
    NEIGHBOURS = 19

    # From SCADA; the view without it stops here.
    NEARNESS = 20
    LAST = 21
    LAST_CHANGE = 22
    RECENT = 23
    AVERAGE = 24
    MOVEMENT = 25
    UNREST = 26
    LASTING_UNREST = 27
    LAST_SPEED = 28
    SPEED_TREND = 29
    GUSTINESS = 30
    TURNING = 31


_FROM_WEATHER = (
    *(Column.DAY_SIN, Column.DAY_COS, Column.SPEED, Column.DIRECTION_SIN, Column.DIRECTION_COS, Column.LOW_SPEED),
    *(Column.CURVE, Column.CURVE_2H_BEFORE, Column.CURVE_2H_AFTER, Column.LOCAL, Column.OLDER_RUNS),
    *(Column.VARIATION, Column.NEIGHBOURS),
)
_FROM_SCADA = (
    *(Column.LAST, Column.PREVIOUS, Column.RECENT, Column.MOVEMENT, Column.AVERAGE, Column.UNREST),
    *(Column.LASTING_UNREST, Column.LAST_SPEED, Column.SPEED_TREND, Column.GUSTINESS, Column.TURNING),
)


class Traits:
    def __init__(self, task: Task) -> None:
        with_scada = task.terms.status is not Status.NO_SCADA
        self.columns = _FROM_WEATHER + _FROM_SCADA if with_scada else _FROM_WEATHER
        self.count = len(Trait) if with_scada else int(Trait.NEARNESS)
        self.mean_column, self.doubt = int(task.terms.mean), task.terms.doubt
        self.step, self.cut_out_speed = task.horizon.step, task.farm.cut_out_speed

    def of(self, cases: Cases) -> tuple[Singles, Singles, Singles]:
        """Each case's traits, its point forecast, and the prior's spread, which is the unit of its error."""
        return _traits(*cases, self.count, self.mean_column, self.doubt, self.step, self.cut_out_speed)


@kernel
def _traits(
    issued_at: Integers,
    leads: Integers,
    table: Singles,
    count: int,
    mean_column: int,
    doubt: Floats,
    step: int,
    cut_out_speed: float,
) -> tuple[Singles, Singles, Singles]:
    traits = np.empty((len(leads), count), np.float32)
    means, spreads = np.empty(len(leads), np.float32), np.empty(len(leads), np.float32)
    for case in range(len(leads)):
        own, row, lead = traits[case], table[case], leads[case]
        means[case] = mean = row[mean_column]
        spreads[case] = spread = doubt[lead] * prior_spread(mean)
        season = 2 * np.pi * (issued_at[case] % YEAR) / YEAR
        own[Trait.MEAN], own[Trait.STEEPNESS] = 4 * (mean - 0.4), 6 * np.sqrt(mean * (1 - mean)) - 2
        own[Trait.LEAD] = np.log((lead + 1) / len(doubt)) + 1
        own[Trait.SEASON_SIN], own[Trait.SEASON_COS] = 0.3 * np.sin(season), 0.3 * np.cos(season)
        _fill_from_weather(own, row, mean, cut_out_speed)
        if count > Trait.NEARNESS.value:
            _fill_from_scada(own, row, mean, spread, np.exp(-lead * step / MEASUREMENTS_FADE))
        for trait in range(count):
            own[trait] = 0 if np.isnan(own[trait]) else min(max(own[trait], -LARGEST), LARGEST)
    return traits, means, spreads


@kernel
def _fill_from_weather(traits: Singles, row: Singles, mean: float, cut_out_speed: float) -> None:
    curve = row[Column.CURVE]
    traits[Trait.DAY_SIN], traits[Trait.DAY_COS] = row[Column.DAY_SIN], row[Column.DAY_COS]
    traits[Trait.SPEED] = (row[Column.SPEED] - 6.5) / 3
    traits[Trait.CUT_OUT_RISK] = 4 * cut_out_risk(row[Column.SPEED], cut_out_speed)
    traits[Trait.DIRECTION_SIN] = 1.5 * row[Column.DIRECTION_SIN]
    traits[Trait.DIRECTION_COS] = 1.5 * row[Column.DIRECTION_COS]
    traits[Trait.SHEAR] = 5 * ((row[Column.LOW_SPEED] + 1) / (row[Column.SPEED] + 1) - 0.7)
    traits[Trait.CURVE] = 6 * (curve - mean)
    traits[Trait.LOCAL] = 10 * (row[Column.LOCAL] - curve)
    traits[Trait.OLDER_RUNS] = 8 * (row[Column.OLDER_RUNS] - curve)
    traits[Trait.BEFORE] = 6 * (row[Column.CURVE_2H_BEFORE] - curve)
    traits[Trait.AFTER] = 6 * (row[Column.CURVE_2H_AFTER] - curve)
    traits[Trait.RUNS_DISAGREE] = abs(traits[Trait.OLDER_RUNS])
    traits[Trait.VARIATION] = 12 * row[Column.VARIATION] - 1
    traits[Trait.NEIGHBOURS] = 4 * (row[Column.NEIGHBOURS] - 0.3)


@kernel
def _fill_from_scada(traits: Singles, row: Singles, mean: float, spread: float, nearness: float) -> None:
    last, unit = row[Column.LAST], prior_spread(mean) / 3
    traits[Trait.NEARNESS] = 2
    traits[Trait.LAST] = 3 * (last - mean) / spread
    traits[Trait.LAST_CHANGE] = (last - row[Column.PREVIOUS]) / unit
    traits[Trait.RECENT] = (row[Column.RECENT] - last) / unit
    traits[Trait.AVERAGE] = 0.7 * (row[Column.AVERAGE] - last) / unit
    traits[Trait.MOVEMENT] = 1.5 * np.log(0.2 + row[Column.MOVEMENT] / unit) + 0.7
    traits[Trait.UNREST] = 2 * np.log(0.2 + 10 * row[Column.UNREST])
    traits[Trait.LASTING_UNREST] = 2 * np.log(0.2 + 10 * row[Column.LASTING_UNREST])
    traits[Trait.LAST_SPEED] = (row[Column.LAST_SPEED] - 6) / 2.5
    traits[Trait.SPEED_TREND] = 1.5 * row[Column.SPEED_TREND]
    traits[Trait.GUSTINESS] = 2 * np.log(0.15 + 3 * row[Column.GUSTINESS])
    traits[Trait.TURNING] = 1.5 * np.log(0.2 + 12 * row[Column.TURNING])
    for trait in range(Trait.NEARNESS.value, len(traits)):
        traits[trait] *= nearness
