"""Publishes records to the input topics, as a user's gateway would."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from kafka import KafkaProducer, TopicPartition

from windfan.config.service import ServiceSettings
from windfan.errors import InputError
from windfan.records import addressee
from windfan.service.connections import CONNECT_SECONDS, KafkaAccess
from windfan.service.messages import Sendable, encode_input, topic_of
from windfan.service.messages.decoding import MAX_RUN_BYTES
from windfan.service.topics import Topics, create_topics

PATIENCE_S = 120  # kafka-python's own default; long enough for a broker to restart

Offsets = dict[TopicPartition, int]


class Producer:
    def __init__(self, client: KafkaProducer, topics: Topics) -> None:
        self._client, self._topics = client, topics
        self.ends: Offsets = {}
        """For each partition, the offset after the last record that was sent to it."""

    def send(self, records: Iterable[Sendable]) -> None:
        """Returns when the broker has acknowledged them all."""
        deliveries = []
        for record in records:
            message, name = encode_input(record), addressee(record)[1]
            if len(message) > MAX_RUN_BYTES:
                raise InputError(f"a weather run of {name} takes over {MAX_RUN_BYTES} bytes; leave out columns")
            deliveries.append(self._client.send(self._topics[topic_of(record)], message, name.encode()))
        self._client.flush()
        for delivery in deliveries:
            place = delivery.get()
            self.ends[TopicPartition(place.topic, place.partition)] = place.offset + 1


@contextmanager
def producing(kafka: KafkaAccess, settings: ServiceSettings, patience_s: int = PATIENCE_S) -> Iterator[Producer]:
    """Creates the topics if no worker has yet. A record that is not stored within `patience_s` is an error."""
    create_topics(kafka, settings)
    limits = {"delivery_timeout_ms": 1000 * patience_s, "request_timeout_ms": 1000 * patience_s // 4}
    with kafka.explained():
        client = KafkaProducer(**kafka.options(), **limits, linger_ms=20, batch_size=2**17, metrics_enabled=False)
        try:
            yield Producer(client, Topics(settings.topic_prefix))
        finally:
            client.close(timeout=CONNECT_SECONDS)
