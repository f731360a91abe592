from enum import StrEnum
from typing import Annotated

import typer

from windfan.cli.options import LOCAL_KAFKA, LOCAL_REDIS, Config, Kafka, Redis, duration_option
from windfan.errors import InputError


class Clock(StrEnum):
    WALL = "wall"
    DATA = "data"


def run(
    config: Config,
    kafka: Kafka = LOCAL_KAFKA,
    redis: Redis = LOCAL_REDIS,
    port: Annotated[
        int, typer.Option(metavar="N", min=1, max=65535, help="For /metrics, /healthz and /readyz.")
    ] = 6066,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", envvar="WINDFAN_HOST", help="To serve them on.")
    ] = "127.0.0.1",
    clock: Annotated[Clock, typer.Option(help="data sends no ticks, for replaying history.")] = Clock.WALL,
    session_timeout: Annotated[
        str,
        typer.Option(metavar="DURATION", envvar="WINDFAN_SESSION_TIMEOUT", help="Until a silent worker is replaced."),
    ] = "10s",
    log_level: Annotated[
        str, typer.Option(metavar="LEVEL", envvar="WINDFAN_LOG_LEVEL", help="debug, info, warning or error.")
    ] = "info",
) -> None:
    """Run one worker: read SCADA and weather from Kafka, and publish forecasts and flags."""
    from windfan.config import load_settings
    from windfan.service.connections import KafkaAccess, RedisAccess

    timeout = duration_option("--session-timeout", session_timeout)
    if not 6 <= timeout <= 300:
        raise InputError('--session-timeout must be from "6s" to "5min"')
    settings = load_settings(config)
    brokers, store = KafkaAccess.from_environment(kafka), RedisAccess.from_environment(redis)

    from windfan.service.worker.application import Launch
    from windfan.service.worker.lifetime import run_worker

    run_worker(settings, Launch(brokers, store, host, port, clock is Clock.WALL, timeout, log_level.lower()))
