"""The wall clock, as entries in the farms' log, so that a silent farm still gets forecasts and a replay is the same."""

import asyncio
import time
from math import gcd

from windfan.config import Settings
from windfan.records import Tick
from windfan.service.topics import INPUTS
from windfan.service.worker.assignment import Assignment
from windfan.service.worker.backlog import Backlog
from windfan.service.worker.publisher import Publisher
from windfan.times import floor_to


async def send_ticks(settings: Settings, assignment: Assignment, backlog: Backlog, publisher: Publisher) -> None:
    """A tick's time is fixed before it waits for the inputs, so no record that came in time is overtaken."""
    fleet, step = assignment.fleets["farm-log"], _step(settings)
    sent: dict[int, int] = {}
    while True:
        due = floor_to(int(time.time()) - settings.service.grace, step)
        sent = {reader.number: sent.get(reader.number, 0) for reader in assignment.readers_of(fleet)}
        if behind := [partition for partition, last in sent.items() if last < due]:
            await backlog.wait_for(INPUTS)
            await publisher.publish([fleet.log.broadcast(partition, Tick(due)) for partition in behind])
            sent |= dict.fromkeys(behind, due)
        await asyncio.sleep(1 - time.time() % 1)


def _step(settings: Settings) -> int:
    """Every issue time and every record's time is a multiple of it."""
    periods = {horizon.every for farm in settings.farm for horizon in settings.horizons_of(farm)}
    return gcd(*periods, *{farm.scada_step for farm in settings.farm})
