"""Writes small files, and reads them as a 10 MW farm called north would."""

from windfan.config import Settings
from windfan.files.inputs.scada import read_scada
from windfan.files.report import FileReport


def settings_with(step="10min", farms=("north",), **tables):
    farm = [{"id": name, "capacity_mw": 10.0, "scada_step": step} for name in farms]
    return Settings.model_validate({"farm": farm, **tables})


def written(folder, content, name="scada.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(folder, content, step="10min", farms=("north",), **hints):
    """The canonical table, and the warnings as one text."""
    report = FileReport()
    scada = read_scada([written(folder, content)], settings_with(step, farms, scada_file=hints), report)
    return scada, "\n".join(report.warnings)


def clock(times, spelling="%Y-%m-%d %H:%M"):
    return times.dt.strftime(spelling).tolist()
