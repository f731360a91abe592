import numpy as np
import pytest

from windfan.config.site import Site
from windfan.point.physical import equivalent_speed, physical_curve


def test_a_users_curve_is_taken_in_any_unit_and_losses_lower_it():
    curve = [(3, 0), (8, 1500), (13, 3000)]
    speeds = np.array([1.0, 8.0, 18.0, 45.0])
    lossless = physical_curve(speeds, Site(turbine_curve=curve, wake_losses=0, other_losses=0))
    lossy = physical_curve(speeds, Site(turbine_curve=curve, wake_losses=0.1, other_losses=0.05))
    assert lossless == pytest.approx([0, 0.5, 1, 0], abs=0.002)
    assert lossy == pytest.approx([0, 0.95 * (8 * 0.9 ** (1 / 3) - 3) / 10, 0.95, 0], abs=0.003)


def test_the_equivalent_speed_of_a_share_gives_that_share():
    shares = np.array([0.02, 0.3, 0.9])
    assert physical_curve(equivalent_speed(shares), Site()) == pytest.approx(shares, abs=1e-6)
