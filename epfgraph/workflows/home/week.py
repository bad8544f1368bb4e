"""Each day of the coming week in a row, from the feeds that the daily job has written."""

from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from epfgraph.data.variables import LONGEST_HORIZON
from epfgraph.live.cheapest import cheapest_window, quarters, whole_days
from epfgraph.live.feed_files import Json
from epfgraph.live.tariff import KWH_PER_MWH, Tariff
from epfgraph.market.calendar import DAY
from epfgraph.runs.run import Run

CHEAPEST_HOURS = 3


def week_table(
    feeds: Sequence[Json], run: Run, tariff: Tariff, day: pd.Timestamp, now: pd.Timestamp
) -> pd.DataFrame:
    """The rest of today and the next seven days, per kWh. `day` is the first that is forecast."""
    return pd.DataFrame([row for feed in feeds for row in _days(feed, run, tariff, day, now)])


def _days(
    feed: Json, run: Run, tariff: Tariff, first: pd.Timestamp, now: pd.Timestamp
) -> Iterator[Json]:
    zone, after = feed["zone"], now.floor("15min", ambiguous=bool(now.dst())).to_pydatetime()
    today = now.tz_convert(feed["time_zone"]).tz_localize(None).normalize()
    slope = _slope(tariff, zone, now)
    for name, prices in whole_days(feed["prices"]).items():
        day, window = pd.Timestamp(name), cheapest_window(prices, CHEAPEST_HOURS, after)
        if window is None or day > today + LONGEST_HORIZON * DAY:
            continue
        ahead = [price for start, price in quarters(prices) if start >= after]
        values = np.array([price["value"] for price in ahead]) / KWH_PER_MWH
        # East and west of Brussels, an hour of each day belongs to another auction.
        is_published = np.mean([price["known"] for price in ahead]) > 0.9
        error = None if is_published else _error(run, zone, max((day - first).days + 1, 1))
        yield {
            "zone": zone,
            "day": day,
            "published": is_published,
            "mean": values.mean(),
            "low": values.min(),
            "high": values.max(),
            "cheapest_start": datetime.fromisoformat(window["start"]),
            "cheapest_end": datetime.fromisoformat(window["end"]),
            "cheapest_mean": window["value"] / KWH_PER_MWH,
            "usual_error": np.nan if error is None else error * slope,
            "unit": f"{tariff.currency}/kWh",
            "time_zone": feed["time_zone"],
        }


def _error(run: Run, zone: str, days_ahead: int) -> float | None:
    scores = (run.metrics.get("outlook") or {}).get(str(days_ahead), {})
    return scores.get("zones", {}).get(zone, {}).get("mae")


def _slope(tariff: Tariff, zone: str, now: pd.Timestamp) -> float:
    """What one EUR/MWh more on the exchange adds to a kWh."""
    prices = pd.DataFrame({"less": 100.0, "more": 101.0}, pd.DatetimeIndex([now]))
    less, more = tariff.per_mwh(prices, zone).iloc[0]
    return (more - less) / KWH_PER_MWH
