"""Regions as a kind of state machine.

Farm agents write to the regions' log before they store how far they have got, so it lacks nothing after a crash.
It may have repeats, which the engine passes over.
"""

import time
from collections.abc import Collection
from math import nan
from typing import Any

import msgspec

from windfan.config import Settings
from windfan.engine.region.engine import RegionEngine
from windfan.records import Contribution, Note, Reading, RegionForecast, RegionInput, RegionOutput, Tick, Upscaling
from windfan.service.machines.farms import MAX_ERROR_LENGTH
from windfan.service.machines.kind import Message, Outbox
from windfan.service.machines.scenarios import report_scenarios, shown_horizons
from windfan.service.messages.derived import encode_region
from windfan.service.metrics.registry import Metrics
from windfan.service.store.keys import Command, Keys
from windfan.service.store.recent import RecentWrites


class Regions:
    name = "region"

    def __init__(self, settings: Settings, metrics: Metrics | None = None) -> None:
        self._settings, self._metrics = settings, metrics
        self.keys = Keys(settings.service.topic_prefix, self.name)
        self._recent = RecentWrites(self.keys)
        self._decoder: msgspec.msgpack.Decoder[RegionInput] = msgspec.msgpack.Decoder(RegionInput)

    @property
    def members(self) -> Collection[str]:
        return self._settings.regions

    def create(self, name: str) -> RegionEngine:
        return RegionEngine(self._settings.regions[name], self._settings)

    def settings_of(self, name: str) -> dict[str, Any]:
        region = self._settings.regions[name]
        horizons = [horizon.model_dump(mode="json") for horizon in self._settings.horizons_in(region)]
        return region.model_dump(mode="json", exclude={"id"}) | {"horizons": horizons}

    def decode(self, record: bytes) -> RegionInput:
        return self._decoder.decode(record)

    def is_history(self, record: RegionInput, until: int) -> bool:
        if isinstance(record, Contribution):
            return record.issued_at <= until
        return isinstance(record, Reading | Tick) and record.time <= until

    def report(self, name: str, epoch: int, record: RegionInput, outputs: list[RegionOutput], outbox: Outbox) -> None:
        if isinstance(record, Upscaling):
            outbox.commands += self._recent.order(record)
        elif isinstance(record, Note):
            outbox.commands += self._recent.note(name, record)
        for output in outputs:
            if isinstance(output, RegionForecast):
                self._report_forecast(output, epoch, outbox)
            else:
                report_scenarios(output, epoch, self._recent, outbox)
        if self._metrics and outputs:
            self._metrics.regions.issued(name, outputs)

    def report_failure(self, name: str, error: Exception, outbox: Outbox) -> None:
        outbox.commands.append(self._recent.error(name, int(time.time()), repr(error)[:MAX_ERROR_LENGTH]))
        if self._metrics:
            self._metrics.regions.failed(name)

    def trim(self, name: str, clock: int) -> list[Command]:
        region = self._settings.regions[name]
        horizons = shown_horizons(self._settings.horizons_in(region), region.scenarios)
        return self._recent.trim(name, horizons, clock, self._settings.service.keep_recent)

    def hold(self, names: list[str]) -> None:
        if self._metrics:
            self._metrics.regions.own("region", names)

    def _report_forecast(self, forecast: RegionForecast, epoch: int, outbox: Outbox) -> None:
        name, now, message = forecast.region, forecast.issued_at, encode_region(forecast, epoch)
        outbox.messages.append(Message("regions", name.encode(), message))
        outbox.commands += [
            self._recent.forecast(name, forecast.horizon, now, message),
            self._recent.latest("forecast", name, now),
            self._recent.reading(Reading(name, now, forecast.present_mw, nan, nan, True)),
        ]
