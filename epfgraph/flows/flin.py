"""The flows that earn the most on yesterday's price differences."""

from functools import reduce

import numpy as np

from epfgraph.common.files import Arrays
from epfgraph.data.derived_table import DerivedTable
from epfgraph.data.exchange import Borders
from epfgraph.data.information import Inputs
from epfgraph.data.quantities import filled, or_else, renewables, residual_load
from epfgraph.flows.base import FlowEstimator, FlowOptions
from epfgraph.flows.net_positions import solved_within_limits
from epfgraph.market.transport import Offers, cheapest_flows

_PEAK_DAYS = 14
_RESERVE = 1.1  # dispatchable plant over the recent peak


class LinearFlows(FlowEstimator[FlowOptions]):
    """`flows=flin`: a linear programme for each period. It needs no observed flows."""

    def estimate(self, inputs: Inputs) -> np.ndarray:
        return linear_flows(inputs)


def linear_flows(inputs: Inputs) -> np.ndarray:
    return DerivedTable("linear flows", _solved).of(inputs)["flows"].copy()


def _solved(inputs: Inputs) -> Arrays:
    borders, offered = Borders(inputs.layout), offers(inputs)

    def cheapest(capacity: np.ndarray) -> np.ndarray:
        return borders.directed(cheapest_flows(borders.network, offered, *borders.bounds(capacity)))

    return {"flows": solved_within_limits(inputs, cheapest)}


def offers(inputs: Inputs) -> Offers:
    """Each zone's price and range of net exports. A zone of unknown load only passes power on."""
    least = -residual_load(inputs, 0)
    most = least + or_else(inputs.read("installed_capacity", 0), _dispatchable_bound(inputs))
    parts = (filled(inputs, "price", 1), least, most)
    return Offers(*(or_else(part, 0).swapaxes(1, 2) for part in parts))


def _dispatchable_bound(inputs: Inputs) -> np.ndarray:
    """Where the installed capacity is unknown: a little over what the zone recently needed."""

    def peak(lag: int) -> np.ndarray:
        load, generation = (
            inputs.read(name, max(lag, inputs.first_lag(name)))
            for name in ("load_forecast", "generation_forecast")
        )
        needed = np.fmax(load, generation) - renewables(inputs, lag)
        return np.fmax.reduce(needed, axis=-1, keepdims=True)

    return _RESERVE * np.fmax(reduce(np.fmax, map(peak, range(_PEAK_DAYS))), 0)


ESTIMATOR = LinearFlows
