"""What SCADA tells the models: the farm at the time of issue, and the outcomes that follow."""

from typing import NamedTuple

from windfan.arrays import Integers, Singles


class Trends(NamedTuple):
    """How the measurements of the last hours have behaved, in the order of their columns; NaN where there are none."""

    average: float
    unrest: float
    """The mean change in power from one record to the next, relative to the curve's slope."""
    lasting_unrest: float
    speed_trend: float
    """The last wind speed less its recent mean."""
    gustiness: float
    """The mean change in wind speed from one record to the next."""
    turning: float
    """And in direction, in radians."""


class Present(NamedTuple):
    """The farm at the time of issue. All that comes from SCADA is NaN when that is silent or bad."""

    climate: float
    last: float
    previous: float
    recent: float
    movement: float
    shortfall: float
    """Actual over possible power, which is 1 unless production is down."""
    shortfall_age: float
    wind_speed: float
    """Of the newest record; NaN without a working anemometer."""
    wind_direction: float
    trends: Trends


class Observed(NamedTuple):
    """Means over intervals, by their end; NaN where too little is usable. Power is a share of capacity in service."""

    ends: Integers
    output: Singles
    """What the farm gave, or would have given without a declared limit."""
    potential: Singles
    """The same, but without the records that fell short of what the wind could give."""
    wind_speed: Singles
    wind_direction: Singles
