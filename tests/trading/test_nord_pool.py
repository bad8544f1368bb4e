import numpy as np
import pandas as pd

from epfgraph import Battery
from epfgraph.trading.blocks import Blocks
from epfgraph.trading.nord_pool import Account, by_quarter, endpoint, order_of


def order(day, count, *trades, zone="SE_3", battery=None):
    day, offered = pd.Timestamp(day), np.zeros((len(trades), count))
    for power, trade in zip(offered, trades, strict=True):
        power[list(trade)] = list(trade.values())
    expected = np.where(offered[0] > 0, 100.0, 43.0)
    blocks = Blocks.of(offered, battery or Battery(), expected, day)
    return order_of(blocks, day, Account("mine").completed(zone, by_quarter(blocks, day)), "note")


def links(written):
    keys = "name", "linkedTo", "exclusiveGroup", "isSpreadBlock"
    return [tuple(block[key] for key in keys) for block in written["blocks"]]


def test_one_schedule_is_a_spread_pair_in_which_buying_is_positive():
    written = order("2026-10-25", 100, {0: -1, 99: 0.9})
    shared = {"minimumAcceptanceRatio": 1, "exclusiveGroup": None, "isSpreadBlock": True}
    buy = [{"contractId": "NOR_QH_DA_1-20261025-01", "volume": 1}]
    sell = [{"contractId": "NOR_QH_DA_1-20261025-100", "volume": -0.9}]
    assert written == {
        "auctionId": "NOR_QH_DA_1-20261024",
        "portfolio": "mine",
        "areaCode": "SE3",
        "comment": "note",
        "blocks": [  # both have a margin of (90 - 43) / 1.9
            {"name": "buy-1", "price": 67.73, "linkedTo": "sell-1", "periods": buy, **shared},
            {"name": "sell-1", "price": 75.27, "linkedTo": "buy-1", "periods": sell, **shared},
        ],
    }
    assert endpoint(written) == "/api/v1/blockorders"


def test_a_group_has_three_parents_with_a_child_each():
    written = order("2026-06-01", 96, *({n: -1, 50: 0.9} for n in range(4)))
    assert links(written) == [
        row
        for n in (1, 2, 3)
        for row in [(f"buy-{n}", None, "battery", False), (f"sell-{n}", f"buy-{n}", None, False)]
    ]
    assert [block["price"] for block in written["blocks"]] == [-540, -600] * 3
    assert endpoint(written) == "/api/v1/linkedegorders"


def test_a_battery_that_only_empties_offers_plain_exclusive_blocks():
    written = order("2026-06-01", 24, {7: 1}, {19: 1}, battery=Battery(1, 1, 1, start_mwh=1))
    assert links(written) == [(f"sell-{n}", None, "battery", False) for n in (1, 2)]
    assert endpoint(written) == "/api/v1/blockorders"


def test_an_hour_is_four_contracts_since_the_auction_trades_quarter_hours():
    def contracts(day):
        periods = order(day, 24, {1: -1, 9: 0.9}, zone="NL")["blocks"][0]["periods"]
        return [period["contractId"] for period in periods]

    assert contracts("2025-09-30") == ["CWE_H_DA_1-20250930-02"]
    assert contracts("2025-10-01") == [f"CWE_QH_DA_1-20251001-0{n}" for n in (5, 6, 7, 8)]
