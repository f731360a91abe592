"""The scenarios of one horizon of a farm or region."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple, Self
from zlib import crc32

import numpy as np

from windfan.arrays import Floats, Integers, Singles
from windfan.config import Horizon
from windfan.config.scenarios import ScenarioSettings
from windfan.engine.issues import Issues
from windfan.engine.meter import Metered
from windfan.engine.normal_scores import scores_in
from windfan.engine.scenarios.dependence import Dependence
from windfan.engine.scenarios.events import chance, delivery_bounds, energy, ramps
from windfan.engine.scenarios.storms import Storms
from windfan.records import LEVELS, Events, Owner, Scenarios
from windfan.state import Stateful
from windfan.times import NEVER
from windfan.uncertainty.fans import places_of, read_off
from windfan.zones import parse_zone


class Marginals(NamedTuple):
    """The forecast that scenarios are drawn from, by lead. `storm` is its wind as a share of the cut-out speed."""

    issued_at: int
    fan: Singles
    levels: tuple[float, ...]
    capacity_mw: Floats
    present_mw: float
    storm: Singles


class Ledger(Issues):
    """By row and lead: the fan as shares of `capacity_mw`, the forecast wind, and the outcome's normal score."""

    stored = ("issued_at", "capacity_mw", "fans", "storms", "scores")

    def __init__(self, horizon: Horizon) -> None:
        super().__init__(horizon)
        self.capacity_mw = np.ones(self.rows, np.float32)
        self.fans = np.zeros((self.rows, horizon.leads, len(LEVELS)), np.float16)
        self.storms, self.scores = np.zeros((2, self.rows, horizon.leads), np.float32)


class ScenarioModel(Stateful):
    """Each lead takes its fan's quantiles at (k − ½) / count, in an order drawn from the copula.

    So the scenarios have the forecast's quantiles exactly, however few they are.
    """

    parts = ("ledger", "dependence", "storms")

    def __init__(self, settings: ScenarioSettings, kind: Owner, name: str, horizon: Horizon) -> None:
        self.settings, self.name, self.horizon = settings, name, horizon
        self.kind: Owner = kind
        self.zone = parse_zone(settings.timezone)
        self.seed = [settings.seed, crc32(f"{kind}/{name}/{horizon.name}".encode())]
        probabilities = tuple((rank + 0.5) / settings.count for rank in range(settings.count))
        self.places, self.scores = places_of(probabilities), np.array([NormalDist().inv_cdf(p) for p in probabilities])
        self.ramp_steps = min(max(settings.ramp_window // horizon.step, 1), horizon.leads)
        self.ledger, self.dependence, self.storms = Ledger(horizon), Dependence(horizon), Storms(horizon)

    @classmethod
    def for_each(
        cls, settings: ScenarioSettings | None, kind: Owner, name: str, horizons: Sequence[Horizon]
    ) -> dict[str, Self]:
        """By the horizon's key."""
        if settings is None:
            return {}
        return {horizon.key: cls(settings, kind, name, horizon) for horizon in settings.chosen(horizons)}

    def learn(self, metered: Metered) -> None:
        """From outcomes of one farm, or of a region as one. An issue counts once it has them all, or is dropped."""
        ledger = self.ledger
        intervals, rows, leads = ledger.match(metered.ends)
        # Rounded as the fans are, so that an outcome at a limit is equal to the quantiles that are at it.
        shares = (metered.power_mw[intervals, 0] / ledger.capacity_mw[rows]).clip(0, 1).astype(np.float16)
        ledger.scores[rows, leads] = scores_in(ledger.fans[rows, leads].astype(np.float32), shares.astype(np.float32))
        self.storms.learn(leads, ledger.storms[rows, leads], metered.storm[intervals, 0])
        touched = np.unique(rows)
        for row in touched[np.isfinite(ledger.scores[touched]).all(axis=1)]:
            self._close(row)

    def issue(self, marginals: Marginals) -> list[Scenarios | Events]:
        self._enter(marginals)
        now, leads = marginals.issued_at, np.arange(self.horizon.leads)
        ranks = self.dependence.ranks(self.settings.count, np.random.default_rng([*self.seed, now % 2**63]))
        power = np.ascontiguousarray(read_off(marginals.fan, self.places, 1.0, np.inf)[leads, ranks])
        ends = now + self.horizon.step * (leads + 1)
        events = self._events(marginals, ends, power, self.storms.winds(marginals.storm, self.scores[ranks]))
        scenarios = Scenarios(self.kind, self.name, self.horizon.name, now, ends, power)
        return [scenarios, events] if self.settings.trajectories else [events]

    def _events(self, marginals: Marginals, ends: Integers, power: Singles, winds: Floats) -> Events:
        ramp_mw = self.settings.ramp_share * float(marginals.capacity_mw[0])
        up, down = ramps(power, marginals.present_mw, ramp_mw, self.ramp_steps)
        bounds = delivery_bounds(marginals.issued_at, int(ends[-1]), self.settings.delivery_period, self.zone)
        return Events(
            kind=self.kind,
            name=self.name,
            horizon=self.horizon.name,
            issued_at=marginals.issued_at,
            time=ends,
            levels=marginals.levels,
            ramp_mw=ramp_mw,
            ramp_window=self.ramp_steps * self.horizon.step,
            ramp_up=chance(up),
            ramp_down=chance(down),
            cut_out=chance(winds >= 1),
            energy=energy(power, marginals.issued_at, self.horizon.step, bounds, marginals.levels),
        )

    def _enter(self, marginals: Marginals) -> None:
        ledger, row = self.ledger, self.ledger.row_of(marginals.issued_at)
        self._close(row)
        ledger.issued_at[row], ledger.capacity_mw[row] = marginals.issued_at, marginals.capacity_mw.max()
        ledger.fans[row], ledger.storms[row] = marginals.fan / ledger.capacity_mw[row], marginals.storm
        ledger.scores[row] = np.nan

    def _close(self, row: int) -> None:
        if self.ledger.issued_at[row] != NEVER:
            self.dependence.learn(self.ledger.scores[row].astype(np.float64))
            self.ledger.issued_at[row] = NEVER
