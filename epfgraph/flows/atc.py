"""The transfer capacity in place of the flow."""

import numpy as np

from epfgraph.data.derived import capacities
from epfgraph.data.information import Inputs
from epfgraph.flows.base import FlowEstimator, FlowOptions


class Capacities(FlowEstimator[FlowOptions]):
    def estimate(self, inputs: Inputs) -> np.ndarray:
        return capacities(inputs)[0]


ESTIMATOR = Capacities
