import time
from contextlib import ExitStack, closing

import pandas as pd
import tomli_w
from rig import NAMES, TABLES, Rig, traffic

import replaying
from servers import EmbeddedKafka, free_port
from windfan.config import Settings
from windfan.records import Measurement, Schedule, WeatherRun
from windfan.service.clients import replay
from windfan.service.clients.producer import producing
from windfan.service.connections import KafkaAccess
from windfan.service.topics import Topics, administration
from windfan.times import DAY, HOUR

START = 1772323200


def test_weeks_of_a_real_farm_come_out_of_kafka_as_out_of_the_backtest(data, kafka, redis_server, prefix, tmp_path):
    config = replaying.la_haute_borne(data, tmp_path, prefix, "2014-05-29", "2014-06-20")
    expected_forecasts, expected_flags = replaying.backtest(config)
    replaying.replay(config, kafka.hosts, redis_server.url)

    forecasts = replaying.forecast_table(replaying.messages(kafka.hosts, f"{prefix}forecasts"))
    flags = pd.DataFrame(replaying.messages(kafka.hosts, f"{prefix}flags"))
    assert len(forecasts) > 21 * (144 * 6 + 4 * 96)
    replaying.assert_same_forecasts(forecasts, expected_forecasts)
    replaying.assert_same_flags(flags, expected_flags)
    thermometer = flags[flags["signal"] == "temperature"]
    assert {"out_of_range", "stuck"} <= set(thermometer["flag"])
    assert thermometer["value"].min() < -270
    assert list(replaying.messages(kafka.hosts, f"{prefix}rejected")) == []


def test_history_comes_out_of_the_embedded_servers_as_out_of_the_backtest(launch, windfan, tmp_path):
    config, port = tmp_path / "windfan.toml", free_port()
    config.write_text(tomli_w.dumps(TABLES | {"data": {"scada": "scada.csv", "nwp": "nwp.csv"}}))
    replaying.write_history(tmp_path, [record for _, record in traffic(days=2)])
    ports = ["--kafka-port", port, "--redis-port", free_port(), "--port", free_port()]
    up = launch("up", config, "--clock", "data", *ports)
    expected, _ = replaying.backtest(config)
    up.wait_for(lambda: "Ready" in up.output())

    assert windfan("replay", config, "--kafka", f"127.0.0.1:{port}").stderr == ""
    forecasts = replaying.forecast_table(replaying.messages(f"127.0.0.1:{port}", "windfan.forecasts"))
    replaying.assert_same_forecasts(forecasts, expected, rounding_mw=6e-5)  # these farms have over 10 MW


def hourly(hours):
    """A run and a record each hour."""
    for now in range(START, START + hours * HOUR, HOUR):
        yield now, WeatherRun("north", now, now, [now], {"wind_speed_100m": [5.0]})
        yield now, Measurement("north", now, 1.0)


def test_a_part_is_a_week_unless_the_engine_could_not_hold_its_runs():
    assert [len(part.scada) for part in replay.in_parts(hourly(200), 7 * DAY, max_runs=999)] == [168, 32]
    assert [len(part.ahead) for part in replay.in_parts(hourly(200), 7 * DAY, max_runs=85)] == [85, 85, 30]


def test_an_order_does_not_overtake_the_records_that_came_before_it():
    timed = list(hourly(5))
    timed.insert(6, (START + 3 * HOUR, Schedule("north", START + 3 * HOUR, START, START + DAY, setpoint_mw=1.0)))
    first, second = replay.in_parts(timed, 7 * DAY, max_runs=85)
    assert len(first.scada) == 3
    assert isinstance(second.ahead[0], Schedule)


def test_without_a_worker_all_is_published_at_the_given_speed_with_one_warning(kafka, prefix, monkeypatch):
    farm = {"id": "north", "capacity_mw": 2.0}
    settings = Settings.model_validate({"farm": [farm], "service": {"topic_prefix": prefix}})
    brokers, warnings = KafkaAccess((kafka.hosts,)), []
    monkeypatch.setattr(replay, "JOIN_WAIT_S", 0)
    with producing(brokers, settings.service) as producer, administration(brokers) as admin:
        workers, began = replay.Workers(admin, Topics(prefix), warnings.append), time.monotonic()
        assert sum(replay.replay(hourly(4), settings, producer, workers, speed=2 * HOUR)) == 8
        assert time.monotonic() - began >= 1.5
    assert len(warnings) == 1
    assert len(list(replaying.messages(kafka.hosts, f"{prefix}scada"))) == 4


def test_replay_says_when_it_waits_for_a_worker_that_has_gone_and_goes_on_with_the_next(
    tmp_path, redis_server, monkeypatch
):
    monkeypatch.setattr(replay, "STALLED_S", 0)
    broker, warnings = EmbeddedKafka(tmp_path).start(), []
    with ExitStack() as stack:
        stack.callback(broker.kill)
        rig = stack.enter_context(closing(Rig(broker, redis_server, "windfan.", tmp_path)))
        rig.start().ready().kill()
        producer = stack.enter_context(producing(rig.access, rig.settings.service))
        admin = stack.enter_context(administration(rig.access))
        workers = replay.Workers(admin, rig.topics, lambda text: (warnings.append(text), rig.start()))
        producer.send([Measurement(NAMES[0], START, 1.0)])
        workers.wait_for(producer.ends)
    assert warnings == ["the workers have not caught up in 0 s. If none runs, start one; replay waits."]
