"""How the measured power and wind have been behaving, which says how sure the next hours are."""

import numpy as np

from windfan.arrays import Floats, Integers, Singles, kernel
from windfan.engine.history import Field, History
from windfan.point.measured import Trends
from windfan.times import HOUR, MINUTE

SPAN = 12 * HOUR  # older records are left out
FADING = np.array([3 * HOUR, 90 * MINUTE, 8 * HOUR, 1, 40 * MINUTE, 40 * MINUTE, 40 * MINUTE], np.float64)
"""For each mean that `trends` unpacks, the age at which a record's weight has fallen to 1/e."""
FLAT_SLOPE = 0.1  # changes in power are divided by this plus √(p(1 − p)), which is how the curve's slope varies


def trends(history: History, now: int, level: float) -> Trends:
    """`level` is the share of capacity that is taken for the farm's whole power."""
    power, unrest, lasting_unrest, speed, recent_speed, gustiness, turning = _means(
        history.times, history.values, history.step, now
    ).tolist()
    return Trends(min(power / level, 1.0), unrest, lasting_unrest, speed - recent_speed, gustiness, turning)


@kernel
def _means(times: Integers, values: Singles, step: int, now: int) -> Floats:
    """Exponentially weighted means over the records that have a value; NaN where none has."""
    fading = np.exp(-step / FADING)
    weights, sums, totals = np.ones(len(FADING)), np.zeros(len(FADING)), np.zeros(len(FADING))
    for index in range(now // step, (now - SPAN) // step, -1):
        slot, before = index % len(times), (index - 1) % len(times)
        if times[slot] == index * step:
            gap = 0.0 if times[before] == (index - 1) * step else np.nan
            power, speed = np.float64(values[slot, Field.OUTPUT]), np.float64(values[slot, Field.WIND_SPEED])
            change = abs(power - values[before, Field.OUTPUT] + gap) / (FLAT_SLOPE + np.sqrt(power * (1 - power)))
            gust = abs(speed - values[before, Field.WIND_SPEED] + gap)
            turn = abs((values[slot, Field.WIND_DIRECTION] - values[before, Field.WIND_DIRECTION] + 540) % 360 - 180)
            for place, value in enumerate((power, change, change, speed, speed, gust, np.radians(turn + gap))):
                if not np.isnan(value):
                    sums[place] += weights[place] * value
                    totals[place] += weights[place]
        for place in range(len(weights)):
            weights[place] *= fading[place]
    return sums / totals
