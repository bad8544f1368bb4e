"""Flows within the zones' net position limits.

A limit bounds a zone's net export over some of its borders only. In Core those are the borders
with other Core zones. Elsewhere they are all but the British ones, which are not coupled.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from epfgraph.data.information import Inputs
from epfgraph.data.quantities import capacities, ratio
from epfgraph.market.borders import Edge, european_edges
from epfgraph.market.zones import CORE

# Advanced hybrid coupling made some outer links of these zones part of Core. What their limits
# have covered since is not known.
_HYBRID_ZONES, _HYBRID_SINCE = ("DE_LU", "NL", "PL", "RO"), pd.Timestamp("2026-06-01")
_ROUNDS = 3
_TOLERANCE_MW = 1.0


def solved_within_limits(inputs: Inputs, solve: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """`solve` turns capacities into flows, both [day, edge, period].

    Where a zone breaks a limit, its covered borders are narrowed, and the power finds other ways.
    """
    capacity = capacities(inputs)[0]
    flows = solve(capacity)
    if not any(map(inputs.layout.has, ("net_position_min", "net_position_max"))):
        return flows
    limits = _limits(inputs)
    for _ in range(_ROUNDS):
        share = _allowed_share(inputs, flows, *limits)
        if (share == 1).all():
            return flows
        capacity = np.where(share < 1, flows * share, capacity)
        flows = solve(capacity)
    return flows * _allowed_share(inputs, flows, *limits)


def _is_covered(edge: Edge) -> bool:
    """By the limits of its sender."""
    return edge.receiver in CORE if edge.sender in CORE else edge.receiver != "GB"


def _limits(inputs: Inputs) -> tuple[np.ndarray, np.ndarray]:
    """Each [day, zone, period]: the largest net export and net import; NaN for no limit."""
    zones, days = inputs.layout.zones, inputs.days
    # Power may pass through to a neighbour that the dataset lacks.
    unseen = np.zeros((len(days), len(zones), 1), dtype=np.float32)
    for edge in european_edges():
        if edge.sender in zones and edge.receiver not in zones and _is_covered(edge):
            is_open = np.array([edge.is_open(day) for day in days.date], dtype=bool)
            unseen[is_open, zones.index(edge.sender)] += edge.nominal_mw
    unseen[np.outer(days >= _HYBRID_SINCE, np.isin(zones, _HYBRID_ZONES))] = np.nan
    most, least = (
        inputs.latest(name) if inputs.layout.has(name) else np.nan
        for name in ("net_position_max", "net_position_min")
    )
    return unseen + most, unseen - least


def _allowed_share(
    inputs: Inputs, flows: np.ndarray, most_export: np.ndarray, most_import: np.ndarray
) -> np.ndarray:
    """[day, edge, period]: how much of each flow the limits at its two ends allow."""
    layout = inputs.layout
    covered = np.array([_is_covered(edge) for edge in layout.edges], dtype=bool)[:, None]
    exports, imports = (
        layout.sum_by_sender(way * covered) for way in (flows, flows[:, layout.opposites])
    )

    def share(out: np.ndarray, back: np.ndarray, limit: np.ndarray) -> np.ndarray:
        is_over = (out - back - limit > _TOLERANCE_MW) & (out > 0)
        by_zone = np.where(is_over, ratio(limit + back, out).clip(0), 1)
        return np.where(covered, by_zone[:, layout.senders], 1)

    of_imports = share(imports, exports, most_import)[:, layout.opposites]
    return np.minimum(share(exports, imports, most_export), of_imports)
