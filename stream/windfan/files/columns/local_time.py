"""Local times as UTC, through the hour that comes twice in autumn and the one that spring leaves out."""

from datetime import timezone, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from windfan.arrays import Booleans, Floats, Integers
from windfan.times import DAY

_LAST_SECOND = 2**33  # the year 2242; zone rules are not looked up for nonsense


def series_of(*keys: "Floats | pd.Categorical[Any]") -> Integers:
    """For `to_utc`: one number for the rows that agree in all the keys."""
    series = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        codes, values = pd.factorize(key, use_na_sentinel=False)
        series = series * len(values) + codes
    return series


def to_utc(wall: Floats, zone: tzinfo, series: Integers | None) -> tuple[Floats, Booleans]:
    """Seconds in UTC, NaN for a time that the clock never showed; and the rows that had to be guessed.

    Rows with one number in `series` are one logger's, and their order tells the two passes of an hour apart.
    Without it the later pass is taken, so that nothing is known before its time.
    """
    guessed = np.zeros(len(wall), bool)
    if isinstance(zone, timezone):
        return wall - zone.utcoffset(None).total_seconds(), guessed
    wall = np.clip(wall, 0, _LAST_SECOND)
    early, late = _both_passes(wall, zone)
    # A logger that stamps the end of an interval may write the moment of the change on the old clock.
    on_old_clock = _both_passes(wall - 1, zone)[0] + 1
    at_change = early == late
    early, late = np.fmin(early, on_old_clock), np.where(np.isnan(late), on_old_clock, late)
    rows = np.flatnonzero(early < late)
    if series is None or not len(rows):
        return late, guessed
    newest_first = _runs_backwards(wall, series)
    nights = pd.Series(rows).groupby([series[rows], np.round(early[rows] - wall[rows] % DAY) // DAY])
    for _, members in nights:
        night = members.to_numpy()[:: -1 if newest_first else 1]
        second = _second_pass(wall[night], at_change[night])
        late[night[~second]] = early[night[~second]]
        guessed[night[~at_change[night]]] = not second[~at_change[night]].any()
    return late, guessed


def _both_passes(wall: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    times = pd.DatetimeIndex(np.nan_to_num(wall).astype("datetime64[s]"))
    both = []
    for summer in (True, False):
        local = times.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
        both.append(np.where(local.isna() | np.isnan(wall), np.nan, local.to_numpy("datetime64[s]").astype(np.int64)))
    return np.minimum(*both), np.maximum(*both)


def _runs_backwards(wall: Floats, series: Integers) -> bool:
    steps = pd.Series(wall).groupby(series).diff()
    return bool((steps < 0).sum() > (steps > 0).sum())


def _second_pass(wall: Floats, at_change: Booleans) -> Booleans:
    """The second pass begins where the clock steps back; in a file sorted by its clock, at each repetition."""
    steps = np.diff(wall, prepend=wall[0])
    if steps.min() < 0:
        return np.arange(len(wall)) >= np.argmin(steps)
    is_last = np.append(steps[1:] > 0, True)
    return np.asarray(np.append(False, steps[1:] == 0) | (at_change & is_last))
