"""The air's density, which the wind's power is proportional to."""

import numpy as np

from windfan.arrays import Floats
from windfan.config.site import Site
from windfan.weather.variables import Variables

# The standard atmosphere (ISO 2533).
ZERO_CELSIUS = 273.15
SEA_LEVEL_KELVIN = 288.15
SEA_LEVEL_HPA = 1013.25
LAPSE_RATE = 0.0065  # K/m
_PRESSURE_EXPONENT = 5.256


def _pressure_ratio(height_m: float) -> float:
    """At this height, to that at sea level."""
    return float((1 - LAPSE_RATE * height_m / SEA_LEVEL_KELVIN) ** _PRESSURE_EXPONENT)


def surface_pressure(variables: Variables, site: Site) -> Floats | None:
    """In hPa, as given or brought up from sea level."""
    if "surface_pressure" in variables or "pressure_msl" not in variables:
        return variables.get("surface_pressure")
    return variables["pressure_msl"] * _pressure_ratio(site.elevation_m)


def density_gain(celsius: Floats | None, hpa: Floats | None, site: Site) -> Floats:
    """(ρ / ρ₀)^⅓, which turns a wind speed into the one that gives the same power in standard air (IEC 61400-12-1).

    ρ ∝ p / T at the ground. What the weather leaves out is taken from the standard atmosphere at the site.
    """
    usual_kelvin = SEA_LEVEL_KELVIN - LAPSE_RATE * site.elevation_m
    kelvin = _or_else(None if celsius is None else celsius + ZERO_CELSIUS, usual_kelvin)
    pressure = _or_else(hpa, SEA_LEVEL_HPA * _pressure_ratio(site.elevation_m))
    return np.asarray(np.cbrt(pressure / SEA_LEVEL_HPA * SEA_LEVEL_KELVIN / kelvin))


def _or_else(values: Floats | None, usual: float) -> Floats:
    return np.array(usual) if values is None else np.where(np.isnan(values), usual, values)
