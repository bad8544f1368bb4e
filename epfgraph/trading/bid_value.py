"""What a battery's bids would have earned."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.market.calendar import delivery_days
from epfgraph.trading.battery_value import BatteryTrader
from epfgraph.trading.bidder import Bidder
from epfgraph.trading.blocks import Blocks, interval_hours
from epfgraph.uncertainty.paths import Paths

PROFITS = ["schedule", "best", "limits", "perfect"]

_A_CENT = 0.01


def bid_profits(
    bidder: Bidder, paths: Paths, actuals: np.ndarray, zones: Collection[str]
) -> Iterator[dict[str, Any]]:
    """A row for each of `zones` that has a whole day of scenarios and of `actuals` [zone, time].

    It has the EUR of the one `schedule`, of the `best` alternative, of their blocks at the written
    `limits`, and of `perfect` foresight, which needs no whole lots.
    """
    battery, trader = bidder.battery, BatteryTrader(bidder.battery)
    day, hours = delivery_days(paths.times)[0], interval_hours(len(paths.times))
    for zone, actual in zip(paths.zones, actuals, strict=True):
        prices = paths.of(zone).astype(float)
        if zone not in zones or np.isnan(actual).any() or np.isnan(prices).any():
            continue
        schedule = bidder.schedule(prices, hours)
        offered = bidder.alternatives(prices, hours, schedule)
        blocks = Blocks.of(offered, battery, prices.mean(axis=0), day)
        yield {
            "zone": zone,
            "schedule": battery.profit(schedule, actual, hours),
            "best": bidder.outcomes(offered, actual[None], hours)[0] if len(offered) else 0.0,
            "limits": blocks.profits(battery, actual[None])[0],
            "perfect": trader.earned(actual, actual, hours),
        }


def bid_totals(profits: pd.DataFrame) -> pd.DataFrame:
    """For each zone and for `all`: `days`, the sums of `PROFITS`, each as a `_share` of perfect
    foresight, and the `gap_closed` from the one schedule to it by the best alternative, in %."""
    by_zone = profits.groupby("zone")
    totals = by_zone[PROFITS].sum()
    totals.loc["all"] = totals.sum()
    totals.insert(0, "days", [*by_zone.size(), len(profits)])
    perfect, gap = totals["perfect"], totals["perfect"] - totals["schedule"]
    shares = 100 * totals[PROFITS[:-1]].div(perfect.where(perfect >= _A_CENT), axis=0)
    closed = 100 * (totals["best"] - totals["schedule"]) / gap.where(gap >= _A_CENT)
    return totals.join(shares.add_suffix("_share")).assign(gap_closed=closed)
