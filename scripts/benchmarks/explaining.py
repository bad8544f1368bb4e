"""How close the gradient explainer comes to Shapley values, and how long it takes.

python scripts/benchmarks/explaining.py                  agreement, on the simulated market
python scripts/benchmarks/explaining.py RUN --zone BE    one day against shap's permutations
python scripts/benchmarks/explaining.py RUN --zone BE --whole    the run's whole test period
"""

import argparse
import logging
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from epfgraph.data.dataset import Dataset
from epfgraph.data.simulator import simulate
from epfgraph.market.calendar import DAY, delivery_days
from epfgraph.runs.run import Run
from epfgraph.workflows.explain import explain_forecast
from epfgraph.workflows.train import train

_EVALUATIONS = 2**12
_ZONES = ("BE", "DE_LU", "FR")
_DAYS = ("2024-09-25", "2024-09-26", "2024-09-27")
_SMALL = {"model.steps": 200, "model.members": 1}
_UNUSUAL = (("wind_forecast", 0), ("wind_forecast", 1), ("load_forecast", 0), ("price", 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", nargs="?", help="a trained network")
    parser.add_argument("--zone", default="BE")
    parser.add_argument("--whole", action="store_true")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.run is None:
            agreement(Path(scratch))
        else:
            speed(Run(arguments.run), arguments.zone, arguments.whole, Path(scratch))


def agreement(scratch: Path) -> None:
    market = simulate(start="2024-04-01", days=182, zones=_ZONES)
    cases = (
        ("exact Shapley values of 12 inputs", "none", _unusual_in_few),
        ("4,096 forecasts of permutations, all inputs", "fos", lambda data, day: data),
    )
    for title, flows, data_for in cases:
        settings = {"test": (_DAYS[0], _DAYS[-1]), "flows": flows, **_SMALL}
        run = train(market, settings, model="gnn", logger="none", output_dir=str(scratch / flows))
        inputs = {day: data_for(market, pd.Timestamp(day)) for day in _DAYS}
        wanted = _values(run, inputs, "sampling", _EVALUATIONS)
        print(f"SIMULATED market, against {title}")
        print(f"  gradients: {_gap(_values(run, inputs, 'shap', 1), wanted)}")
        print(f"  one permutation, both ways: {_gap(_values(run, inputs, 'sampling', 1), wanted)}")


def speed(run: Run, zone: str, whole: bool, scratch: Path) -> None:
    test = run.config["test"]
    days = ["--day", test["start"], "--end", test["end"]] if whole else ["--day", test["end"]]
    methods = ("shap",) if whole else ("shap", "sampling")
    for method in methods:
        command = ["explain", str(run.path), *days, "--zone", zone, "--method", method]
        before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        words = [sys.executable, "-m", "epfgraph", *command, "--out", str(scratch / method)]
        subprocess.run(words, check=True, capture_output=True)
        wall, used = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
        cpu = used.ru_utime + used.ru_stime - before.ru_utime - before.ru_stime
        print(
            f"{method}: {wall:.1f} s, {cpu:.1f} s of CPU, at most {used.ru_maxrss / 2**20:.2f} GB"
        )
    tables = [pd.read_parquet(scratch / method / "contributions.parquet") for method in methods]
    sums = tables[0].groupby(["time", "zone"])["contribution"].sum()
    stored = run.forecasts.set_index(["time", "zone"])["forecast"].reindex(sums.index)
    print(
        f"{len(sums):,} sums miss the stored forecast by {(sums - stored).abs().max():.5f} at most"
    )
    if not whole:
        keys = ["time", "source", "variable", "lag"]
        both = tables[0].dropna(subset="lag").merge(tables[1].dropna(subset="lag"), "outer", keys)
        print(_gap(*(both[f"contribution_{side}"].fillna(0).to_numpy() for side in "xy")))


def _values(run: Run, inputs: dict[str, Dataset], method: str, evaluations: int) -> np.ndarray:
    found = (
        explain_forecast(run, day, data=data, method=method, evaluations=evaluations)
        for day, data in inputs.items()
    )
    return np.concatenate([explanation.values.ravel() for explanation in found])


def _unusual_in_few(market: Dataset, day: pd.Timestamp) -> Dataset:
    """One week over and over, so that all is as usual but for some real values."""
    tables = {}
    for name, table in market.tables.items():
        days = delivery_days(pd.DatetimeIndex(table.index))
        tables[name] = table.groupby([days.day_of_week, table.index.hour]).transform("first")
        for lag in (lag for variable, lag in _UNUSUAL if variable == name):
            tables[name][days == day - lag * DAY] = table[days == day - lag * DAY]
    return replace(market, tables=tables)


def _gap(found: np.ndarray, wanted: np.ndarray) -> str:
    gaps = np.abs(found - wanted)
    return (
        f"the differences sum to {gaps.sum() / np.abs(wanted).sum():.1%} of the contributions, "
        f"correlation {np.corrcoef(found, wanted)[0, 1]:.4f}, largest {gaps.max():.2f} EUR/MWh "
        f"where contributions reach {np.abs(wanted).max():.2f}"
    )


if __name__ == "__main__":
    main()
