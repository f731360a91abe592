import time
from contextlib import suppress
from typing import Annotated

import typer

from windfan.cli.options import KAFKA_PORT, METRICS_PORT, REDIS_PORT, Clock, Config, WorkerClock, port_option
from windfan.errors import InputError


def up(
    config: Config,
    kafka_port: Annotated[int, port_option("For the broker.")] = KAFKA_PORT,
    redis_port: Annotated[int, port_option("For Redis.")] = REDIS_PORT,
    port: Annotated[int, port_option("For the worker's /metrics.")] = METRICS_PORT,
    console_port: Annotated[int | None, port_option("For the console; by default, any free one.")] = None,
    clock: WorkerClock = Clock.WALL,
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
