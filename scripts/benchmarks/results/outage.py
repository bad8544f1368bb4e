"""A copy of a dataset in which a zone has no wind and load forecasts from some day on.

python scripts/benchmarks/results/outage.py DATASET COPY ZONE DAY
"""

import sys

from epfgraph import load_dataset, save_dataset
from epfgraph.market.calendar import day_start

if __name__ == "__main__":
    source, copy, zone, day = sys.argv[1:]
    dataset = load_dataset(source)
    for table in (dataset.tables[name] for name in ("wind_forecast", "load_forecast")):
        table.loc[table.index >= day_start(day), zone] = float("nan")
    save_dataset(dataset, copy)
