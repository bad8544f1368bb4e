"""What a forecast earns in a paper trade of each day's mean price."""

import numpy as np
import pandas as pd

from epfgraph.market.calendar import DAY, delivery_days
from epfgraph.trading.whole_days import WholeDays

YESTERDAYS_MEAN = "yesterday's mean price, at which no one would trade"

_NOISE_EUR = 1e-3  # of single precision, which must neither choose a side nor win a day


def paper_trade(forecasts: pd.DataFrame, quotes: pd.DataFrame | None = None) -> pd.DataFrame:
    """Buy a day at its quote if the forecast's mean is above that, else sell, and settle it.

    Args:
        forecasts: With the columns of `forecasts.parquet`. Only whole days with prices count.
        quotes: EUR/MWh, with a row for each delivery day and a column for each zone. By default
            yesterday's mean price is the quote, and the result's `attrs` say so.

    Returns:
        For each zone and for `all`: `days`, the percentage `won`, and the `total` and `mean`
        profit in EUR/MWh.

    Examples:
        >>> time = pd.date_range("2024-01-01", periods=24, freq="h", tz="Europe/Brussels")
        >>> day = pd.DataFrame({"time": time, "zone": "FR", "forecast": 70.0, "actual": 65.0})
        >>> quotes = pd.DataFrame({"FR": [60.0]}, index=pd.to_datetime(["2024-01-01"]))
        >>> float(paper_trade(day, quotes).loc["FR", "total"])
        5.0
    """
    totals = trade_totals(trades(forecasts, quotes))
    totals.attrs["against"] = YESTERDAYS_MEAN if quotes is None else "the given quotes"
    return totals


def trades(forecasts: pd.DataFrame, quotes: pd.DataFrame | None = None) -> pd.DataFrame:
    """`zone`, `day`, `quote`, `buys` and `profit` of each whole day with a price and a quote."""
    whole = WholeDays.of(forecasts, ["forecast", "actual"])
    forecast, actual = whole.means("forecast"), whole.means("actual")
    offered = _yesterdays_means(forecasts) if quotes is None else _by_zone_and_day(quotes)
    quote = offered.reindex(forecast.index)
    buys = forecast > quote + _NOISE_EUR
    profit = np.where(buys, 1, -1) * (actual - quote)
    return pd.DataFrame({"quote": quote, "buys": buys, "profit": profit}).dropna().reset_index()


def trade_totals(made: pd.DataFrame) -> pd.DataFrame:
    profits = {str(zone): own for zone, own in made.groupby("zone", observed=True)["profit"]}
    rows = {
        zone: (len(own), 100 * (own > _NOISE_EUR).mean(), own.sum(), own.mean())
        for zone, own in (profits | {"all": made["profit"]}).items()
    }
    columns = ["days", "won", "total", "mean"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("zone")


def _yesterdays_means(forecasts: pd.DataFrame) -> pd.Series:
    means = WholeDays.of(forecasts, ["actual"]).means("actual")
    zones, days = (means.index.get_level_values(name) for name in ("zone", "day"))
    return means.set_axis(pd.MultiIndex.from_arrays([zones, days + DAY]))


def _by_zone_and_day(quotes: pd.DataFrame) -> pd.Series:
    days = pd.DatetimeIndex(quotes.index)
    days = delivery_days(days) if days.tz else days.normalize()
    return quotes.set_axis(days).unstack().astype(float)
