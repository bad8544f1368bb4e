"""How good a run's distributions and scenarios are on its test days.

python scripts/benchmarks/results/distributions.py RUN DATA
"""

import logging
import sys
import time

import numpy as np
import pandas as pd

import epfgraph
from epfgraph.evaluation.path_scores import ALL_ZONES, product_coverage, score_paths
from epfgraph.evaluation.probabilities import brier_scores, climatology, events, with_probabilities
from epfgraph.market.calendar import delivery_days
from epfgraph.runs.scenarios import backtest_paths
from epfgraph.uncertainty.distribution import Distribution

BORDER = "DE_LU-FR"


def by_lead(run: epfgraph.Run) -> pd.DataFrame:
    """Coverage in percent, both RMSEs, and `p_negative` against what happened."""
    outlook = run.forecasts.assign(days_ahead=1) if run.outlook is None else run.outlook
    found = {}
    for ahead, rows in outlook.dropna(subset="actual").groupby("days_ahead"):
        actual, happened = rows["actual"], events(rows["actual"], 0)["p_negative"]
        cases = {
            "happened": happened,
            "probability": with_probabilities(rows, 0)["p_negative"],
            "climatology": climatology(rows, happened),
        }
        negative = brier_scores(pd.DataFrame(cases)).iloc[0]
        said = Distribution(
            rows.filter(regex=r"q\d\d").to_numpy(),
            run.settings.reported_levels,
            delivery_days(rows["time"]),
            rows["p_negative"].to_numpy(),
        )
        lowest, highest = said.at([0.01, 0.99]).T
        found[ahead] = {
            "10-90": 100 * actual.between(rows["q10"], rows["q90"]).mean(),
            "below q01": 100 * (actual < lowest).mean(),
            "above q99": 100 * (actual > highest).mean(),
            **{
                f"RMSE {n}": np.sqrt(((rows[n] - actual) ** 2).mean()) for n in ("forecast", "mean")
            },
            "negative %": 100 * negative["happened"],
            "p_negative %": 100 * negative["probability"],
            "ratio": negative["probability"] / negative["happened"],
            "skill": negative["skill"],
        }
    return pd.DataFrame(found).T.rename_axis("days ahead")


def print_scenario_scores(run: epfgraph.Run) -> None:
    layout = run.scope().layout
    scores, products = score_paths(backtest_paths(run), layout.edges, layout.zones)
    coverage = product_coverage(products)
    summary = coverage.assign(rejected=coverage["kupiec"] < 0.05).groupby("product", sort=False)
    print(summary.agg({"zone": "size", "covered": "mean", "rejected": "sum"}).round(1))
    print(coverage[coverage["zone"].isin([BORDER, "DE_LU"])].round(3).to_string(index=False))
    means = scores.groupby(scores["zone"].eq(ALL_ZONES).rename("across zones")).mean(
        numeric_only=True
    )
    for name in ("energy", "variogram"):
        means[f"{name} %"] = 100 * (means[name] / means[f"{name}_shuffled"] - 1)
    print(means.round(2).to_string())


def print_last_day(run: epfgraph.Run, data: str) -> None:
    """The time for 1,000 paths, their quantiles, and how often neighbours share a price."""
    model, dataset = epfgraph.load_model(run.path), epfgraph.load_dataset(data)
    day = delivery_days(run.forecasts["time"]).max()
    forecast = model.forecast(dataset, day).set_index(["time", "zone"])
    for _ in range(2):
        wall, cpu = time.perf_counter(), time.process_time()
        table = model.scenarios(dataset, day, count=1000)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(f"1,000 paths of {table['zone'].nunique()} zones: {wall:.2f} s, {cpu:.2f} CPU s")
    prices, width = table.groupby(["time", "zone"])["price"], forecast["q90"] - forecast["q10"]
    for level in (10, 50, 90):
        off = (prices.quantile(level / 100) - forecast[f"q{level}"]).abs()
        print(
            f"q{level} of the paths is off by {off.mean():.2f} EUR/MWh, or "
            f"{off.sum() / width.sum():.1%} of the 10-90 % interval; at most by {off.max():.2f}"
        )
    wide = table.pivot(index=["time", "scenario"], columns="zone", values="price")
    actual = run.forecasts.pivot(index="time", columns="zone", values="actual")
    borders = [e for e in run.scope().layout.edges if {e.sender, e.receiver} <= {*wide}]
    for name, own in (("that day's paths", wide), ("the test's prices", actual)):
        shared = np.mean([(own[e.sender] == own[e.receiver]).mean() for e in borders])
        print(f"Neighbours share a price in {shared:.0%} of {name}")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    finished = epfgraph.Run(sys.argv[1])
    print(by_lead(finished).round(3).to_string())
    print_scenario_scores(finished)
    print_last_day(finished, sys.argv[2])
