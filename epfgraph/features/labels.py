"""What a network learns from a day graph: scaled prices, and how much each counts."""

from collections.abc import Mapping

import numpy as np

from epfgraph.common.files import Arrays
from epfgraph.data.derived import or_else
from epfgraph.data.information import History
from epfgraph.data.layout import Layout
from epfgraph.features.graphs import LACKS_PRICES
from epfgraph.market.calendar import HOURS
from epfgraph.market.zones import resolve_zone


def price_labels(history: History, tensors: Arrays, zone_weights: np.ndarray) -> Arrays:
    """From the `nodes`, `level` and `spread` of the same days. A missing price has no weight."""
    prices = history.targets()
    known = ~np.isnan(prices) & (tensors["nodes"][:, :, :1, LACKS_PRICES] == 0)
    by_hour = or_else(prices, 0).reshape(*prices.shape[:2], HOURS, -1)
    return {
        "target": or_else((prices - tensors["level"]) / tensors["spread"], 0),
        # Between errors in EUR, which volatile days would rule, and scaled errors.
        "weight": known * np.sqrt(tensors["spread"]) * zone_weights,
        "is_hourly": (by_hour == by_hour[..., :1]).all(axis=(2, 3)),
    }


def weights_by_zone(layout: Layout, given: Mapping[str, float]) -> np.ndarray:
    """[zone, 1]; a zone that is not named weighs 1."""
    weights = np.ones((len(layout.zones), 1), dtype=np.float32)
    for zone, weight in given.items():
        weights[layout.zones.index(resolve_zone(zone, layout.zones))] = weight
    return weights
