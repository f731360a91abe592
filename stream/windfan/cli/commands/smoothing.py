import json
import sys
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from windfan.cli.options import Config, Scada
from windfan.errors import InputError
from windfan.times import format_duration

if TYPE_CHECKING:
    from windfan.config import Farm, Horizon, Settings
    from windfan.evaluation.smoothing.ratios import Smoothing

MAX_SITES = 4000  # as many as Focken took for a whole country

Backtest = Annotated[Path, typer.Argument(metavar="DIR", help="The folder that `windfan backtest` wrote to.")]
Sites = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Settings whose farms are a planned set of sites, with positions.")
]


def smoothing(
    config: Config,
    backtest: Backtest,
    region: Annotated[str | None, typer.Option(metavar="ID", help="Only this region's farms.")] = None,
    horizon: Annotated[str | None, typer.Option(metavar="NAME", help="By default, the first.")] = None,
    sites: Sites = None,
    scada: Scada = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Fit the correlation of errors against distance, and say how much of a farm's error is left in a total."""
    from windfan.config import load_settings
    from windfan.evaluation.smoothing import ratios as method
    from windfan.evaluation.smoothing.errors import errors_by_band
    from windfan.files.history import read_history

    settings = load_settings(config)
    farms, planned = _farms(settings, region, config), [] if sites is None else _planned(sites)
    chosen = _horizon(settings, farms, horizon)
    history = read_history(settings, scada or None, [], None)
    for warning in history.warnings:
        print(f"windfan: {warning}", file=sys.stderr)
    found = [method.smoothing(errors, farms, planned) for errors in errors_by_band(backtest, history, farms, chosen)]
    if all(isnan(band.mean_correlation) for band in found):
        raise InputError(f"no two farms have {method.MIN_CASES} errors in common. Are these the backtest's records?")
    if as_json:
        print(json.dumps([_row(band) for band in found], indent=1))
    else:
        _print_table(found, bool(planned))


def _farms(settings: "Settings", region: str | None, config: Path) -> list["Farm"]:
    if region is not None and region not in settings.regions:
        raise InputError(f'--region: "{region}" is not in {config}')
    farms = list(settings.farm) if region is None else settings.farms_in(settings.regions[region])
    if not 2 <= len(farms) <= MAX_SITES:
        raise InputError(f"smoothing needs from 2 to {MAX_SITES} farms, not {len(farms)}")
    return farms


def _planned(path: Path) -> list["Farm"]:
    from windfan.config import load_settings

    sites = list(load_settings(path).farm)
    if len(sites) > MAX_SITES:
        raise InputError(f"{path}: has {len(sites)} sites, and the limit is {MAX_SITES}")
    for site in sites:
        if site.latitude is None or site.longitude is None:
            raise InputError(f"{path}: {site.id} needs a latitude and a longitude")
    return sites


def _horizon(settings: "Settings", farms: list["Farm"], name: str | None) -> "Horizon":
    horizons = {horizon.name: horizon for horizon in settings.horizons_shared_by(farms)}
    if name is not None and name not in horizons:
        raise InputError(f'--horizon "{name}" is not one of {", ".join(horizons)}')
    return horizons[name or next(iter(horizons))]


def _row(band: "Smoothing") -> dict[str, object]:
    figures = {
        "mean_correlation": band.mean_correlation,
        "nearby": band.curve.nearby,
        "range_km": band.curve.range_km,
        "ratio_seen": band.seen,
        "ratio_from_correlations": band.from_correlations,
        "ratio_from_curve": band.from_curve,
        "ratio_planned": band.planned,
    }
    return {
        "first_lead_minutes": band.first_lead // 60,
        "last_lead_minutes": band.last_lead // 60,
        "cases": band.cases,
        "fitted": band.is_fitted,
        **{name: None if isnan(value) else round(value, 4) for name, value in figures.items()},
    }


def _print_table(found: list["Smoothing"], with_planned: bool) -> None:
    lines = [["leads to", "cases", "mean r", "r nearby", "range km", "seen", "from r", "from curve", "planned"]]
    for band in found:
        shares = band.mean_correlation, band.curve.nearby, band.seen, band.from_correlations, band.from_curve
        cells = ["-" if isnan(share) else f"{share:.2f}" for share in (*shares, band.planned)]
        lead, range_km = format_duration(band.last_lead), f"{band.curve.range_km:.0f}"
        lines.append([lead, str(band.cases), *cells[:2], range_km, *cells[2:]])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)][: None if with_planned else -1]
    for line in lines:
        print("  ".join(map(str.rjust, line, widths)))
    print("The curve is r = nearby * exp(-distance / range). The ratios are the total's error over a farm's.")
    if not all(band.is_fitted for band in found):
        print("Too few farms have a latitude and longitude to fit it, so it is that of northern Germany.")
