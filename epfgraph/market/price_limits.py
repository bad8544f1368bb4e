"""The dated limits of the coupled day-ahead auction."""

from functools import cache

import numpy as np
import pandas as pd

from epfgraph.market.zones import TABLES


def price_limits(days: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest price in EUR/MWh of each delivery day.

    >>> price_limits(pd.to_datetime(["2022-05-10", "2026-05-29"]))
    (array([-500., -600.]), array([3000., 4000.]))
    """
    table = _limits()
    rows = np.searchsorted(table["since"].to_numpy(), days.to_numpy(), side="right") - 1
    return table["minimum"].to_numpy(float)[rows], table["maximum"].to_numpy(float)[rows]


@cache
def _limits() -> pd.DataFrame:
    return pd.read_csv(TABLES / "price_limits.csv", parse_dates=["since"])
