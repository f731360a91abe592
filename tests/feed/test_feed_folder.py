import gzip
import json
from contextlib import ExitStack, closing

import pytest
from kafka import KafkaConsumer, TopicPartition

from servers import wait_until
from windfan.config import Settings
from windfan.errors import InputError, ServiceError
from windfan.feed.folder import FolderFeed
from windfan.feed.ledger import open_ledger
from windfan.records import Measurement, Schedule, WeatherRun

SETTINGS = Settings.model_validate({"farm": [{"id": "north", "capacity_mw": 10.0}], "feed": {"settle": "5s"}})
HEADER = "time,power_mw\n"


class Rig:
    """A feed on a clock that the test moves, publishing to a list."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder / "incoming", stack
        self.folder.mkdir()
        self.now, self.records, self.is_down = 1_800_000_000, [], False
        self.restart()

    def restart(self):
        self.stack.close()
        ledger = self.stack.enter_context(open_ledger(self.folder.parent / "ledger"))
        self.feed = FolderFeed(self.folder, SETTINGS, ledger, self.publish)

    def publish(self, records):
        if self.is_down:
            raise ServiceError("down")
        self.records += records

    def append(self, name, content):
        with (self.folder / name).open("ab") as file:
            file.write(content if isinstance(content, bytes) else content.encode())

    def wait(self, seconds=5):
        self.feed.poll(self.now)
        self.now += seconds
        self.feed.poll(self.now)
        return [record.power_mw for record in self.records if isinstance(record, Measurement)]


@pytest.fixture
def rig(tmp_path):
    with ExitStack() as stack:
        yield Rig(tmp_path, stack)


def test_each_record_is_published_once_however_files_grow_overlap_and_move(rig):
    rig.append("a.csv", HEADER + "2026-03-01 12:00,1\n")
    assert rig.wait(4) == []
    assert rig.wait(1) == [1]
    rig.append("a.csv", "2026-03-01 12:05,2\n")
    rig.restart()
    assert rig.wait() == [1, 2]
    (rig.folder / "a.csv").rename(rig.folder / "old.csv")
    rig.append("b.csv", HEADER + "2026-03-01 12:05,2\n2026-03-01 12:10,3\n")
    rig.restart()
    assert rig.wait() == [1, 2, 3]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
def test_a_row_that_is_still_being_written_is_held_back(rig, encoding):
    rig.append("a.csv", (HEADER + "2026-03-01 12:00,1\n2026-03-01 12:05,4.2").encode(encoding))
    assert rig.wait(20) == [1]
    rig.append("a.csv", "17\n2026-03-01 12:10,5".encode(encoding))
    assert rig.wait() == [1, 4.217]
    assert rig.wait(30) == [1, 4.217, 5]


def test_a_buffered_writer_is_waited_for_much_longer(rig):
    rig.append("a.csv", (HEADER + "2026-03-01 12:00,1\n2026-03-01 12:05,4.2").rjust(4096))
    assert rig.wait(3600) == [1]


def test_a_half_copied_archive_is_read_once_it_is_whole(rig):
    packed = gzip.compress(f"{HEADER}2026-03-01 12:00,1\n".encode())
    rig.append("a.csv.gz", packed[:-10])
    rig.append("b.csv.part", HEADER + "2026-03-01 12:05,2\n")
    assert rig.wait() == []
    rig.append("a.csv.gz", packed[-10:])
    assert rig.wait() == [1]


def test_a_refused_file_is_named_once_and_holds_up_no_other(rig, caplog):
    rig.append("a.csv", "time,what\n2026-03-01 12:00,1\n")
    rig.append("b.csv", HEADER + "2026-03-01 12:05,2\n")
    assert rig.wait() == rig.wait() == [2]
    assert caplog.text.count("a.csv: no column was recognised as power_mw") == 1


def test_nothing_is_lost_while_kafka_is_down(rig):
    rig.append("a.csv", HEADER + "2026-03-01 12:00,1\n")
    rig.is_down = True
    with pytest.raises(ServiceError):
        rig.wait()
    rig.is_down = False
    assert rig.wait() == [1]


def test_files_are_told_apart_by_their_columns_and_weather_goes_first(rig):
    rig.append("a.csv", HEADER + "2026-03-01 12:00,1\n")
    rig.append("b.csv", "start,end,setpoint_mw\n2026-03-02,2026-03-03,4\n")
    rig.append("c.csv", "run,lead,ws100\n2026-03-01,1,8\n")
    rig.wait()
    assert [type(record) for record in rig.records] == [WeatherRun, Schedule, Measurement]
    assert rig.records[1].time == rig.now


def test_a_run_that_comes_in_parts_is_published_as_all_that_has_come(rig):
    rig.append("1.csv", "run,lead,ws100\n2026-03-01,1,8\n")
    rig.wait()
    rig.restart()
    rig.append("2.csv", "run,lead,ws100\n2026-03-01,2,9\n")
    rig.wait()
    assert [run.values["wind_speed_100m"] for run in rig.records] == [[8], [8, 9]]


def test_a_second_feed_on_one_ledger_is_refused(rig):
    with pytest.raises(InputError, match="another `windfan feed`"), open_ledger(rig.folder.parent / "ledger"):
        pass


def test_the_command_publishes_to_a_real_broker_once_across_a_restart(tmp_path, kafka, prefix, launch, windfan):
    config = tmp_path / "windfan.toml"
    config.write_text(
        f'[[farm]]\nid = "north"\ncapacity_mw = 10\n[service]\ntopic_prefix = "{prefix}"\npartitions = 1\n'
        '[feed]\nfolder = "."\nsettle = "1s"\n'
    )
    (tmp_path / "a.csv").write_text("Zeit;Leistung (kW)\n23.02.2016 14:10;1500,5\n")
    feed = launch("feed", config, "--kafka", kafka.hosts)
    wait_until(lambda: "published 1 new record" in feed.output(), "the first record")
    feed.kill()
    (tmp_path / "a.csv").write_text("Zeit;Leistung (kW)\n23.02.2016 14:10;1500,5\n23.02.2016 14:15;1600\n")
    windfan("feed", config, "--kafka", kafka.hosts, "--once")

    messages = []
    with closing(KafkaConsumer(bootstrap_servers=kafka.hosts, auto_offset_reset="earliest")) as consumer:
        consumer.assign([TopicPartition(prefix + "scada", 0)])

        def has_both():
            messages.extend(message for batch in consumer.poll(500).values() for message in batch)
            return len(messages) >= 2

        wait_until(has_both, "both records")
    assert [(message.key, json.loads(message.value)["power_mw"]) for message in messages] == [
        (b"north", 1.5005),
        (b"north", 1.6),
    ]


def test_a_file_that_never_settles_is_still_read(rig):
    rig.append("a.csv", HEADER)
    for hour in range(12):
        rig.append("a.csv", f"2026-03-01 {hour:02}:00,{hour / 2}\n")
        published = rig.wait(3)
    assert published == [hour / 2 for hour in range(9)]
    assert rig.wait() == [hour / 2 for hour in range(12)]


def test_a_cancelled_schedule_can_be_reinstated(rig):
    for number, limit in enumerate([3, 10, 3]):
        rig.append(f"{number}.csv", f"farm,start,end,setpoint_mw\nnorth,2026-03-02 00:00,2026-03-02 06:00,{limit}\n")
        rig.wait()
    assert [record.setpoint_mw for record in rig.records] == [3, 10, 3]
