"""What one schedule and three alternatives earn on a run's test days, and how long a bid takes.

python scripts/benchmarks/results/bids.py RUN DATASET

The battery is the default one. The bid is for DE_LU, or else the first zone, on the last test day.
"""

import subprocess
import sys
import time
from tempfile import TemporaryDirectory

import pandas as pd

from epfgraph import Battery, Run
from epfgraph.market.calendar import delivery_days
from epfgraph.runs.scenarios import backtest_paths
from epfgraph.trading.bid_value import bid_profits, bid_totals
from epfgraph.trading.bidder import Bidder
from epfgraph.trading.blocks import interval_hours


def print_profits(run: Run) -> None:
    bidder, start = Bidder(Battery(), 3), time.process_time()
    scored, in_lots = [], 0.0
    for paths, actuals in backtest_paths(run):
        hours, actual = (
            interval_hours(len(paths.times)),
            dict(zip(paths.zones, actuals, strict=True)),
        )
        for row in bid_profits(bidder, paths, actuals, paths.zones):
            scored.append(row)
            prices = actual[row["zone"]]
            in_lots += bidder.battery.profit(bidder.schedule(prices[None], hours), prices, hours)
    rows = pd.DataFrame(scored)
    totals = bid_totals(rows)
    print(totals.round(1).to_string())
    print(
        "{days:.0f} zone-days. Of perfect foresight, one schedule earns {schedule_share:.1f} %, "
        "three alternatives at most {best_share:.1f} %, and their limit prices {limits_share:.1f} "
        "%. They close {gap_closed:.1f} % of the gap.".format(**totals.loc["all"])
    )
    refusing = bid_totals(rows.assign(schedule=rows["schedule"].clip(lower=0)))
    print(f"From a schedule that refuses losses: {refusing.loc['all', 'gap_closed']:.1f} %.")
    one, best = rows[["schedule", "best"]].sum()
    print(f"To perfect foresight in whole lots: {100 * (best - one) / (in_lots - one):.1f} %.")
    print(f"Scoring took {time.process_time() - start:.0f} CPU s.")


def print_time(run: Run, data: str) -> None:
    zones, day = set(run.forecasts["zone"]), delivery_days(run.forecasts["time"]).max()
    zone = "DE_LU" if "DE_LU" in zones else min(zones)
    words = ["bid", str(run.path), "--data", data, "--day", f"{day:%Y-%m-%d}", "--zone", zone]
    for more in ([], ["--risk", "0.5"]):
        with TemporaryDirectory() as out:
            start = time.perf_counter()
            command = [sys.executable, "-m", "epfgraph", *words, *more, "--out", out]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            print(f"epfgraph {' '.join(words + more)}: {time.perf_counter() - start:.1f} s in all.")


if __name__ == "__main__":
    folder, dataset = sys.argv[1:]
    print_profits(Run(folder))
    print_time(Run(folder), dataset)
