import pytest
from scada_files import settings_with, written

from windfan.config import Settings
from windfan.errors import InputError
from windfan.files.history import read_history
from windfan.records import Measurement, Schedule, WeatherRun
from windfan.times import HOUR, format_time, parse_time

NOON = parse_time("2026-03-01T12:00Z")


def history(folder, settings=None, **files):
    paths = {kind: [written(folder, content, f"{kind}.csv")] for kind, content in files.items()}
    return read_history(settings or settings_with(), **paths)


def runs(folder, nwp, **hints):
    return [run for _, run in history(folder, settings_with(nwp_file=hints), nwp=nwp).inputs()]


def test_at_equal_times_weather_comes_first_then_orders_then_scada(tmp_path):
    past = history(
        tmp_path,
        scada="time,power_mw,available_at\n2026-03-01 11:50,1,2026-03-01 12:07\n2026-03-01 12:00:02,2,\n",
        nwp="issued_at,available_at,time,power_mw\n2026-03-01 06:00,2026-03-01 12:00,2026-03-01 13:00,3\n",
        schedules="start,end,setpoint_mw,issued_at,reason\n2026-03-02,2026-03-03,4,2026-03-01 12:00,grid\n"
        "2026-03-04,2026-03-05,5,,\n",
    )
    records = list(past.records("north"))
    assert [(known_at, type(record)) for known_at, record in records] == [
        (0, Schedule),
        (NOON, WeatherRun),
        (NOON, Schedule),
        (NOON, Measurement),
        (NOON + 420, Measurement),
    ]
    assert (records[2][1].start, records[2][1].setpoint_mw, records[2][1].reason) == (NOON + 12 * HOUR, 4, "grid")
    assert (past.count("north"), past.first_time, past.has_limits) == (5, NOON - 600, True)


def test_a_farm_gets_its_neighbours_weather_but_not_their_measurements(tmp_path):
    farms = [{"id": "a", "capacity_mw": 9.0, "neighbours": ["b"]}, {"id": "b", "capacity_mw": 9.0}]
    past = history(
        tmp_path,
        Settings.model_validate({"farm": farms}),
        scada="farm,time,power_mw\na,2026-03-01,1\nb,2026-03-01,2\n",
        nwp="farm,issued_at,time,power_mw\na,2026-03-01,2026-03-02,1\nb,2026-03-01,2026-03-02,1\n",
    )
    assert [record.farm for _, record in past.records("a")] == ["a", "b", "a"]
    assert [record.farm for _, record in past.records("b")] == ["b", "b"]
    assert len(list(past.inputs())) == 4
    assert not past.has_limits


def test_no_files_are_an_empty_history():
    past = read_history(settings_with())
    assert (list(past.records("north")), past.last_time) == ([], None)


@pytest.mark.parametrize(
    "nwp",
    [
        "issued_at,time,wind_speed_100m,temperature_2m\n2026-03-01T12:00Z,2026-03-01T14:00Z,5,1\n"
        "2026-03-01T12:00Z,2026-03-01T13:00Z,10,0\n",
        "Run;Valid time;Wind speed 100 m (km/h);T2m [K]\n1 Mar 2026 12:00;1 Mar 2026 13:00;36,0;273,15\n"
        "1 Mar 2026 12:00;1 Mar 2026 14:00;18,0;274,15\n",
        "init_time,lead,ws100,t2m,remark\n2026030112,1,10,0,fine\n2026030112,2,5,1,fine\n",
        "time,valid_time,ws100,t2m\n2026-03-01 12:00,2026-03-01 13:00,10,0\n2026-03-01 12:00,2026-03-01 14:00,5,1\n",
        "issued_at,time,ws100,t2m\n2026030112,2026030113,10,\n2026030112,2026030113,,0\n2026030112,2026030114,5,1\n",
    ],
)
def test_layouts_of_a_weather_file_give_the_same_run(tmp_path, nwp):
    values = {"wind_speed_100m": [10, 5], "temperature_2m": [0, 1]}
    assert runs(tmp_path, nwp) == [WeatherRun("north", NOON, NOON, [NOON + HOUR, NOON + 2 * HOUR], values)]


def test_each_provider_keeps_its_own_variables_and_any_other_column_of_numbers(tmp_path):
    nwp = "provider,issued_at,time,u10,v10,Cloud cover,power_kw\n"
    nwp += "a,2026-03-01,2026-03-02,1,2,0.5,\nb,2026-03-01,2026-03-02,,,,900\n"
    assert {run.provider: run.values for run in runs(tmp_path, nwp)} == {
        "a": {"wind_u_10m": [1], "wind_v_10m": [2], "cloud_cover": [0.5]},
        "b": {"power_mw": [0.9]},
    }


@pytest.mark.parametrize(
    ("nwp", "cause"),
    [
        ("time,ws100\n2026-03-01,5\n", "recognised as issued_at"),
        ("issued_at,time,wind\n2026-03-01,2026-03-02,5\n", "recognised as wind_speed_100m"),
        ("issued_at,time,u100\n2026-03-01,2026-03-02,5\n", "recognised as wind_v_100m"),
        ("run,lead,ws10,sp\n" + "".join(f"2026-03-01,{n},5,10130{n}\n" for n in range(3)), 'pressure_unit = "Pa"'),
        ("run,lead,ws10\n" + "".join(f"2026-03-01,{n},5\n" for n in range(2049)), "limit is 2,048"),
    ],
    ids=range(5),
)
def test_a_weather_file_that_lacks_something_says_what(tmp_path, nwp, cause):
    with pytest.raises(InputError, match=cause):
        runs(tmp_path, nwp)


def test_a_schedule_that_ends_before_it_starts_is_refused(tmp_path):
    with pytest.raises(InputError, match="not after its start"):
        history(tmp_path, schedules="start,end,available_mw\n2026-03-02,2026-03-01,4\n")


def test_a_schedule_that_never_ends_can_still_be_written(tmp_path):
    past = history(tmp_path, schedules="start,end,available_mw\n2026-03-02,9999-12-31 23:59-05:00,4\n")
    assert [format_time(schedule.end) for _, schedule in past.inputs()] == ["9999-12-31T23:59:59Z"]
