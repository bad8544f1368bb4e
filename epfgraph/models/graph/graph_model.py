"""A network on the day graphs that forecasts with stand-ins for missing inputs."""

from typing import TypeVar

from epfgraph.common.busy_cores import sharing_cores
from epfgraph.common.files import Arrays, nest, unnest
from epfgraph.data.information import History, Inputs
from epfgraph.features.stand_ins import StandIns
from epfgraph.models.base import FitContext
from epfgraph.models.neural.network import NetworkModel, NetworkOptions


class GraphModelOptions(NetworkOptions):
    stand_ins: bool = False  # as in runs that were stored without this setting


OptionsT = TypeVar("OptionsT", bound=GraphModelOptions)


class GraphModel(NetworkModel[OptionsT]):
    """It learns from the real inputs alone, gaps and all, and forecasts with stand-ins for them."""

    _stand_ins = StandIns({})

    def tensors(self, inputs: Inputs) -> Arrays:
        return super().tensors(self._stand_ins.completing(inputs))

    @sharing_cores()
    def fit(self, history: History, context: FitContext) -> None:
        self._stand_ins = StandIns({})
        super().fit(history, context)
        if self.options.stand_ins:
            self._stand_ins = StandIns.fit(history)

    def state(self) -> Arrays:
        return super().state() | nest("stand_ins", self._stand_ins.arrays)

    def restore(self, state: Arrays) -> None:
        super().restore(state)
        self._stand_ins = StandIns(unnest("stand_ins", state))
