"""La Haute Borne's 2014 through Apache Kafka and a worker, against the backtest: python benchmarks/replay_year.py"""

import os
import time

import pandas as pd

from public_data import DATA
from real_servers import replaying, started


def main():
    with started() as (kafka, redis, folder):
        config = replaying.la_haute_borne(DATA, folder, "windfan.")
        expected_forecasts, expected_flags = replaying.backtest(config)
        began, before = time.monotonic(), os.times()
        replaying.replay(config, kafka.hosts, redis.url)
        seconds, after = time.monotonic() - began, os.times()
        forecasts = replaying.forecast_table(replaying.messages(kafka.hosts, "windfan.forecasts"))
        flags = pd.DataFrame(replaying.messages(kafka.hosts, "windfan.flags"))

    difference = replaying.assert_same_forecasts(forecasts, expected_forecasts)
    replaying.assert_same_flags(flags, expected_flags)
    thermometer = flags[(flags["signal"] == "temperature") & flags["time"].str.startswith("2014-06")]
    processor = after.children_user + after.children_system - before.children_user - before.children_system
    print(
        f"{len(forecasts):,} leads agree with the backtest's to {difference:.1e} MW; {len(flags):,} flags are the same"
    )
    print(f"June's thermometer: {thermometer['flag'].value_counts().to_dict()}")
    print(f"{seconds:.0f} s; the worker and the producer used {processor:.0f} s of processor time")


if __name__ == "__main__":
    main()
