from windfan.cli.options import Config, Nwp, Out, Scada
from windfan.cli.output.notices import print_notes, print_warnings
from windfan.errors import InputError


def check(config: Config, out: Out, scada: Scada = None, nwp: Nwp = None) -> None:
    """Say how files were understood, and write them in canonical form with their faults."""
    from windfan.config import load_settings
    from windfan.evaluation.checking import FlagSummary, flags_of
    from windfan.files.history import read_history
    from windfan.files.results.flags import FlagWriter
    from windfan.files.results.folder import output_folder
    from windfan.files.results.parquet import write_frame
    from windfan.text import counted, quoted

    settings = load_settings(config)
    if not (scada or nwp or settings.data.scada or settings.data.nwp):
        raise InputError(f"{config}: there is no file to check. Name one under [data], or give --scada.")
    absent = [] if nwp else [path for path in settings.data.nwp if not path.exists()]
    weather = nwp or [path for path in settings.data.nwp if path not in absent]
    history = read_history(settings, scada, weather, needs_power=False)
    print_notes(history.report.notes)
    print_warnings([*history.warnings, *(f"{path}: is not there, so its weather is not checked" for path in absent)])
    if history.first_time is None:
        raise InputError("the files have no rows of data")
    write_frame(output_folder(out) / "scada.parquet", history.scada)
    records = history.scada["farm"].value_counts()
    with (out / "flags.csv").open("w", encoding="utf-8", newline="") as file:
        writer = FlagWriter(file)
        for farm in settings.farm:
            summary = FlagSummary()
            for flag in flags_of(farm, history):
                writer.write(flag)
                summary.add(flag)
            totals = f"{counted(int(records.get(farm.id, 0)), 'record')}, {counted(summary.counts.total(), 'flag')}"
            print(f"Farm {quoted(farm.id)}: {totals}", *summary.lines(), sep="\n")
    print(f"\nWrote {out / 'scada.parquet'} and {out / 'flags.csv'}.")
