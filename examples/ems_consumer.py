"""An energy management system's side: how much reserve covers each farm's shortfall in the next hour.

    python examples/ems_consumer.py 127.0.0.1:9092 [TOPIC]

It needs kafka-python, and nothing of windfan.
"""

import json
import sys

from kafka import KafkaConsumer, TopicPartition


def reserve_mw(forecast):
    """The most that a lead falls short of its mean, nineteen times in twenty."""
    return max(0, *(mean - low for mean, low in zip(forecast["mean"], forecast["quantiles"]["q05"], strict=True)))


def main(hosts, topic="windfan.forecasts"):
    consumer = KafkaConsumer(bootstrap_servers=hosts, auto_offset_reset="earliest")
    partitions = consumer.partitions_for_topic(topic)
    if not partitions:
        sys.exit(f"There is no topic {topic}. A worker creates it.")
    # Every copy of an EMS needs every farm, so it reads all partitions and joins no group.
    consumer.assign([TopicPartition(topic, number) for number in partitions])
    newest = {}
    for message in consumer:
        forecast = json.loads(message.value)
        if forecast["schema"] != 1 or forecast["horizon"] != "nowcast":
            continue
        farm, issued_at = forecast["farm"], forecast["issued_at"]
        last_issued_at, last_id = newest.get(farm, ("", None))
        if issued_at < last_issued_at or forecast["id"] == last_id:
            continue  # after a worker's crash, messages may come again
        newest[farm] = issued_at, forecast["id"]
        caution = "".join(f" ({status})" for status in sorted(set(forecast["status"]) - {"normal"}))
        print(f"{issued_at} {farm}: hold {reserve_mw(forecast):.1f} MW{caution}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
