from typing import Annotated

import typer

from windfan.cli.options import Config, Nwp, Scada
from windfan.errors import InputError
from windfan.times import format_duration, format_time

Farms = Annotated[list[str] | None, typer.Option("--farm", metavar="ID", help="Only this farm; may repeat.")]


def tune(config: Config, scada: Scada = None, nwp: Nwp = None, farms: Farms = None) -> None:
    """Pick the regression's terms and memory from history, and print them as settings."""
    import tomli_w

    from windfan.cli.notices import print_warnings
    from windfan.config import load_settings
    from windfan.evaluation import tuning
    from windfan.files.history import read_history

    settings = load_settings(config)
    for name in farms or ():
        if name not in settings.farms:
            raise InputError(f'--farm: {config} has no farm "{name}"')
    history = read_history(settings, scada or None, nwp or None)
    print_warnings(history.warnings)
    begin, split = map(format_time, tuning.split_times(history))
    print(f"# Chosen on {begin} to {split}. The errors below are from after that.")
    for farm in map(settings.farms.__getitem__, farms or settings.farms):
        trials = tuning.trials(farm, settings.horizons_of(farm), history)
        present, choice = tuning.Choice(farm.model.terms, farm.model.memory), tuning.tune(farm, trials)
        print(f"\n# Farm {farm.id}: RMSE as a share of capacity, with its present settings and with these")
        for trial in trials:
            before, after = (trial.errors(each).reported ** 0.5 for each in (present, choice))
            print(f"#   {trial.horizon.name}: {before:.4f}, {after:.4f}")
        if choice == present:
            print("# Nothing that was tried does better. Keep its settings.")
        else:
            print(f'# Put these in its [[farm]] table.\nmodel.memory = "{format_duration(choice.memory)}"')
            print("model." + tomli_w.dumps({"terms": choice.terms}), end="", flush=True)
