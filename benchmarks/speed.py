"""The backtest's CPU time beside River's, and how quickly `--help` answers. Fails if a median misses its target."""

import argparse
import subprocess
import sys
import timeit
from statistics import median

from public_data import DATA, score

TIMES_FASTER = {"speed-samples.toml": 8, "speed.toml": 3}
HELP_SECONDS = 0.3


def beside_river(settings, runs):
    figures = [score("speed", DATA / "la-haute-borne" / settings) for _ in range(runs)]
    ratios = sorted(each["times_faster"] for each in figures)
    ours, theirs = (median(each[key] for each in figures) for key in ("microseconds_each", "rival_microseconds_each"))
    print(f"{settings}: {median(ratios)} times faster, of {ratios}; {ours:.1f} µs against {theirs:.0f}", flush=True)
    return median(ratios) >= TIMES_FASTER[settings]


def help_answers(runs):
    command = [sys.executable, "-m", "windfan", "--help"]
    seconds = median(
        timeit.repeat(lambda: subprocess.run(command, check=True, capture_output=True), number=1, repeat=runs)
    )
    print(f"--help: {seconds:.2f} s")
    return seconds < HELP_SECONDS


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    runs = parser.parse_args().runs
    passed = [*(beside_river(settings, runs) for settings in TIMES_FASTER), help_answers(runs)]
    sys.exit(None if all(passed) else "A target is missed.")
