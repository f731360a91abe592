import signal
from contextlib import suppress
from typing import Annotated

import typer

from windfan.cli.options import LOCAL_KAFKA, Config, Kafka, LogLevel

Once = Annotated[bool, typer.Option("--once", help="Publish what is there and due, and stop.")]


def feed(config: Config, kafka: Kafka = LOCAL_KAFKA, once: Once = False, log_level: LogLevel = "info") -> None:
    """Publish the files that appear in a folder, and weather from Open-Meteo."""
    from windfan.config import load_settings
    from windfan.feed.loop import run_feed
    from windfan.service.connections import KafkaAccess
    from windfan.service.log_lines import configure_logging

    settings = load_settings(config)
    configure_logging(log_level)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        run_feed(settings, config, KafkaAccess.from_environment(kafka), once)
