"""Pinball loss on La Haute Borne with one weather provider, two, and two with a third that sends noise.

Its weather is reanalysis, so the figures compare the set-ups and say nothing of day-ahead accuracy.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from public_data import DATA

FARM = DATA / "la-haute-borne"
CAPACITY_MW = 8.2
LEVELS = np.arange(1, 20) / 20


def pinball(out: Path, *weather: Path) -> pd.Series:
    """By horizon, from March on, as a share of capacity."""
    command = [sys.executable, "-m", "windfan", "backtest", FARM / "windfan.toml", "--out", out, "--from", "2014-03-01"]
    subprocess.run([*command, *(word for path in weather for word in ("--nwp", path))], check=True, capture_output=True)
    scada = pd.read_csv(FARM / "scada.csv.gz", parse_dates=["time"], index_col="time").power_mw.clip(0, CAPACITY_MW)
    losses = {}
    for horizon, rows in pd.read_parquet(out / "forecasts.parquet").groupby("horizon"):
        means = scada.resample((rows.time - rows.issued_at).min(), closed="right", label="right").mean()
        miss = means.reindex(rows.time).to_numpy()[:, None] - rows.filter(regex=r"^q\d").to_numpy()
        losses[horizon] = np.nanmean(np.maximum(LEVELS * miss, (LEVELS - 1) * miss)) / CAPACITY_MW
    return pd.Series(losses)


def main() -> None:
    era5, merra2 = FARM / "nwp.csv.gz", FARM / "nwp-merra2.csv.gz"
    with tempfile.TemporaryDirectory() as name:
        out, runs, random = Path(name), pd.read_csv(era5), np.random.default_rng(0)
        winds = {column: random.normal(0, 5, len(runs)).round(2) for column in runs.filter(like="wind_")}
        runs.assign(provider="noise", **winds).to_csv(noise := out / "noise.csv", index=False)
        cases = {"ERA5": [era5], "MERRA-2": [merra2], "both": [era5, merra2], "both and noise": [era5, merra2, noise]}
        losses = pd.DataFrame({case: pinball(out, *files) for case, files in cases.items()})
    print(losses.T.round(5))
    best = losses[["ERA5", "MERRA-2"]].min(axis=1)
    sys.exit(bool((losses["both"] > best).any() or (losses["both and noise"] > 1.01 * losses["both"]).any()))


if __name__ == "__main__":
    main()
