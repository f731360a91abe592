"""Farms as a kind of state machine: what their engines' outputs become in Kafka and Redis."""

import time
from collections.abc import Collection
from typing import Any

import msgspec

from windfan.config import Settings
from windfan.engine.farm import FarmEngine
from windfan.engine.region.contributions import for_regions
from windfan.records import (
    Flag,
    Forecast,
    Input,
    Measurement,
    Note,
    Order,
    Output,
    Reading,
    Tick,
    WeatherRun,
)
from windfan.service.machines.kind import Message, Outbox
from windfan.service.machines.parcels import packed
from windfan.service.machines.scenarios import report_scenarios, shown_horizons
from windfan.service.messages import encode_flag, encode_forecast
from windfan.service.metrics.registry import Metrics
from windfan.service.store.keys import Command, Keys
from windfan.service.store.recent import RecentWrites

MAX_ERROR_LENGTH = 500


class Farms:
    name = "farm"

    def __init__(self, settings: Settings, metrics: Metrics | None = None) -> None:
        self._settings, self._metrics = settings, metrics
        self.keys = Keys(settings.service.topic_prefix, self.name)
        self._recent = RecentWrites(self.keys)
        self._decoder: msgspec.msgpack.Decoder[Input] = msgspec.msgpack.Decoder(Input)

    @property
    def members(self) -> Collection[str]:
        return self._settings.farms

    def create(self, name: str) -> FarmEngine:
        farm = self._settings.farms[name]
        return FarmEngine(farm, self._settings.horizons_of(farm))

    def settings_of(self, name: str) -> dict[str, Any]:
        farm = self._settings.farms[name]
        horizons = [horizon.model_dump(mode="json") for horizon in self._settings.horizons_of(farm)]
        return farm.model_dump(mode="json", exclude={"id"}) | {"horizons": horizons}

    def decode(self, record: bytes) -> Input:
        return self._decoder.decode(record)

    def is_history(self, record: Input, until: int) -> bool:
        if isinstance(record, WeatherRun):
            return record.time[-1] <= until
        return isinstance(record, Measurement | Tick) and record.time <= until

    def report(self, name: str, epoch: int, record: Input, outputs: list[Output], outbox: Outbox) -> None:
        outbox.commands += self._shown(name, record)
        for output in outputs:
            self._report_output(name, epoch, output, outbox)
        if regions := self._settings.regions_of[name]:
            outbox.onward += [(region, sent) for sent in map(packed, for_regions(outputs)) for region in regions]
        if self._metrics:
            self._metrics.handled(name, record, outputs)

    def report_failure(self, name: str, error: Exception, outbox: Outbox) -> None:
        outbox.commands.append(self._recent.error(name, int(time.time()), repr(error)[:MAX_ERROR_LENGTH]))
        if self._metrics:
            self._metrics.failed(name)

    def trim(self, name: str, clock: int) -> list[Command]:
        farm = self._settings.farms[name]
        horizons = shown_horizons(self._settings.horizons_of(farm), farm.scenarios)
        return self._recent.trim(name, horizons, clock, self._settings.service.keep_recent)

    def hold(self, names: list[str]) -> None:
        if self._metrics:
            self._metrics.own(names)

    def _shown(self, name: str, record: Input) -> list[Command]:
        if isinstance(record, Measurement):
            return [self._recent.latest("scada", name, record.time)]
        if isinstance(record, WeatherRun) and record.farm == name:
            return [*self._recent.run(record), self._recent.latest("nwp", name, record.issued_at)]
        if isinstance(record, Note):
            return self._recent.note(name, record)
        return self._recent.order(record) if isinstance(record, Order) else []

    def _report_output(self, name: str, epoch: int, output: Output, outbox: Outbox) -> None:
        if isinstance(output, Forecast):
            message = encode_forecast(output, epoch, self._settings.farms[name].capacity_mw)
            outbox.messages.append(Message("forecasts", name.encode(), message))
            outbox.commands.append(self._recent.forecast(name, output.horizon, output.issued_at, message))
            outbox.commands.append(self._recent.latest("forecast", name, output.issued_at))
        elif isinstance(output, Flag):
            outbox.messages.append(Message("flags", name.encode(), encode_flag(output, epoch)))
            outbox.commands.append(self._recent.flag(output))
            if output.severity == "fault":
                outbox.commands.append(self._recent.latest("fault", name, output.time))
        elif isinstance(output, Reading):
            outbox.commands.append(self._recent.reading(output))
        else:
            report_scenarios(output, epoch, self._recent, outbox)
