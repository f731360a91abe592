import numpy as np
import pytest

from windfan.engine.horizon import _statuses, _with_and_without
from windfan.records import Status


@pytest.mark.plain_version_of("engine.horizon._statuses")
@pytest.mark.parametrize("is_silent", [False, True])
def test_a_leads_status_is_the_first_that_applies(is_silent):
    random = np.random.default_rng(0)
    speed, seen = random.choice(np.array([np.nan, 0, 8], np.float32), 60), random.integers(28, 33, 60)
    rules = {Status.NO_NWP: np.isnan(speed), Status.NO_SCADA: is_silent, Status.LEARNING: seen < 30}
    expected = np.select(list(rules.values()), list(rules), Status.NORMAL)
    assert _statuses(speed, is_silent, seen, 30).tolist() == expected.tolist()


@pytest.mark.plain_version_of("engine.horizon._with_and_without")
@pytest.mark.parametrize("gaps", [0.0, 0.4, 1.0])
def test_leads_are_parted_in_order_by_whether_a_column_has_a_value(gaps):
    table = np.where(np.random.default_rng(0).random((60, 3)) < gaps, np.nan, 0.5).astype(np.float32)
    leads = np.arange(5, 60, 2)
    known = np.isfinite(table[leads, 1])
    parts = _with_and_without(table, 1, leads)
    assert [part.tolist() for part in parts] == [leads[known].tolist(), leads[~known].tolist()]
