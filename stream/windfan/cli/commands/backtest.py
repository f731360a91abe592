from typing import Annotated

import typer

from windfan.cli.options import Config, Nwp, Out, Scada, Schedules, time_option
from windfan.cli.output.notices import print_warning, print_warnings
from windfan.errors import InputError
from windfan.text import listed
from windfan.times import DAY, NEVER, format_time

LONGEST_OVERRUN = 366 * DAY  # past the last record; more is taken for a slip in the year

From = Annotated[str | None, typer.Option("--from", metavar="TIME", help="First issue time to write.")]
To = Annotated[str | None, typer.Option("--to", metavar="TIME", help="Last issue time; by default, the last record's.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", min=1, help="Farms to run at once; by default, one a core.")]


def backtest(
    config: Config,
    out: Out,
    scada: Scada = None,
    nwp: Nwp = None,
    schedules: Schedules = None,
    first: From = None,
    last: To = None,
    jobs: Jobs = None,
) -> None:
    """Run history through the engine, and write forecasts, flags and scores."""
    from windfan.cli.output.progress import progress_bar
    from windfan.config import load_settings
    from windfan.evaluation.backtest.processes import usable_cores
    from windfan.evaluation.backtest.run import Backtest
    from windfan.evaluation.report.findings import write_findings
    from windfan.files.history import read_history
    from windfan.files.results.folder import output_folder
    from windfan.service.local.children import interrupt_on_termination

    settings = load_settings(config)
    history = read_history(settings, scada, nwp, schedules)
    print_warnings(history.warnings)
    if history.first_time is None or history.last_time is None:
        raise InputError(f"{config}: there are no records to run. Name files under [data], or give --scada and --nwp.")
    if idle := [farm for farm in settings.farms if not history.count(farm)]:
        print_warning(f"the files have no records of {listed(idle)}, so there will be no forecasts of them")
    interrupt_on_termination()
    job = Backtest(settings, history, *_period(first, last, history.first_time, history.last_time))
    with progress_bar("Learning and forecasting", sum(map(history.count, settings.farms))) as show_progress:
        verification = job.run(output_folder(out), jobs or usable_cores(), show_progress)
    print(write_findings(verification, settings, out, f"the backtest of {config.name}"))


def _period(first: str | None, last: str | None, first_record: int, last_record: int) -> tuple[int, int]:
    start = NEVER if first is None else time_option("--from", first)
    end = last_record if last is None else time_option("--to", last)
    records = f"The records run from {format_time(first_record)} to {format_time(last_record)}."
    if start > end:
        raise InputError(f"--from {first} is after the backtest's end, {format_time(end)}. {records}")
    if not first_record - DAY <= end <= last_record + LONGEST_OVERRUN:
        raise InputError(f"--to {last} is before the first record, or over a year after the last. {records}")
    return start, end
