import json
import sys
from contextlib import closing
from pathlib import Path

from kafka import KafkaProducer

from windfan.config.service import ServiceSettings
from windfan.service.connections import KafkaAccess
from windfan.service.local.children import Child
from windfan.service.topics import create_topics

EXAMPLE = Path(__file__).parents[2] / "examples" / "ems_consumer.py"


def forecast(minute, low, horizon="nowcast", status="normal"):
    time = f"2026-03-01T12:{minute:02}:00Z"
    fields = {"schema": 1, "id": f"north/{horizon}/{time}/1", "farm": "north", "horizon": horizon, "issued_at": time}
    return fields | {"status": [status] * 2, "mean": [10.0, 12.0], "quantiles": {"q05": [9.0, low]}}


def test_the_example_gives_a_reserve_once_for_each_nowcast(kafka, prefix, tmp_path):
    create_topics(KafkaAccess((kafka.hosts,)), ServiceSettings(topic_prefix=prefix))
    first, second = forecast(0, 8.0), forecast(5, 9.5)
    messages = [first, second, first, second, forecast(30, 0.0, "day_ahead"), forecast(10, 2.0, status="no_scada")]
    with closing(KafkaProducer(bootstrap_servers=kafka.hosts)) as producer:
        for message in messages:
            producer.send(f"{prefix}forecasts", json.dumps(message).encode(), b"north").get()

    with Child(
        "the example", [sys.executable, EXAMPLE, kafka.hosts, f"{prefix}forecasts"], tmp_path / "out"
    ) as example:
        example.wait_for(lambda: "12:10" in example.output())
    assert example.output().splitlines() == [
        "2026-03-01T12:00:00Z north: hold 4.0 MW",
        "2026-03-01T12:05:00Z north: hold 2.5 MW",
        "2026-03-01T12:10:00Z north: hold 10.0 MW (no_scada)",
    ]
