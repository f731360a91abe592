"""The regression by lead, and the power curve, against batch solutions and known truths."""

import numpy as np
import pytest

from windfan.config import Farm, Horizon
from windfan.point.columns import Cases, Column
from windfan.point.curve import ForecastCurve
from windfan.point.physical import physical_curve
from windfan.point.regression import POOLED_LEADS, RIDGE, Regression, solve_normal_equations
from windfan.point.terms import Terms
from windfan.records import Status
from windfan.times import DAY

FARM = Farm(id="toy", capacity_mw=1.0)
COLUMNS = [Column.ONE, Column.CURVE, Column.LAST]
PRIOR = np.array([0.0, 1.0, 0.0])


def regression(leads=1, every="24h", memory=50 * DAY):
    terms = Terms(tuple(COLUMNS), {Column.CURVE: 1.0}, np.ones(leads), Column.MEAN_FULL, Status.NORMAL)
    return Regression(terms, Horizon(name="day", step="6h", length=f"{6 * leads}h", every=every), memory)


def issue(inputs):
    table = np.full((len(inputs), len(Column)), np.nan, np.float32)
    table[:, COLUMNS] = inputs
    return Cases(np.zeros(len(inputs), np.int64), np.arange(len(inputs)), table)


def random_history(issues, leads, seed=0):
    random = np.random.default_rng(seed)
    inputs = random.random((issues, leads, len(COLUMNS)), np.float32)
    inputs[..., 0] = 1
    return inputs, (inputs @ [0.1, 0.5, 0.2] + random.normal(0, 0.05, (issues, leads))).astype(np.float32)


def teach(model, inputs, outcomes):
    for rows, actual in zip(inputs, outcomes, strict=True):
        model.learn(issue(rows), actual)
    return model


def test_each_lead_equals_weighted_ridge_least_squares_on_the_leads_that_it_pools():
    inputs, outcomes = random_history(120, 12)
    model = teach(regression(12), inputs, outcomes)
    roots = np.exp(-np.arange(120)[::-1] / 50 / 2)[:, None]
    for lead, reach in ((0, 0), (2, 0), (4, 1), (11, min(POOLED_LEADS, 3))):
        pooled = slice(lead - reach, lead + reach + 1)
        rows = np.vstack([*(roots[..., None] * inputs[:, pooled]), np.sqrt(RIDGE) * np.eye(3)])
        targets = np.concatenate([*(roots * outcomes[:, pooled]), np.sqrt(RIDGE) * PRIOR])
        assert model.coefficients[lead] == pytest.approx(np.linalg.lstsq(rows, targets)[0], abs=1e-6)


def test_a_month_of_constant_input_does_not_wind_it_up():
    model = teach(regression(every="1h", memory=2 * DAY), np.tile([1, 0, 0], (720, 1, 1)), np.zeros((720, 1), "f"))
    assert model.coefficients[0] == pytest.approx(PRIOR, abs=1e-6)
    teach(model, np.tile([1, 0.01, 0.01], (24, 1, 1)), np.full((24, 1), 0.1, "f"))
    assert model.coefficients[0] == pytest.approx(PRIOR, abs=0.1)


def test_it_forgets_as_fast_however_often_forecasts_are_issued():
    def after_a_change(every, per_day):
        model = regression(every=every, memory=20 * DAY)
        for days, power in ((100, 0.2), (20, 0.6)):
            teach(model, np.tile([1, 0, 0], (days * per_day, 1, 1)), np.full((days * per_day, 1), power, "f"))
        return model.forecast(issue([[1, 0, 0]]))[0]

    expected = 0.6 - 0.4 / np.e
    assert [after_a_change("6h", 4), after_a_change("1h", 24)] == pytest.approx([expected, expected], abs=0.01)


def test_a_case_that_lacks_a_term_is_neither_learned_nor_forecast():
    model, lacking = regression(), issue([[1, 0.5, np.nan]])
    model.learn(lacking, np.ones(1, np.float32))
    assert not model.gram.any()
    assert np.isnan(model.forecast(lacking)).all()


def test_the_compiled_solver_agrees_with_lapack():
    rows = np.random.default_rng(0).normal(size=(40, 18))
    matrix, vector, solution = rows.T @ rows, rows[0], np.empty(18)
    solve_normal_equations(np.vstack([matrix, vector]), solution)
    assert solution == pytest.approx(np.linalg.solve(matrix, vector))


def winds(speed, direction):
    return (-(speed * part(np.radians(direction))).astype(np.float32) for part in (np.sin, np.cos))


def test_the_curve_begins_as_the_physical_one():
    speed = np.arange(0, 30, 0.75)
    assert ForecastCurve(FARM).forecast(*winds(speed, 40)) == pytest.approx(physical_curve(speed, FARM), abs=1e-5)


def test_the_curve_learns_a_sheltered_direction():
    def truth(speed, direction):
        return physical_curve(speed * (0.9 + 0.15 * np.cos(np.radians(direction - 270))), FARM)

    random, curve = np.random.default_rng(0), ForecastCurve(FARM)
    speed, direction = random.uniform(0, 16, 60_000), random.uniform(0, 360, 60_000)
    curve.learn(*winds(speed, direction), (truth(speed, direction) + random.normal(0, 0.1, 60_000)).astype("f"), 1.0)
    speed, direction = np.array([5.0, 9, 9, 9, 12]), np.array([0, 90, 180, 270, 359])
    assert curve.forecast(*winds(speed, direction)) == pytest.approx(truth(speed, direction), abs=0.025)
