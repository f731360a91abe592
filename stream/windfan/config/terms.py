"""The terms that a user can choose for the regression, and the presets from Nielsen 1999, 6.5."""

from difflib import get_close_matches
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator

_DAY = ("one", "day_sin", "day_cos")
_HARMONICS = (*_DAY, "half_day_sin", "half_day_cos", "third_day_sin", "third_day_cos")

SCADA_TERMS = (
    *("last", "previous", "recent", "curve_now", "curve_bias", "root_last", "root_previous"),
    *("measured_speed", "root_measured_speed", "measured_speed_squared", "measured_curve"),
)
"""Those that are dropped when SCADA is silent."""
TERMS = (
    *_HARMONICS,
    *("daily_profile", "curve", "curve_earlier_run", "curve_day_sin", "curve_day_cos", "neighbours"),
    *("local", "older_runs"),
    *(f"curve_{hours}h_{side}" for side in ("before", "after") for hours in (1, 2, 3)),
    *("corrected_curve", "speed", "root_speed", "speed_squared"),
    *SCADA_TERMS,
)


class Preset(NamedTuple):
    terms: tuple[str, ...]
    root: bool = False
    """Whether it models the square root of power."""


# Equations 6.21, 6.22 and 6.24 to 6.26.
PRESETS = {
    "wppt1": Preset((*_DAY, "root_last", "root_measured_speed", "measured_speed"), root=True),
    "wppt2": Preset((*_DAY, "root_last", "measured_speed", "root_speed", "speed"), root=True),
    "m1": Preset(
        (*_HARMONICS, "root_last", "root_previous", "root_measured_speed", "measured_speed", "root_speed", "speed"),
        root=True,
    ),
    "m2": Preset(
        (*_HARMONICS, "last", "previous", "measured_speed", "measured_speed_squared", "speed", "speed_squared")
    ),
    "m3": Preset((*_HARMONICS, "last", "previous", "measured_curve", "corrected_curve", "daily_profile")),
}


def _known(choice: object) -> str | tuple[str, ...]:
    if isinstance(choice, str):
        if choice.lower() not in PRESETS:
            raise ValueError(f'"{choice}" is not a preset; choose from {", ".join(PRESETS)}, or give a list of terms')
        return choice.lower()
    if not isinstance(choice, list | tuple) or not all(isinstance(name, str) for name in choice):
        raise ValueError("must be a preset's name or a list of terms, in quotes")
    for name in choice:
        if name not in TERMS:
            raise ValueError(f'"{name}" is not a term; did you mean "{get_close_matches(name, TERMS, 1, 0)[0]}"?')
    return tuple(dict.fromkeys(choice))


TermsChoice = Annotated[str | tuple[str, ...], BeforeValidator(_known)]
