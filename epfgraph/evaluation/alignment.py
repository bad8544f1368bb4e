"""Long tables of forecasts, brought to the same intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from epfgraph.evaluation.metrics import quantile_levels
from epfgraph.evaluation.probabilities import SUMMARIES
from epfgraph.market.calendar import DAY, Resolution, delivery_days, wall_clock

_QUARTER = pd.Timedelta("15min")
_PRICES = ["forecast", "actual", "naive"]


def row_keys(times: pd.Series | pd.DatetimeIndex, zones: pd.Series) -> pd.Index:
    """One number for each time and zone, in that order. `zones` is categorical."""
    minutes = pd.DatetimeIndex(times).as_unit("s").asi8 // 60
    return pd.Index(minutes * len(zones.cat.categories) + zones.cat.codes.to_numpy())


def shared_keys(keys: Sequence[pd.Index]) -> pd.Index:
    shared = keys[0].unique()
    for other in keys[1:]:
        shared = shared[shared.isin(other)]
    return shared.sort_values()


def day_keys(table: pd.DataFrame) -> pd.Index:
    return row_keys(delivery_days(table["time"]), table["zone"])


def quarters_per_row(table: pd.DataFrame) -> np.ndarray:
    """The length of each row's interval: a zone's day with values only at :00 is hourly."""
    past_the_hour = table["time"].dt.minute.to_numpy() // 15
    if not past_the_hour.any():
        return np.full(len(table), 4)
    longest = pd.Series(np.gcd(past_the_hour, 4))
    return longest.groupby(day_keys(table).to_numpy()).transform("min").to_numpy()


def at_resolution(table: pd.DataFrame, resolution: Resolution) -> pd.DataFrame:
    """Whole hours are averaged, or a forecast is repeated over its quarter-hours.

    Quantiles do not carry over either way, and an hour's price is not that of its quarters.
    """
    quarters, wanted = quarters_per_row(table), pd.Timedelta(resolution) // _QUARTER
    fits = quarters == wanted
    if fits.all():
        return table
    others = table[~fits].drop(columns=[*quantile_levels(table.columns), *table.filter(SUMMARIES)])
    convert = _averaged if wanted > 1 else _repeated
    joined = pd.concat([table[fits], convert(others, quarters[~fits])], ignore_index=True)
    return joined if fits.any() else joined[others.columns]


def day_before(prices: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """For each of `rows`, the `actual` in `prices` at that time on the clock a day earlier."""
    keys = row_keys(wall_clock(prices["time"]), prices["zone"])
    by_clock = prices["actual"].groupby(keys.to_numpy()).mean()
    return by_clock.reindex(row_keys(wall_clock(rows["time"]) - DAY, rows["zone"])).to_numpy()


def _averaged(table: pd.DataFrame, quarters: np.ndarray) -> pd.DataFrame:
    hours = [table["time"].dt.floor("h"), table["zone"]]
    covered = table[_PRICES].notna().mul(quarters, axis=0).groupby(hours).sum()
    return table[_PRICES].groupby(hours).mean().where(covered == 4).reset_index()


def _repeated(table: pd.DataFrame, quarters: np.ndarray) -> pd.DataFrame:
    parts = [
        table[quarters > step].assign(time=lambda rows, step=step: rows["time"] + step * _QUARTER)
        for step in range(4)
    ]
    return pd.concat(parts).assign(actual=np.nan, naive=np.nan)
