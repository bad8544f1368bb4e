"""One day's gnn forecast for all zones: as a whole process, and with the model loaded.

python scripts/benchmarks/forecasting.py [DATASET]

The network has its default size but is hardly trained, which does not change a forecast's time.
"""

import logging
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from epfgraph.data.simulator import simulate
from epfgraph.ingest.folder import load_dataset, save_dataset
from epfgraph.market.calendar import DAY, day_start
from epfgraph.workflows.fitted import fit, load_model

TRAINING_DAYS = 120
TARGETS = {"whole process": 10.0, "model loaded": 0.3}  # seconds


def clocks() -> np.ndarray:
    """The wall clock, and the CPU time of this process and its children."""
    return np.array([time.perf_counter(), sum(os.times()[:4])])


def median_seconds(work: Callable[[], object], repeats: int) -> np.ndarray:
    seconds = []
    for _ in range(repeats):
        start = clocks()
        work()
        seconds.append(clocks() - start)
    return np.median(seconds, axis=0)


def measure(data: Path, folder: Path) -> dict[str, np.ndarray]:
    dataset = load_dataset(data)
    day = dataset.price_days[1]
    past, since = dataset.through(day - DAY), day_start(day - TRAINING_DAYS * DAY)
    recent = replace(past, tables={name: table[since:] for name, table in past.tables.items()})
    fit(recent, {"model": "gnn", "model.steps": 2}).save(folder / "run")
    print(f"{dataset.name}: {len(dataset.zones)} zones, {len(dataset.days_with_prices)} days")

    command = [
        sys.executable,
        "-m",
        "epfgraph",
        "forecast",
        str(folder / "run"),
        "--data",
        str(data),
    ]
    command += ["--day", f"{day:%Y-%m-%d}", "--out", str(folder / "day.parquet")]
    model = load_model(folder / "run")

    def whole_process() -> None:
        if (job := subprocess.run(command, capture_output=True, text=True)).returncode:
            sys.exit(job.stderr)

    return {
        "whole process": median_seconds(whole_process, repeats=3),
        "model loaded": median_seconds(lambda: model.forecast(dataset, day), repeats=9),
    }


def main() -> None:
    logging.getLogger("epfgraph").setLevel(logging.ERROR)  # the same notices, nine times
    with TemporaryDirectory() as scratch:
        data = Path(sys.argv[1]) if sys.argv[1:] else Path(scratch) / "simulated"
        if not sys.argv[1:]:
            save_dataset(simulate(), data)
        for name, (wall, cpu) in measure(data, Path(scratch)).items():
            print(f"{name:<14}{wall:6.2f} s   CPU {cpu:5.2f} s   target {TARGETS[name]:g} s")


if __name__ == "__main__":
    main()
