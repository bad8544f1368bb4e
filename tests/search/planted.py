"""A simulated market in which it is known what drives the Belgian price."""

from functools import cache

import numpy as np
import pandas as pd

from epfgraph import Dataset
from epfgraph.data.metadata import Metadata
from epfgraph.market.calendar import intervals
from tests.support import brussels, with_tables

ZONES = ["BE", "DE_LU", "FR", "NL"]  # all border Belgium
SETTINGS = {
    "model": "farx",
    "model.price_lags": [1],
    "model.variable_lags": [0],
    "model.holidays": False,
    "zones": "BE",
    "logger": "none",
    "recalibration": "none",
    "validation": ("2023-11-01", "2023-12-20"),
    "test": ("2023-12-21", "2023-12-31"),
}


@cache
def planted():
    """It follows the French load and yesterday's Dutch price. All else is noise."""
    times = intervals(pd.Timestamp("2022-11-01"), pd.Timestamp("2023-12-31"), "1h")
    rng = np.random.default_rng(0)
    price, load = (pd.DataFrame(rng.normal(size=(len(times), 4)), times, ZONES) for _ in range(2))
    dutch = price["NL"].groupby(times.tz_convert("Europe/Brussels").hour).shift(fill_value=0)
    price["BE"] = load["FR"] + 0.8 * dutch + 0.3 * price["BE"]
    tables = {"price": 80 + 10 * price, "load_forecast": 9000 + 300 * load}
    return Dataset(tables, metadata=Metadata(simulated=True), name="planted")


def with_other_test_period(dataset, first_day):
    tables = {}
    for name, table in dataset.tables.items():
        tables[name] = table.copy()
        tables[name].loc[brussels(first_day) :] = 3 * table.loc[brussels(first_day) :] + 100
    return with_tables(dataset, **tables)
