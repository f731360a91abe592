import numpy as np
import pytest
from msgspec.structs import replace
from small_farm import HOURS, START, engine_for, feed, flags, forecasts, played, run, scada, simulated

from windfan.records import Measurement, Schedule, Tick
from windfan.times import DAY, HOUR

NAN = float("nan")


def schedule(start, end, given=0, **limits):
    return Schedule("north", START + given * HOUR, START + round(start * HOUR), START + round(end * HOUR), **limits)


def at_six(*records):
    """In 12 m/s; the leads are the hours that end at 7 to 30."""
    return forecasts(feed(engine_for(HOURS), run(12.0), *records, Tick(START + 6 * HOUR)))[-1]


def test_without_a_limit_there_is_no_possible_power():
    assert at_six(schedule(40, 50, setpoint_mw=3.0)).possible is None


def test_turbines_out_of_service_scale_the_scheduled_hours():
    forecast = at_six(schedule(8, 10.5, available_mw=5.0))
    assert (forecast.expected.mean / forecast.possible.mean)[:6] == pytest.approx([1, 1, 0.5, 0.5, 0.75, 1])
    assert forecast.possible.quantiles.tolist() == at_six().expected.quantiles.tolist()


def test_a_setpoint_caps_the_quantiles_and_the_mean_is_that_of_the_capped_distribution():
    forecast = at_six(schedule(6, 7, setpoint_mw=8.0))
    assert forecast.expected.quantiles[0] == pytest.approx(np.minimum(forecast.possible.quantiles[0], 8.0))
    assert forecast.expected.mean[0] == pytest.approx(forecast.expected.quantiles[0].mean(), abs=0.25)
    assert forecast.expected.mean[0] < 8.0


def test_a_later_order_overrules_an_earlier_one():
    forecast = at_six(schedule(7, 8, given=2, setpoint_mw=10.0), schedule(6, 9, given=1, setpoint_mw=0.0))
    assert (forecast.expected.quantiles[:4, -1] > 0).tolist() == [False, True, False, True]


def test_reported_availability_lasts_and_a_reported_setpoint_lasts_as_long_again():
    reduced = at_six(scada(360, 4.0, available_mw=5.0))
    assert reduced.expected.quantiles.max() <= 5.0 < reduced.possible.mean.min()
    held = at_six(*(scada(minute, 3.0, setpoint_mw=3.0) for minute in range(180, 365, 5)))
    assert (held.expected.quantiles[:5, -1] <= 3.0).tolist() == [True, True, True, False, False]


def test_a_schedule_says_when_a_reported_outage_ends():
    forecast = at_six(schedule(0, 8, available_mw=5.0), scada(360, 4.0, available_mw=5.0))
    assert (forecast.expected.mean / forecast.possible.mean)[:4] == pytest.approx([0.5, 0.5, 1, 1])


def limited(record, kind, declared):
    if kind == "setpoint_mw":
        record = replace(record, power_mw=min(record.power_mw, 3.0))
    else:
        record = replace(record, power_mw=0.3 * record.power_mw)
    return replace(record, **{kind: 3.0}) if declared else record


@pytest.mark.parametrize(
    ("kind", "in_scada", "anemometer", "methods"),
    [
        ("setpoint_mw", True, True, []),
        ("setpoint_mw", False, False, []),
        ("setpoint_mw", True, False, ["samples"]),
        ("available_mw", False, True, ["samples"]),
    ],
)
def test_six_weeks_under_a_declared_limit_leave_forecasts_within_five_percent(kind, in_scada, anemometer, methods):
    free, held = (engine_for(HOURS, scada_step="1h", methods=methods) for _ in range(2))
    start, end = START + 60 * DAY, START + 102 * DAY
    timed = [
        (time, replace(record, wind_speed=NAN, wind_speed_2=NAN))
        if isinstance(record, Measurement) and not anemometer
        else (time, record)
        for time, record in simulated(free, 109)
    ]
    other = [
        (time, limited(record, kind, in_scada) if isinstance(record, Measurement) and start < time <= end else record)
        for time, record in timed
    ]
    orders = [] if in_scada else [(START, Schedule("north", START, start, end, **{kind: 3.0}))]
    outputs = played(free, timed), played(held, orders + other)
    usual, after = (
        np.array([each.expected.mean for each in forecasts(out) if each.issued_at > end]) for out in outputs
    )
    assert np.abs(after - usual).mean() < 0.05 * usual.mean()
    assert not [flag for flag in flags(outputs[1]) if flag.severity == "fault" and flag not in flags(outputs[0])]


@pytest.mark.parametrize("own", [-9999.0, 10.0])
def test_a_schedule_counts_once_whatever_scada_says_of_availability(own):
    order = schedule(0, 12, available_mw=5.0)
    plain, other = at_six(order, scada(360, 4.5)), at_six(order, scada(360, 4.5, available_mw=own))
    assert other.expected.mean.tolist() == plain.expected.mean.tolist()


def test_a_backdated_order_does_not_reach_into_earlier_forecasts():
    assert at_six(schedule(0, 12, given=7, setpoint_mw=1.0)).possible is None


def test_an_order_that_has_to_make_room_is_flagged_and_a_repeat_takes_none():
    orders = [schedule(hour, hour + 1, setpoint_mw=1.0) for hour in range(4097)]
    (dropped,) = feed(engine_for(HOURS), *orders, orders[-1])
    assert (dropped.signal, dropped.time) == ("schedule", START)
