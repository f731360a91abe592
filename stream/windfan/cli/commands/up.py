import time
from contextlib import suppress
from typing import Annotated

import typer

from windfan.cli.commands.run import Clock
from windfan.cli.options import Config
from windfan.errors import InputError


def up(
    config: Config,
    kafka_port: Annotated[int, typer.Option(metavar="N", min=1, max=65535, help="For the broker.")] = 9092,
    redis_port: Annotated[int, typer.Option(metavar="N", min=1, max=65535, help="For Redis.")] = 6379,
    port: Annotated[int, typer.Option(metavar="N", min=1, max=65535, help="For the worker's /metrics.")] = 6066,
    console_port: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=65535, help="For the console; by default, any free one.")
    ] = None,
    clock: Annotated[Clock, typer.Option(help="data sends no ticks, for replaying history.")] = Clock.WALL,
    no_worker: Annotated[bool, typer.Option("--no-worker", help="Start only the servers and the topics.")] = False,
) -> None:
    """Start an embedded broker and Redis on loopback, the topics, a worker and the console. Nothing is kept."""
    from windfan.config import load_settings
    from windfan.service.local.children import interrupt_on_termination
    from windfan.service.local.system import is_ready, local_service
    from windfan.service.ports import LOOPBACK, free_port, require_free
    from windfan.service.topics import create_topics

    settings = load_settings(config)
    ports = {"--kafka-port": kafka_port, "--redis-port": redis_port} | ({} if no_worker else {"--port": port})
    ports |= {"--console-port": console_port} if console_port and not no_worker else {}
    if len(set(ports.values())) < len(ports):
        raise InputError(f"{', '.join(ports)} must all differ")
    for option, number in ports.items():
        require_free(number, option)

    interrupt_on_termination()
    with suppress(KeyboardInterrupt), local_service(kafka_port, redis_port) as service:
        create_topics(service.kafka, settings.service)
        print(f"Kafka    {service.kafka}\nRedis    {service.redis}", flush=True)
        if not no_worker:
            service.start("run", config.resolve(), "--port", port, "--clock", clock).wait_for(lambda: is_ready(port))
            print(f"Metrics  http://{LOOPBACK}:{port}/metrics")
            print(f"Console  {service.start_console(config.resolve(), console_port or free_port(), clock)}")
        print("Ready. Ctrl-C stops everything, and what was learned is forgotten.", flush=True)
        while True:
            service.check()
            time.sleep(0.5)
