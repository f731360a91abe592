from contextlib import closing, suppress

from servers import EmbeddedKafka, wait_until
from windfan.config.service import ServiceSettings
from windfan.errors import ServiceError
from windfan.feed.publisher import Publisher
from windfan.records import Measurement
from windfan.service.clients.follower import following
from windfan.service.connections import KafkaAccess


def test_publishing_goes_on_after_the_broker_is_replaced_by_an_empty_one(tmp_path_factory):
    broker = EmbeddedKafka(tmp_path_factory.mktemp("old")).start()
    kafka = KafkaAccess.from_environment(broker.hosts)
    try:
        with closing(Publisher(kafka, ServiceSettings(partitions=1))) as publisher:
            publisher.publish([Measurement("north", 1_800_000_000, 1.0)])
            broker.kill()
            broker.folder = tmp_path_factory.mktemp("new")
            broker.start()

            def is_published():
                with suppress(ServiceError):
                    publisher.publish([Measurement("north", 1_800_000_300, 2.5)])
                    return True

            wait_until(is_published, "the record to be stored")
        with following(kafka, ["windfan.scada"], None) as follower:
            (_, message), *_ = wait_until(lambda: list(follower.poll(0.5)), "the record")
        assert b'"power_mw":2.5' in message
    finally:
        broker.kill()
