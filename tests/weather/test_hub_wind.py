"""The forecast wind at hub height, in standard air."""

from math import log

import numpy as np
import pytest

from windfan.config.site import Site
from windfan.weather.air import density_gain, surface_pressure
from windfan.weather.profile import hub_wind
from windfan.weather.variables import winds


def hub_speed(site, **values):
    variables = {name: np.array([value], float) for name, value in values.items()}
    return float(np.hypot(*hub_wind(winds(variables), variables, site))[0])


@pytest.mark.parametrize("roughness", [0.0002, 0.03, 0.4])
def test_one_height_is_scaled_by_the_logarithmic_profile(roughness):
    expected = 5 * log(80 / roughness) / log(10 / roughness)
    assert hub_speed(Site(hub_height_m=80, roughness_m=roughness), wind_speed_10m=5) == pytest.approx(
        expected, rel=0.012
    )


def test_two_heights_give_their_own_shear_and_an_empty_one_is_done_without():
    site = Site(hub_height_m=120)
    assert hub_speed(site, wind_speed_10m=4, wind_speed_100m=8) == pytest.approx(8 * 1.2 ** log(2, 10), rel=1e-3)
    assert hub_speed(site, wind_speed_10m=4, wind_speed_100m=np.nan) == hub_speed(site, wind_speed_10m=4)


def test_stable_air_has_more_shear_and_unstable_air_less():
    def with_warming(kelvin):
        return hub_speed(Site(), wind_speed_10m=6, temperature_2m=10, temperature_80m=10 - 0.0098 * 78 + kelvin)

    assert with_warming(0) == pytest.approx(hub_speed(Site(), wind_speed_10m=6))
    assert with_warming(-1) < with_warming(0) < with_warming(1)
    # Ri = 9.81 · (1 / 78) · 10² / (283.15 · 6²) = 0.001234, so 10 m / L = 0.01242 and ψ = −5z / L.
    assert with_warming(1) == pytest.approx(6 * (log(3000) + 0.559) / (log(333.3) + 0.0621), rel=2e-3)


def test_density_follows_the_gas_law():
    gain = density_gain(np.array([-10.0, 15.0]), np.array([950.0, 1013.25]), Site())
    assert 1.225 * gain**3 == pytest.approx([95000 / (287.05 * 263.15), 1.225], rel=1e-3)


def test_without_pressure_the_elevation_gives_the_standard_atmosphere():
    site = Site(elevation_m=2000)
    assert 1.225 * density_gain(None, None, site) ** 3 == pytest.approx(1.0065, rel=1e-3)  # ISO 2533's table
    assert surface_pressure({"pressure_msl": np.array([1013.25])}, site) == pytest.approx(794.95, rel=1e-3)
