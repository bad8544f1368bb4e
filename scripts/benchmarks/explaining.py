"""How long `explain` takes, and how close it comes to Shapley values.

python scripts/benchmarks/explaining.py RUN --zone BE            the time for one day
python scripts/benchmarks/explaining.py RUN --zone BE --whole    for the run's whole test period
python scripts/benchmarks/explaining.py RUN --zone BE --day 2024-11-06 --reference 6000
"""

import argparse
import logging
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import qmc

from epfgraph.explain.game import Game, summing_to
from epfgraph.explain.groupings import gaps, percentages
from epfgraph.explain.methods import METHODS
from epfgraph.live.freshness import day_inputs
from epfgraph.runs.run import Run
from epfgraph.workflows.explain import EVALUATIONS
from epfgraph.workflows.forecast import dataset_for

_FORECASTS_PER_COALITION = 40  # at most; all that share a coalition share its luck


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", help="a trained run")
    parser.add_argument("--zone", default="BE")
    parser.add_argument("--day", help="default: the last of the test period")
    parser.add_argument("--whole", action="store_true")
    parser.add_argument("--reference", type=int, metavar="N", help="forecasts to spend on it")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    run = Run(arguments.run)
    test = run.config["test"]
    day = arguments.day or test["end"]
    if arguments.reference:
        accuracy(run, arguments.zone, pd.Timestamp(day), arguments.reference)
        return
    days = ["--day", test["start"], "--end", test["end"]] if arguments.whole else ["--day", day]
    with tempfile.TemporaryDirectory() as scratch:
        speed(run, ["--zone", arguments.zone, *days], Path(scratch))


def speed(run: Run, words: list[str], out: Path) -> None:
    command = [sys.executable, "-m", "epfgraph", "explain", str(run.path), *words]
    start = time.perf_counter()
    subprocess.run([*command, "--out", str(out)], check=True, capture_output=True)
    wall, used = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = used.ru_utime + used.ru_stime
    print(f"{wall:.1f} s, {cpu:.1f} s of CPU, at most {used.ru_maxrss / 2**20:.2f} GB")
    rows = pd.read_parquet(out / "contributions.parquet")
    sums = rows.groupby(["time", "zone"])["contribution"].sum()
    stored = run.forecasts.set_index(["time", "zone"])["forecast"].reindex(sums.index)
    missed = (sums - stored).abs().max()
    print(f"{len(sums):,} sums miss the stored forecast by {missed:.5f} at most")


def accuracy(run: Run, zone: str, day: pd.Timestamp, forecasts: int) -> None:
    forecaster = run.forecaster(day)
    inputs = day_inputs(forecaster.scope, dataset_for(run, None), day).inputs
    game = Game(forecaster, inputs, [zone])
    outcome = METHODS["shap"](game, EVALUATIONS)
    assert outcome.gaps is not None
    found = outcome.values[:, 0]
    halves = [marginals(game, np.abs(found).mean(axis=1), forecasts // 2, seed) for seed in (1, 2)]
    print(f"{zone}, {day:%Y-%m-%d}, {len(game.players):,} inputs; errors in %")
    print(compared(game, found, outcome.gaps[0], *halves).round(1).to_string())


def marginals(game: Game, sizes: np.ndarray, forecasts: int, seed: int) -> np.ndarray:
    """[player, period]: Shapley values without bias, as what each adds to random coalitions.

    `sizes` only decide how many coalitions each player gets: a power of two, and at least one.
    """
    rng = np.random.default_rng(seed)
    most = 2 ** max(int(np.log2(forecasts / _FORECASTS_PER_COALITION)), 1)
    for factor in np.geomspace(1e6, 1e-3, 1000):
        # This power of the sizes makes the sum of the absolute errors least.
        counts = 2 ** np.log2(np.clip(factor * sizes ** (2 / 3), 1, most)).round().astype(int)
        if counts.sum() + most <= forecasts:
            break
    # Each player joins with one chance, itself uniform. Sobol's first columns are the most even.
    luck = qmc.Sobol(len(sizes) + 1, seed=rng).random(most // 2)
    is_in = luck[:, 1:][:, np.argsort(np.argsort(-sizes))] < luck[:, :1]
    coalitions = np.stack([is_in, ~is_in], axis=1).reshape(most, -1)
    turns = rng.integers(most // counts)
    values = np.zeros((len(sizes), game.layout.periods))
    for number, coalition in enumerate(coalitions):
        players = np.flatnonzero(number // counts == turns)
        rows = np.tile(coalition, (len(players) + 1, 1))
        rows[1 + np.arange(len(players)), players] ^= True
        points = game.play(rows)[:, 0]
        values[players] += np.where(coalition[players, None], -1, 1) * (points[1:] - points[0])
    return values / counts[:, None]


def compared(
    game: Game, found: np.ndarray, expected: np.ndarray, first: np.ndarray, second: np.ndarray
) -> pd.DataFrame:
    """The reference is the mean of two independent halves, and errs by half their difference."""
    total = (game.forecast - game.base)[0]
    reference, half = (summing_to(one, total) for one in ((first + second) / 2, first))
    measured = gaps(game.players, game.zones[0], found, reference[None])
    own = gaps(game.players, game.zones[0], found, (found + half - reference)[None])
    own[:, 1] = measured[:, 1]
    sums = {"from the reference": measured, "the reference's own": own}
    table = pd.DataFrame({name: percentages(one) for name, one in sums.items()})
    table["net of that"] = np.sqrt((table.iloc[:, 0] ** 2 - table.iloc[:, 1] ** 2).clip(lower=0))
    table["estimated"] = percentages(expected)
    return table


if __name__ == "__main__":
    main()
