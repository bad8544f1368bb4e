"""The flows that best even out the zones' surpluses, in the least-squares sense."""

from functools import partial
from typing import ClassVar, TypeVar

import numpy as np
from pydantic import PositiveInt

from epfgraph.data.exchange import Borders
from epfgraph.data.information import History, Inputs
from epfgraph.data.quantities import capacities
from epfgraph.flows.base import FlowEstimator, FlowOptions
from epfgraph.flows.net_positions import solved_within_limits
from epfgraph.flows.surplus import expected_surplus, fit_correction
from epfgraph.market.clearing import Limits, Supply, clear_markets
from epfgraph.market.network import Network

# A border is full once the imbalances at its ends differ by about this much. Anything above zero
# makes the optimum unique: it is the one with the least capacity-weighted squared flow.
SOFTNESS_MW = 1.0


class FlsqOptions(FlowOptions):
    """The settings of `flows=flsq`, which its preset explains."""

    fit_days: PositiveInt


OptionsT = TypeVar("OptionsT", bound=FlsqOptions)


class LeastSquaresFlows(FlowEstimator[OptionsT]):
    """`flows=flsq`: a quadratic programme for each period, on the zones' expected surpluses."""

    options_type: ClassVar[type[FlowOptions]] = FlsqOptions

    def fit(self, history: History) -> None:
        self.correction = fit_correction(history.last(self.options.fit_days))

    def estimate(self, inputs: Inputs) -> np.ndarray:
        borders = Borders(self.layout)

        def balance(surplus: np.ndarray, capacity: np.ndarray) -> np.ndarray:
            by_period, bounds = surplus.swapaxes(1, 2), borders.bounds(capacity)
            return borders.directed(balancing_flows(borders.network, by_period, *bounds))

        unlimited = partial(balance, capacity=capacities(inputs)[0])
        surplus = expected_surplus(inputs, self.correction, unlimited)
        return solved_within_limits(inputs, partial(balance, surplus))

    def notices(self, inputs: Inputs) -> list[str]:
        if inputs.first_lag("generation_forecast") > 0:
            cause = f"is not known in time under information={inputs.rule.name}"
        else:
            absent = np.isnan(inputs.read("generation_forecast", 0)).all(axis=2).any(axis=0)
            if not absent.any():
                return []
            cause = f"is missing for {absent.sum()} of {len(absent)} zones"
        return [
            f"The generation forecast {cause}: the surplus is estimated from the residual load "
            "and recent flows."
        ]


def balancing_flows(
    network: Network, surplus: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Signed flows [day, period, border] that minimise Σ (surplus + imports − exports)²."""
    no_ramps = np.empty((*surplus.shape, 0))
    supply = Supply(surplus, np.ones(surplus.shape), no_ramps, no_ramps, no_ramps)
    limits = Limits(lower, upper, (upper - lower) / (2 * SOFTNESS_MW))
    return clear_markets(network, supply, limits)[1]


ESTIMATOR = LeastSquaresFlows
