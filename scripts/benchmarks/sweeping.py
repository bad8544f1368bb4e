"""The same sweep of one-thread trials on one worker and on two, from start to finish.

python scripts/benchmarks/sweeping.py --trials 32
"""

import argparse
import tempfile
import time
from typing import Any

from epfgraph import simulate, sweep

SETTINGS: dict[str, Any] = {
    "model": "forest",
    "model.trees": 25,
    "zones": "FR",
    "recalibration": "none",
    "logger": "none",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=32)
    parser.add_argument("--executor", default="processes", choices=["processes", "ray"])
    arguments = parser.parse_args()
    dataset = simulate(start="2022-01-01", days=730, zones=["BE", "FR"])
    seconds, values = {}, {}
    for workers in (1, 2):
        executor = {"name": arguments.executor, "workers": workers, "threads": 1}
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            trials = sweep(
                dataset,
                SETTINGS | {"sweep.trials": arguments.trials},
                executor=executor,
                output_dir=folder,
            ).trials
            seconds[workers] = time.perf_counter() - began
        values[workers] = trials["value"]
        print(
            f"{workers} worker(s): {seconds[workers]:.1f} s for {trials['value'].count()} trials "
            f"of {trials['seconds'].mean():.2f} s"
        )
    print(f"Two workers are {seconds[1] / seconds[2]:.2f} times as fast as one (target: 1.7).")
    print(f"The trials are {'the same' if values[1].equals(values[2]) else 'NOT the same'}.")


if __name__ == "__main__":
    main()
