"""GRIB2 fields at the farms' positions. Needs the package's extra `grib`, which brings ecCodes."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windfan.arrays import Floats, Integers
from windfan.config import Farm, Settings
from windfan.errors import InputError
from windfan.files.columns.timestamps import as_times
from windfan.files.formats.signatures import GRIB
from windfan.files.report import FileReport
from windfan.files.units import UNITS
from windfan.records import DEFAULT_PROVIDER
from windfan.text import counted, listed, quoted

MAX_GRID_POINTS = 50_000_000

# WMO code tables 4.2 (discipline, category, number) and 4.5 (kind of level), which unlike names hold for every centre.
_GROUND, _SEA_LEVEL, _HEIGHT = 1, 101, 103
_WINDS = {(0, 2, 0): "wind_direction", (0, 2, 1): "wind_speed", (0, 2, 2): "wind_u", (0, 2, 3): "wind_v"}
_OTHERS = {
    (0, 0, 0, _HEIGHT, 2): "temperature_2m",
    (0, 3, 0, _GROUND, 0): "surface_pressure",
    (0, 3, 0, _SEA_LEVEL, 0): "pressure_msl",
    (0, 3, 1, _SEA_LEVEL, 0): "pressure_msl",
    (0, 2, 22, _HEIGHT, 10): "wind_gusts_10m",
    (0, 2, 22, _GROUND, 0): "wind_gusts_10m",
}
_UNITS = {"temperature_2m": UNITS["K"], "surface_pressure": UNITS["Pa"], "pressure_msl": UNITS["Pa"]}
_MAX_HEIGHT_M = 300
_KM_PER_DEGREE = 111.2
_NORTH_IS_UP = ("regular_ll", "reduced_ll", "regular_gg", "reduced_gg", "mercator")

_Row = tuple[str, float, float]  # farm, issue time and valid time


def is_grib(path: Path) -> bool:
    try:
        if not path.is_file():  # looking into a pipe would empty it
            return False
        with path.open("rb") as file:
            return file.read(len(GRIB)) == GRIB
    except OSError:
        return False


def read_grib(path: Path, settings: Settings, report: FileReport) -> pd.DataFrame:
    """The canonical weather table, for the farms that have a position inside the grid."""
    farms = [farm for farm in settings.farm if farm.has_position]
    if not farms:
        raise InputError(f"{path}: GRIB is read at the farms' positions, but no farm has a latitude and a longitude")
    rows: dict[_Row, dict[str, float]] = defaultdict(dict)
    grids: dict[str, dict[str, tuple[Integers, Floats]]] = {}
    for field in _fields(path):
        if name := field.variable():
            if (grid := field["md5GridSection"]) not in grids:
                grids[grid] = {farm.id: around for farm in farms if (around := field.around(farm))}
                if "uvRelativeToGrid" in field and field["uvRelativeToGrid"] and field["gridType"] not in _NORTH_IS_UP:
                    report.warn(str(path), "wind is relative to the grid, so directions are off by a fixed angle")
            values, issued_at, time = field.values(), field.time("data"), field.time("validity")
            for farm, (points, weights) in grids[grid].items():
                rows[farm, issued_at, time].setdefault(name, _interpolated(name, values[points], weights))
    if not rows:
        lack = "no farm lies inside its grid" if grids else "it has no wind, temperature or pressure near the ground"
        raise InputError(f"{path}: {lack}")
    if absent := settings.farms.keys() - {farm for farm, _, _ in rows}:
        report.warn(str(path), f"nothing is read for {listed(sorted(absent))}: no position, or one outside the grid")
    frame = _table(rows, settings.nwp_file.provider or DEFAULT_PROVIDER)
    report.note(str(path), "format", f"GRIB2, {counted(len(frame), 'row')} of {listed(frame.columns[4:])}")
    return frame


def _table(rows: dict[_Row, dict[str, float]], provider: str) -> pd.DataFrame:
    farm, issued_at, time = map(np.array, zip(*rows, strict=True))
    keys = pd.DataFrame({"farm": farm, "provider": provider, "issued_at": as_times(issued_at), "time": as_times(time)})
    values = pd.DataFrame(list(rows.values()))
    converted = {name: unit.convert(values[name].to_numpy()) for name, unit in _UNITS.items() if name in values}
    return keys.join(values.assign(**converted))


def _interpolated(name: str, values: Floats, weights: Floats) -> float:
    known = ~np.isnan(values)
    if not known.any():
        return np.nan
    if name.startswith("wind_direction"):
        return float(np.angle(weights[known] @ np.exp(1j * np.radians(values[known])), deg=True) % 360)
    return float(np.average(values[known], weights=weights[known]))


def _fields(path: Path) -> Iterator["_Field"]:
    try:
        import eccodes
    except (ImportError, RuntimeError):
        raise InputError(f"{path}: reading GRIB needs ecCodes; install windfan with its extra: windfan[grib]") from None
    eccodes.codes_grib_multi_support_on()  # NCEP packs u and v into one message
    with path.open("rb") as file:
        try:
            while (handle := eccodes.codes_grib_new_from_file(file)) is not None:
                try:
                    yield _Field(path, eccodes, handle)
                finally:
                    eccodes.codes_release(handle)
        except eccodes.CodesInternalError as error:
            raise InputError(f"{path}: the GRIB file is damaged or not yet complete ({error})") from None
        finally:
            eccodes.codes_grib_multi_support_reset_file(file)


class _Field:
    """One variable at one time, on a grid."""

    def __init__(self, path: Path, eccodes: Any, handle: int) -> None:
        self._path, self._eccodes, self._handle = path, eccodes, handle

    def __contains__(self, key: str) -> bool:
        return bool(self._eccodes.codes_is_defined(self._handle, key))

    def __getitem__(self, key: str) -> Any:
        return self._call("codes_get", key)

    def variable(self) -> str | None:
        if self["edition"] != 2:
            raise InputError(f"{self._path}: is GRIB1; convert it with grib_set -s edition=2")
        if self["numberOfDataPoints"] > MAX_GRID_POINTS:
            raise InputError(f"{self._path}: a grid has more than the limit of {MAX_GRID_POINTS:,} points")
        keys = ("discipline", "parameterCategory", "parameterNumber", "typeOfFirstFixedSurface", "level")
        if not all(key in self for key in keys):
            return None
        discipline, category, number, kind, level = (self._call("codes_get_long", key) for key in keys)
        other = _OTHERS.get((discipline, category, number, kind, level))
        if self["stepType"] != "instant":  # a maximum or minimum over a period shares its variable's number
            return other if other == "wind_gusts_10m" else None
        if (wind := _WINDS.get((discipline, category, number))) and kind == _HEIGHT and 0 < level <= _MAX_HEIGHT_M:
            return f"{wind}_{level}m"
        return other

    def time(self, kind: str) -> float:
        stamp = f"{self[kind + 'Date']:08}{self[kind + 'Time']:04}"
        try:
            return datetime.strptime(stamp, "%Y%m%d%H%M").replace(tzinfo=UTC).timestamp()
        except ValueError:
            raise InputError(f"{self._path}: a field is dated {quoted(stamp)}, which is no time") from None

    def values(self) -> Floats:
        values = self._call("codes_get_values")
        return np.where(values == self["missingValue"], np.nan, values) if self["bitmapPresent"] else np.asarray(values)

    def around(self, farm: Farm) -> tuple[Integers, Floats] | None:
        """The four grid points around a farm, weighted by inverse squared distance (Shepard, 1968)."""
        try:
            points = self._eccodes.codes_grib_find_nearest(self._handle, farm.latitude, farm.longitude, npoints=4)
        except self._eccodes.OutOfAreaError:
            return None
        except self._eccodes.CodesInternalError as error:
            raise InputError(f"{self._path}: a grid of type {self['gridType']} cannot be searched ({error})") from None
        distances_km = np.array([point.distance for point in points])
        # On a projected grid, ecCodes gives the nearest points however far outside the farm is.
        latitudes, longitudes = (np.array([point[key] for point in points]) for key in ("lat", "lon"))
        span = np.hypot(np.ptp(latitudes), np.ptp(np.unwrap(longitudes, period=360)))
        if distances_km.min() > _KM_PER_DEGREE * span + 1:
            return None
        return np.array([point.index for point in points]), 1 / np.maximum(distances_km, 1e-3) ** 2

    def _call(self, function: str, *arguments: str) -> Any:
        try:
            return getattr(self._eccodes, function)(self._handle, *arguments)
        except self._eccodes.CodesInternalError as error:
            raise InputError(f"{self._path}: a GRIB field cannot be decoded ({error})") from None
