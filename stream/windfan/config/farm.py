"""A farm's settings. `[defaults]` takes the same keys."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from windfan.config.checks import CheckSettings
from windfan.config.model import ModelSettings
from windfan.config.scenarios import ScenarioSettings
from windfan.config.section import Duration, Name, as_list
from windfan.config.site import Site
from windfan.config.uncertainty import UncertaintySettings
from windfan.records import quantile_name
from windfan.times import DAY, HOUR, MINUTE

MAX_QUANTILES = 199
MAX_NEIGHBOURS = 16

MethodName = Literal[
    "samples",
    "resampling",
    "error_analogs",
    "quantile_network",
    "analog_ensemble",
    "quantile_regression",
    "power_curve",
]


def _levels(value: object) -> object:
    if not isinstance(value, int) or isinstance(value, bool):
        return value
    if not 1 <= value <= MAX_QUANTILES:
        raise ValueError(f"must be a count from 1 to {MAX_QUANTILES}, or a list such as [0.1, 0.5, 0.9]")
    return [rank / (value + 1) for rank in range(1, value + 1)]


Levels = Annotated[
    tuple[Annotated[float, Field(gt=0, lt=1)], ...],
    Field(min_length=1, max_length=MAX_QUANTILES),
    BeforeValidator(_levels),
]


def is_scada_step(seconds: int) -> bool:
    return seconds % MINUTE == 0 and seconds <= HOUR and DAY % seconds == 0


class Farm(Site):
    id: Name
    capacity_mw: float = Field(gt=0, strict=True)
    neighbours: Annotated[tuple[Name, ...], Field(max_length=MAX_NEIGHBOURS), BeforeValidator(as_list)] = ()
    scada_step: Duration = 5 * MINUTE
    quantiles: Levels = tuple(rank / 20 for rank in range(1, 20))
    methods: Annotated[tuple[MethodName, ...], BeforeValidator(as_list)] = ()
    """Empty for the default combination."""

    hold_late: Duration = Field(DAY, ge=2 * HOUR, le=7 * DAY)
    """How long a late record can still be learned from."""
    catch_up: Duration = Field(2 * DAY, le=31 * DAY)
    """How much of a jump in the farm's clock is made up with forecasts and `missing` flags."""
    max_runs_held: int = Field(256, ge=1, le=4096)
    """Weather runs that may wait for the farm's clock, for each provider and site."""

    checks: CheckSettings = CheckSettings()
    model: ModelSettings = ModelSettings()
    uncertainty: UncertaintySettings = UncertaintySettings()
    scenarios: ScenarioSettings | None = None

    @property
    def nonlinear(self) -> bool:
        if self.model.nonlinear is None:
            return self.methods != ("samples",) and not isinstance(self.model.terms, str)
        return self.model.nonlinear

    @field_validator("scada_step")
    @classmethod
    def _divides_a_day(cls, step: int) -> int:
        if not is_scada_step(step):
            raise ValueError('must be whole minutes from "1min" to "1h", and divide a day')
        return step

    @field_validator("quantiles")
    @classmethod
    def _ascending(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        ascending = tuple(sorted(levels))
        for low, high in pairwise(map(quantile_name, ascending)):
            if low == high:
                raise ValueError(f"{low} is asked for twice")
        return ascending

    @model_validator(mode="after")
    def _lists_nothing_twice(self) -> Self:
        if len({self.id, *self.neighbours}) <= len(self.neighbours):
            raise ValueError("neighbours must be other farms, each named once")
        if len(set(self.methods)) < len(self.methods):
            raise ValueError("methods names one twice")
        return self
