"""The time, memory and page size of a large report, on made-up forecasts with seven quantiles."""

import argparse
import logging
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from epfgraph.market.calendar import intervals
from epfgraph.market.zones import all_zones
from epfgraph.workflows.report import make_report


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--out", type=Path, help="keep the report in this folder")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    rng, zones = np.random.default_rng(0), list(all_zones())[:38]
    times = intervals("2023-01-01", "2024-12-31", "1h").repeat(len(zones))
    actual = 60 + 30 * np.sin(times.hour.to_numpy() / 2) + 15 * rng.standard_t(3, len(times))
    prices = pd.DataFrame({"time": times, "zone": np.resize(zones, len(times)), "actual": actual})
    with tempfile.TemporaryDirectory() as scratch:
        files = [Path(scratch) / f"run{number}.parquet" for number in range(arguments.runs)]
        for number, file in enumerate(files):
            point = actual + rng.normal(0, 10 + number / 50, len(actual))
            bands = {f"q{q:02d}": point + (q - 50) / 3 for q in (5, 10, 25, 50, 75, 90, 95)}
            table = prices.assign(forecast=point, **bands)
            table.attrs = {"simulated": True}
            table.to_parquet(file)
        start = time.process_time()
        page = make_report(files, arguments.out or scratch).page
        seconds = time.process_time() - start
        gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(
            f"{len(files)} runs, {len(zones)} zones, 2 years: {seconds:.0f} s of CPU, "
            f"{gigabytes:.1f} GB of memory, a page of {page.stat().st_size / 1e6:.0f} MB"
        )


if __name__ == "__main__":
    main()
