from math import isnan, nan

import numpy as np
import pytest
from made_up_forecasts import EVERY, LEADS, START, feed, reading, region_of, sent, settings_for, spread_of, totals
from pydantic import ValidationError

from windfan.records import Upscaling
from windfan.times import HOUR, format_time

MEANS = {"a": 20.0, "b": 40.0, "c": 70.0, "d": 90.0}
AREA = {"id": "inland", "capacity_mw": 400.0, "references": ["a", "b"]}
METERED = sum(MEANS.values())


def issue(engine, unfit=(), silent=(), now=START):
    """Each farm's present power is the same as its forecast."""
    records = [reading(farm, now, mean, farm not in unfit) for farm, mean in MEANS.items() if farm not in silent]
    (total,) = totals(engine, [*records, *(sent(farm, now, mean) for farm, mean in MEANS.items())])
    return total


def test_an_area_is_scaled_as_in_nielsens_table():
    """Area 3 of his table 7.1: 17.28 MW at 1445 h stand for 76.9 MW more at 1756 h."""
    area = {"id": "three", "capacity_mw": 76.9, "utilisation": 1756 / 8766}
    engine = region_of([{"id": "a", "capacity_mw": 17.28}], unmetered=[area], utilisation={"a": 1445 / 8766})
    (total,) = totals(engine, [reading("a", START, 4.0), sent("a", START, 5.0, 1.0)])
    factor = (17.28 * 1445 + 76.9 * 1756) / (17.28 * 1445)
    assert total.expected.mean == pytest.approx(5 * factor)
    assert total.present_mw == pytest.approx(4 * factor)
    assert total.capacity_mw == pytest.approx(17.28 + 76.9)


@pytest.mark.parametrize(
    ("unfit", "substitutes", "share"),
    [
        ("", {}, 0.3),
        ("a", {"a": "c"}, 0.55),
        ("ac", {"a": "d"}, 0.65),
        ("acd", {"a": None}, 0.4),
        ("abcd", {"a": None, "b": None}, 0.3),
    ],
)
def test_an_unfit_reference_gives_way_to_its_substitutes_and_then_to_the_other_references(unfit, substitutes, share):
    total = issue(region_of("abcd", unmetered=[AREA], substitutes={"a": ["c", "d"]}), unfit)
    assert total.substitutes == substitutes
    assert total.expected.mean == pytest.approx(METERED + 400 * share)
    assert total.present_mw == pytest.approx(METERED + 400 * share)


def test_a_reference_that_falls_silent_is_substituted_until_it_is_back():
    engine = region_of("abcd", unmetered=[AREA], substitutes={"a": "c"})
    issued = [issue(engine, silent=silent, now=START + n * EVERY) for n, silent in enumerate(["", "a", "", "abcd"])]
    assert [total.substitutes for total in issued[:3]] == [{}, {"a": "c"}, {}]
    assert issued[1].present_mw == pytest.approx((40 + 70 + 90) * 4 / 3 + 400 * 0.55)
    assert isnan(issued[3].present_mw)


def test_a_references_curtailment_does_not_spread_to_the_area():
    engine = region_of("a", unmetered=[{"id": "inland", "capacity_mw": 200.0}])
    (total,) = totals(engine, [reading("a", START, 60.0), sent("a", START, 60.0, limit=10.0)])
    assert total.expected.mean == pytest.approx(10 + 120)


def test_capacity_changes_at_its_date_within_the_horizon_and_an_order_overrules_the_settings():
    changes = [{"start": format_time(START + 2 * HOUR), "capacity_mw": 500.0}]
    engine = region_of("abcd", unmetered=[AREA | {"changes": changes}])
    order = Upscaling("west", "inland", START, START + 4 * HOUR, 0.0)
    feed(engine, [order, order, Upscaling("west", "no such area", START, START, 1.0)])
    total, unmetered = issue(engine), np.array([400, 400, 500, 500, 0, 0])
    assert total.capacity_mw == pytest.approx(400 + unmetered)
    assert total.expected.mean == pytest.approx(METERED + 0.3 * unmetered)


def test_an_order_changes_the_utilisation():
    engine = region_of("abcd", unmetered=[AREA], utilisation={"a": 0.2, "b": 0.4})
    assert issue(engine).expected.mean == pytest.approx(METERED + 120)
    feed(engine, [Upscaling("west", "inland", START, START, nan, 0.15)])
    assert issue(engine, now=START + EVERY).expected.mean == pytest.approx(METERED + 60)


def test_upscaling_widens_the_quantiles_beyond_scaling_them_and_more_so_where_references_disagree():
    def last_spread(means, **region):
        times = range(START, START + 100 * EVERY, EVERY)
        records = [sent(farm, now, mean) for now in times for farm, mean in zip("ab", means, strict=True)]
        return spread_of(totals(region_of("ab", **region), records)[-1])[-1]

    scaled, area = 3 * last_spread([50, 50]), [AREA]
    assert 1.1 * scaled < last_spread([50, 50], unmetered=area) < last_spread([30, 70], unmetered=area) / 1.5


def test_intervals_cover_the_total_of_sites_that_were_never_measured():
    """Three of twelve like sites are metered. Each has its own forecast, and errors that are half its own."""
    random, issues = np.random.default_rng(1), 500
    shape, common = (issues, LEADS, 12), (issues, LEADS, 1)
    means = random.uniform(35, 65, common) + 10 * random.standard_normal(shape)
    power = means + 4 * random.standard_normal(common) + 4 * random.standard_normal(shape)
    records = []
    for number in range(issues):
        now = START + number * EVERY
        for site, farm in enumerate("abc"):
            records.append(sent(farm, now, means[number, :, site], 4 * np.sqrt(2)))
            records += [reading(farm, now + HOUR * (k + 1), power[number, k, site]) for k in range(LEADS)]
    issued = totals(region_of(unmetered=[{"id": "rest", "capacity_mw": 900.0}]), records)
    low, _, high = np.array([total.expected.quantiles for total in issued[100:]]).transpose(2, 0, 1)
    outcomes = power[100:].sum(axis=2)
    assert ((low <= outcomes) & (outcomes <= high)).mean() == pytest.approx(0.82, abs=0.06)


@pytest.mark.parametrize(
    ("region", "cause"),
    [
        ({"unmetered": [AREA | {"references": ["x"]}]}, 'references names "x"'),
        ({"unmetered": [AREA, AREA]}, 'names "inland" 2 times'),
        ({"unmetered": [AREA | {"utilisation": 0.3}], "utilisation": {"a": 0.3}}, '"b" is upscaled from'),
        ({"unmetered": [AREA | {"utilisation": 2000}]}, "less than or equal to 1"),
        ({"unmetered": [AREA | {"changes": [{"start": "2026-01-01"}]}]}, "needs capacity_mw or utilisation"),
        ({"unmetered": [AREA | {"changes": [{"start": 2026, "capacity_mw": 1}]}]}, "not a date"),
        ({"substitutes": {"a": ["a"]}}, "its own substitute"),
        ({"substitutes": {"a": ["b", "c", "d"]}}, "at most 2"),
        ({"scenarios": {"horizons": "week"}}, 'scenarios of "week", but the horizons are day'),
    ],
)
def test_settings_that_make_no_sense_are_refused(region, cause):
    with pytest.raises(ValidationError, match=cause):
        settings_for("abcd", **region)
