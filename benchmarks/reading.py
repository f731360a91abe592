"""CPU time to read SCADA files of two sizes, beside pandas told exactly what the file is. Fails unless it is linear."""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from windfan.config import Settings
from windfan.files.inputs.scada import read_scada
from windfan.files.report import FileReport

SIZES = (100_000, 1_000_000)
MAX_GROWTH = 15  # for ten times the rows; caches and sorting take the rest
ZONE = "Europe/Berlin"
SETTINGS = Settings.model_validate({"farm": [{"id": "north", "capacity_mw": 10.0}], "scada_file": {"timezone": ZONE}})


def records(rows):
    random = np.random.default_rng(0)
    times = pd.date_range("2012-01-01", periods=rows, freq="5min", tz="UTC")
    signals = {"power_mw": 10, "wind_speed": 25, "wind_direction": 360}
    values = {name: random.uniform(0, top, rows).round(4 if name == "power_mw" else 2) for name, top in signals.items()}
    return pd.DataFrame({"farm": "north", "time": times, **values})


def canonical(frame, path):
    frame.assign(time=np.datetime_as_string(frame["time"].to_numpy("datetime64[s]"), timezone="UTC")).to_csv(
        path, index=False
    )
    return lambda: pd.to_datetime(pd.read_csv(path)["time"], format="ISO8601")


def spreadsheet(frame, path):
    """With a title, semicolons, decimal commas, local day-first times and an empty row."""
    local = frame.assign(time=frame["time"].dt.tz_convert(ZONE).dt.tz_localize(None).dt.strftime("%d.%m.%Y %H:%M"))
    path.write_text("Export\n" + local.to_csv(sep=";", decimal=",", index=False) + "\n")

    def by_pandas():
        times = pd.read_csv(path, sep=";", decimal=",", skiprows=1)["time"]
        return pd.to_datetime(times, format="%d.%m.%Y %H:%M").dt.tz_localize(ZONE, ambiguous="infer")

    return by_pandas


def cpu_seconds(job):
    spans = []
    for _ in range(2):
        start = time.process_time()
        job()
        spans.append(time.process_time() - start)
    return min(spans)


def main():
    is_linear = True
    with TemporaryDirectory() as folder:
        path = Path(folder, "scada.csv")
        for form in (canonical, spreadsheet):
            ours = []
            for rows in SIZES:
                rival = cpu_seconds(form(records(rows), path))
                ours.append(cpu_seconds(lambda: read_scada([path], SETTINGS, FileReport())))
                print(f"{form.__name__:12} {rows:9,} rows  {ours[-1]:6.2f} s  {ours[-1] / rival:4.1f} times pandas")
            print(f"{form.__name__:12} ten times the rows take {ours[1] / ours[0]:.1f} times as long")
            is_linear &= ours[1] / ours[0] <= MAX_GROWTH
    return 0 if is_linear else 1


if __name__ == "__main__":
    sys.exit(main())
