"""Price paths, and the products that are traded on them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.market.borders import Edge
from epfgraph.market.calendar import delivery_days, wall_clock

BASE, PEAK, OFF_PEAK, DAILY_SPREAD = ZONE_PRODUCTS = ("base", "peak", "off_peak", "daily_spread")
ZONE_SPREAD = "zone_spread"
PRODUCT_NAMES = {
    BASE: "base",
    PEAK: "peak",
    OFF_PEAK: "off-peak",
    DAILY_SPREAD: "daily spread",
    ZONE_SPREAD: "zone spread",
}
PRODUCT_LEVELS = {"q05": 0.05, "q10": 0.1, "q50": 0.5, "q90": 0.9, "q95": 0.95}

_PEAK_HOURS = range(8, 20)  # on the wall clock, on every day of the week
_DECIMALS = 2  # as the auction's prices


@dataclass(frozen=True, eq=False)
class Paths:
    """Equally likely prices of whole delivery days in EUR/MWh, jointly for all zones."""

    times: pd.DatetimeIndex  # in UTC, the start of every real interval
    zones: tuple[str, ...]
    prices: np.ndarray  # [scenario, zone, time]

    def of(self, zone: str) -> np.ndarray:
        """[scenario, time]"""
        return self.prices[:, self.zones.index(zone)]

    def table(self, attrs: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """`time`, `zone`, `scenario` from 0 on, and `price`, sorted by the first three."""
        count, zones, times = self.prices.shape
        columns = {
            "time": self.times.repeat(zones * count),
            "zone": pd.array(self.zones, "str").take(
                np.tile(np.arange(zones).repeat(count), times)
            ),
            "scenario": np.tile(np.arange(count), zones * times),
            "price": self.prices.T.astype(float).round(_DECIMALS).ravel(),
        }
        table = pd.DataFrame(columns, copy=False)
        table.attrs = dict(attrs or {})
        return table.dropna(ignore_index=True) if np.isnan(self.prices).any() else table


def product_prices(paths: Paths, edges: Sequence[Edge] = ()) -> tuple[pd.DataFrame, np.ndarray]:
    """The `day`, `zone` and `product` of each product, and its prices [scenario, product].

    A border of `edges` has the spread of its two base prices, under a zone such as `DE_LU-FR`.
    """
    keys, prices = zip(*_products(paths, edges), strict=True)
    return pd.DataFrame(keys, columns=["day", "zone", "product"]), np.column_stack(prices)


def product_table(paths: Paths, edges: Sequence[Edge] = ()) -> pd.DataFrame:
    """`day`, `zone`, `product`, its `mean`, and the quantiles of `PRODUCT_LEVELS`."""
    keys, prices = product_prices(paths, edges)
    quantiles = np.quantile(prices, list(PRODUCT_LEVELS.values()), axis=0, method="hazen")
    numbers = {"mean": prices.mean(axis=0), **dict(zip(PRODUCT_LEVELS, quantiles, strict=True))}
    table = keys.join(pd.DataFrame(numbers, dtype=float).round(_DECIMALS))
    return table.dropna(ignore_index=True)


def _products(
    paths: Paths, edges: Sequence[Edge]
) -> Iterator[tuple[tuple[pd.Timestamp, str, str], np.ndarray]]:
    days, is_peak = delivery_days(paths.times), wall_clock(paths.times).hour.isin(_PEAK_HOURS)
    place = {zone: i for i, zone in enumerate(paths.zones)}
    borders = [(edge.sender, edge.receiver) for edge in edges if edge.sender < edge.receiver]
    for day in days.unique():
        prices, peak = paths.prices[..., days == day], is_peak[days == day]
        base = prices.mean(axis=-1)
        means = base, prices[..., peak].mean(axis=-1), prices[..., ~peak].mean(axis=-1)
        values = dict(zip(ZONE_PRODUCTS, [*means, np.ptp(prices, axis=-1)], strict=True))
        for zone, i in place.items():
            yield from (((day, zone, name), own[:, i]) for name, own in values.items())
        for first, second in sorted(borders):
            if first in place and second in place:
                spread = base[:, place[first]] - base[:, place[second]]
                yield (day, f"{first}-{second}", ZONE_SPREAD), spread
