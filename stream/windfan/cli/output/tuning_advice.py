"""What `windfan tune` prints: settings, with their errors as comments."""

from collections.abc import Sequence

import tomli_w

from windfan.config import Farm
from windfan.evaluation.tuning import Choice, Trial
from windfan.times import format_duration


def print_choice(farm: Farm, choice: Choice, trials: Sequence[Trial]) -> None:
    present = Choice(farm.model.terms, farm.model.memory)
    print(f"\n# Farm {farm.id}: RMSE as a share of capacity, with its present settings and with these")
    for trial in trials:
        before, after = (trial.errors(each).reported ** 0.5 for each in (present, choice))
        print(f"#   {trial.horizon.name}: {before:.4f}, {after:.4f}")
    if choice == present:
        print("# Nothing that was tried does better. Keep its settings.")
    else:
        print(f'# Put these in its [[farm]] table.\nmodel.memory = "{format_duration(choice.memory)}"')
        print("model." + tomli_w.dumps({"terms": choice.terms}), end="", flush=True)
