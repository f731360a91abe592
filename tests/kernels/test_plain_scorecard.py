import numpy as np
import pytest
import scoringrules

from windfan.service.metrics.scorecard import SCORES, _scores

CAPACITY_MW = 40.0


@pytest.mark.plain_version_of("service.metrics.scorecard._scores")
@pytest.mark.parametrize("outcome", [0.0, 3.0, 17.5, 36.0, CAPACITY_MW])
def test_a_forecasts_live_scores_are_shares_of_capacity(outcome):
    quantiles = np.sort(np.random.default_rng(0).uniform(2, 48, 19)).clip(0, CAPACITY_MW).astype(np.float32)
    mean, levels = 21.0, np.arange(1, 20) / 20
    pinball = scoringrules.quantile_score(outcome, quantiles, levels, backend="numpy").mean()
    assert dict(zip(SCORES, _scores(mean, quantiles, outcome, CAPACITY_MW), strict=True)) == pytest.approx(
        {
            "count": 1,
            "overforecast": max(mean - outcome, 0) / CAPACITY_MW,
            "absolute_error": abs(mean - outcome) / CAPACITY_MW,
            "pinball_loss": pinball / CAPACITY_MW,
            "covered": float(quantiles.min() <= outcome <= quantiles.max()),
        }
    )
