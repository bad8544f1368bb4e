"""Blocks as the body of a request to Nord Pool's Auction API. Nothing here sends it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.market.calendar import DAY, QUARTER_HOURS_SINCE
from epfgraph.trading.blocks import SIDES, Blocks, interval_hours
from epfgraph.trading.lots import LOT_MW

MOST_PAIRS = 3  # linked exclusive orders in a portfolio

_REGIONS = {"PL": "PL"} | dict.fromkeys(("AT", "BE", "DE", "FR", "NL"), "CWE")
_REGIONS |= dict.fromkeys(("DK", "EE", "FI", "LT", "LV", "NO", "SE"), "NOR")
_GROUP = "battery"


@dataclass(frozen=True)
class Account:
    """Where an order goes. What is not known is written as its name in capitals."""

    portfolio: str | None = None
    area: str | None = None
    product: str | None = None

    def completed(self, zone: str, by_quarter: bool) -> "Account":
        """With the zone's usual codes. Germany has an area for each of its grid operators."""
        if (region := _REGIONS.get(zone.partition("_")[0])) is None:
            return self
        area = None if zone.startswith("DE") else zone.replace("_", "")
        product = f"{region}_{'QH' if by_quarter else 'H'}_DA_1"
        return Account(self.portfolio, self.area or area, self.product or product)


def refusal(blocks: Blocks) -> str | None:
    """Why these blocks make no order, if they do not."""
    lots = blocks.volumes / LOT_MW
    if not len(lots):
        return "no trade is expected to pay"
    if not np.allclose(lots, lots.round(), rtol=0, atol=1e-6):
        return f"Nord Pool trades whole lots of {LOT_MW} MW"
    return None


def endpoint(order: dict[str, Any]) -> str:
    blocks = order["blocks"]
    is_linked_group = blocks[0]["exclusiveGroup"] and any(block["linkedTo"] for block in blocks)
    return f"/api/v1/{'linkedegorders' if is_linked_group else 'blockorders'}"


def order_of(blocks: Blocks, day: pd.Timestamp, account: Account, comment: str) -> dict[str, Any]:
    """Of the first `MOST_PAIRS` alternatives. At Nord Pool, a positive volume buys."""
    product, written = account.product or "PRODUCT", []
    hours = interval_hours(blocks.volumes.shape[-1])
    # An hour of the forecast is four contracts of an auction by quarter-hour.
    volumes = blocks.volumes.repeat(round(4 * hours) if by_quarter(blocks, day) else 1, axis=-1)
    for index, (pair, limits) in enumerate(zip(volumes[:MOST_PAIRS], blocks.limits, strict=False)):
        sides = np.flatnonzero(pair.any(axis=1))
        names = [f"{SIDES[side]}-{index + 1}" for side in sides]
        is_spread = len(names) == 2 and not blocks.is_group
        for place, side in enumerate(sides):
            periods = [
                {
                    "contractId": f"{product}-{day:%Y%m%d}-{interval + 1:02d}",
                    "volume": round(float(pair[side, interval]), 1) * (-1 if side else 1),
                }
                for interval in np.flatnonzero(pair[side])
            ]
            written.append(
                {
                    "name": names[place],
                    "price": float(limits[side]),
                    "minimumAcceptanceRatio": 1,
                    "linkedTo": names[1 - place] if is_spread or place else None,
                    "exclusiveGroup": _GROUP if blocks.is_group and not place else None,
                    "isSpreadBlock": is_spread,
                    "periods": periods,
                }
            )
    return {
        "auctionId": f"{product}-{day - DAY:%Y%m%d}",  # named after the day of its gate closure
        "portfolio": account.portfolio or "PORTFOLIO",
        "areaCode": account.area or "AREA",
        "comment": comment,
        "blocks": written,
    }


def by_quarter(blocks: Blocks, day: pd.Timestamp) -> bool:
    """Whether the contracts are quarter-hours."""
    return day >= QUARTER_HOURS_SINCE or interval_hours(blocks.volumes.shape[-1]) < 1
