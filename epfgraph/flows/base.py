"""The interface of a flow estimator.

To add one, write `epfgraph/flows/<kind>.py` with `ESTIMATOR = YourClass`, and
`conf/flows/<name>.yaml` with `name`, `kind` and the defaults of its options.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from epfgraph.common.files import Arrays
from epfgraph.common.options import Options, plugin
from epfgraph.data.information import History, Inputs
from epfgraph.data.layout import Layout


class FlowOptions(Options):
    name: str
    kind: str


OptionsT = TypeVar("OptionsT", bound=FlowOptions)


class FlowEstimator(ABC, Generic[OptionsT]):
    options_type: ClassVar[type[FlowOptions]] = FlowOptions

    def __init__(self, options: OptionsT, layout: Layout) -> None:
        self.options = options
        self.layout = layout

    def fit(self, history: History) -> None:
        """Learn from observed flows, forgetting any earlier fit. The history may be empty."""

    @abstractmethod
    def estimate(self, inputs: Inputs) -> np.ndarray | None:
        """Flows in MW as [day, edge, period], from zero to the capacity; None for no attribute."""

    def notices(self, inputs: Inputs) -> list[str]:
        """What a user should know about the estimates for these days."""
        return []

    def state(self) -> Arrays:
        return {}

    def restore(self, state: Arrays) -> None:
        """Take over what `state` returned."""


def build_estimator(settings: Mapping[str, Any], layout: Layout) -> FlowEstimator:
    estimator = plugin("epfgraph.flows", str(settings.get("kind")), "ESTIMATOR")
    return estimator(estimator.options_type.parse(settings, "flows"), layout)
