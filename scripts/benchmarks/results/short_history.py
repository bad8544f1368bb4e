"""`gnn`, `chronos` and `combined` on five zones with only 60 days of history.

python scripts/benchmarks/results/short_history.py EUROPE OUT FIRST_DAY LAST_DAY [MODEL ...]
"""

import argparse
from dataclasses import replace
from pathlib import Path

import pandas as pd

from epfgraph import Dataset, load_dataset
from epfgraph.backtest.plan import Plan
from epfgraph.backtest.walk import backtest
from epfgraph.market.calendar import DAY, day_start
from epfgraph.runs.settings import TrainSettings
from epfgraph.settings.presets import compose

ZONES = ("BE", "CH", "DE_LU", "FR", "NL")
HISTORY = 60 * DAY
MODELS = ("gnn", "chronos", "combined")
SCORES = "scores.csv"


def with_short_history(source: Path, first_day: str) -> Dataset:
    dataset, since = load_dataset(source).with_zones(ZONES), pd.Timestamp(first_day) - HISTORY
    tables = {name: table[day_start(since) :] for name, table in dataset.tables.items()}
    return replace(dataset, tables=tables)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("dataset", "out"):
        parser.add_argument(name, type=Path)
    parser.add_argument("days", nargs=2, help="the first and the last delivery day")
    parser.add_argument("models", nargs="*", default=MODELS)
    given = parser.parse_args()
    dataset, found = with_short_history(given.dataset, given.days[0]), {}
    for model in given.models:
        settings = TrainSettings.parse(compose("train", {"model": model, "test": given.days}))
        outcome = backtest(Plan.of(dataset, settings))
        found[model] = {name: outcome.metrics["overall"][name] for name in ("mae", "rmse")}
        if "weights" in outcome.extras:
            weights = outcome.extras["weights"].drop(columns="time").groupby("zone").mean()
            print(f"Mean weights of {model}\n{weights.round(2).to_string()}\n")
    table = pd.DataFrame(found).T.rename_axis("model")
    given.out.mkdir(parents=True, exist_ok=True)
    table.to_csv(given.out / SCORES)
    print(f"Errors in EUR/MWh\n{table.round(2).to_string()}")


if __name__ == "__main__":
    main()
