"""Alternatives as block orders: their limit prices, and what an auction does with them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epfgraph.market.battery import Battery
from epfgraph.market.price_limits import price_limits

SIDES = ("buy", "sell")

_TICKS = 100  # in one EUR/MWh


@dataclass(frozen=True, eq=False)
class Blocks:
    """For each alternative a buying and a selling block, of which one may be empty.

    A lone pair is a spread block, which clears whole or not at all. Several are an exclusive group
    of buying blocks, each with its selling block as its child.
    """

    volumes: np.ndarray  # MW [alternative, buy or sell, interval], none of them negative
    limits: np.ndarray  # EUR/MWh [alternative, buy or sell]

    @classmethod
    def of(
        cls, offered: np.ndarray, battery: Battery, expected: np.ndarray, day: pd.Timestamp
    ) -> "Blocks":
        """Limits at which a pair's surplus in the auction is the battery's profit. The auction
        takes the pair with the most surplus, and so the one that the battery would choose.

        `offered` is MW sold [alternative, interval], and `expected` the price of each interval.
        """
        floor, cap = (limit.item() for limit in price_limits(pd.DatetimeIndex([day])))
        volumes = np.stack([-offered, offered], axis=1).clip(0) + 0.0
        hours = interval_hours(len(expected))
        # What the battery must gain or lose over the day is traded at any price.
        gain = battery.end_mwh - battery.start_mwh
        must = max(cap * gain / battery.one_way, floor * gain * battery.one_way) / hours
        limits = np.empty((len(offered), 2))
        for pair, own in zip(volumes, limits, strict=True):
            bought, sold = pair.sum(axis=1)
            cost = (
                battery.wear_eur_per_mwh * sold - must
            )  # = sold × sell limit − bought × buy limit
            if not (bought and sold):
                own[:] = cost / (sold - bought)
            elif len(offered) == 1:
                paid, earned = pair @ expected
                margin = (earned - paid - cost) / (bought + sold)
                own[:] = paid / bought + margin, earned / sold - margin
            else:
                # A parent may clear without its child. With either limit at the floor it does not:
                # the child is always in the money, or the parent never is.
                own[:] = (sold * floor - cost) / bought, (bought * floor + cost) / sold
        ticks = (limits.clip(floor, cap) * _TICKS).round(6)
        ticks = np.column_stack([np.floor(ticks[:, 0]), np.ceil(ticks[:, 1])])
        return cls(volumes, ticks / _TICKS + 0.0)

    @property
    def is_group(self) -> bool:
        return len(self.volumes) > 1

    def accepted(self, prices: np.ndarray) -> np.ndarray:
        """[scenario, alternative, buy or sell]: whether a block clears at prices [scenario,
        interval] that it does not move, if none is rejected paradoxically."""
        above = np.einsum("abt,st->sab", self.volumes, prices) - self.limits * self.volumes.sum(-1)
        surplus = above * (-1, 1)
        clears = np.ones(surplus.shape, bool)
        if self.is_group:  # a child can save its parent, but not the other way round
            clears[..., 1] = surplus[..., 1] >= 0
        total = (surplus * clears).sum(axis=-1)
        chosen = np.column_stack([np.zeros(len(prices)), total]).argmax(axis=1) - 1
        return clears & (chosen[:, None] == np.arange(len(self.volumes)))[..., None]

    def profits(self, battery: Battery, prices: np.ndarray) -> np.ndarray:
        """EUR in each scenario, from the blocks that it accepts."""
        hours = interval_hours(prices.shape[1])
        signed = (self.volumes * [[-1], [1]]).reshape(-1, prices.shape[1])
        accepted = self.accepted(prices).reshape(len(prices), len(signed))
        return (battery.profit(signed, prices, hours) * accepted).sum(axis=1)

    def table(self, prices: np.ndarray) -> pd.DataFrame:
        """A row for each block that is not empty, with the share of scenarios that accept it."""
        total = self.volumes.sum(axis=-1)
        alternative, side = filled = np.nonzero(total)
        columns = {
            "alternative": alternative + 1,
            "side": np.array(SIDES)[side],
            "volume_mwh": (total[filled] * interval_hours(prices.shape[1])).round(9),
            "expected_price": (self.volumes[filled] @ prices.mean(axis=0) / total[filled]).round(2),
            "limit_price": self.limits[filled],
            "probability": self.accepted(prices).mean(axis=0)[filled],
        }
        return pd.DataFrame(columns)


def interval_hours(count: int) -> float:
    """Of a delivery day with so many intervals, whether or not the clocks change."""
    return 1 / round(count / 24)
