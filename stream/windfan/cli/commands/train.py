import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from windfan.cli.options import LOCAL_REDIS, Config, Nwp, Redis, Scada
from windfan.errors import InputError
from windfan.times import format_time

if TYPE_CHECKING:
    from windfan.files.history import History

Schedules = Annotated[
    list[Path] | None, typer.Option(metavar="PATH", help="Availability and curtailment file, in place of [data]'s.")
]


def train(
    config: Config, scada: Scada = None, nwp: Nwp = None, schedules: Schedules = None, redis: Redis = LOCAL_REDIS
) -> None:
    """Learn from history and store the state, so that the first live forecast is a good one."""
    from windfan.cli.progress import progress_bar
    from windfan.config import load_settings
    from windfan.files.history import read_history
    from windfan.service import training
    from windfan.service.connections import RedisAccess

    settings, store = load_settings(config), RedisAccess.from_environment(redis)
    history = read_history(settings, scada or None, nwp or None, schedules or None)
    for warning in history.warnings:
        print(f"windfan: {warning}", file=sys.stderr)
    farms, until = _extent(history, int(time.time()) + settings.service.max_ahead)
    if not farms:
        raise InputError(
            f"{config}: there are no SCADA records to learn from. Name files under [data], or give --scada."
        )
    with progress_bar("Learning", sum(map(history.count, farms))) as show_progress:
        training.train(settings, store, history.records, until, farms, show_progress)
    print(f"Trained {len(farms)} of {len(settings.farms)} farms up to {format_time(until)}.")
    if len(farms) < len(settings.farms):
        print("The others have no SCADA records in these files, and keep their state, as do their regions.")
    print(f"The state is in {store}; a worker takes it up within seconds, or when it starts.")


def _extent(history: "History", latest: int) -> tuple[list[str], int]:
    """The farms that have records, and the last record's time. One dated ahead would silence every farm until then."""
    from windfan.files.columns.timestamps import as_seconds

    if not len(history.scada):
        return [], 0
    times = as_seconds(history.scada["time"])
    past = times <= latest
    if not past.all():
        count, last = int((~past).sum()), format_time(int(times.max()))
        print(f"windfan: SCADA records dated in the future are left out: {count}, up to {last}", file=sys.stderr)
    measured = set(history.scada["farm"][past].unique())
    return [farm for farm in history.settings.farms if farm in measured], int(times[past].max(initial=0))
