"""What a farm's or a region's scenarios and events become in Kafka and Redis."""

from collections.abc import Sequence

from windfan.config import Horizon
from windfan.config.scenarios import ScenarioSettings
from windfan.records import Events, Scenarios
from windfan.service.machines.kind import Message, Outbox
from windfan.service.messages.derived import encode_events, encode_scenarios
from windfan.service.store.recent import RecentWrites

EVENTS = ":events"
"""Redis keeps recent events as the forecasts of a horizon with this ending."""


def report_scenarios(output: Scenarios | Events, epoch: int, recent: RecentWrites, outbox: Outbox) -> None:
    if isinstance(output, Scenarios):
        outbox.messages.append(Message("scenarios", output.name.encode(), encode_scenarios(output, epoch)))
        return
    message = encode_events(output, epoch)
    outbox.messages.append(Message("events", output.name.encode(), message))
    outbox.commands.append(recent.forecast(output.name, output.horizon + EVENTS, output.issued_at, message))


def shown_horizons(horizons: Sequence[Horizon], scenarios: ScenarioSettings | None) -> list[str]:
    with_events = scenarios.chosen(horizons) if scenarios else []
    return [horizon.name for horizon in horizons] + [horizon.name + EVENTS for horizon in with_events]
