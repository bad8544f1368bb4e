"""The graph network, which is the default model."""

from typing import Literal, Self, TypeVar

from pydantic import NonNegativeInt, PositiveInt, model_validator
from torch import nn

from epfgraph.common.files import Arrays, nest, unnest
from epfgraph.data.information import History, Inputs
from epfgraph.features.stand_ins import StandIns
from epfgraph.models.base import FitContext
from epfgraph.models.graph.gnn_net import Committee, GraphEncoder, GraphNetwork
from epfgraph.models.neural.network import NetworkModel, NetworkOptions
from epfgraph.models.neural.shape import Shape


class GraphOptions(NetworkOptions):
    block_hours: Literal[1, 2, 3, 4, 6, 8, 12, 24]
    coupling_rounds: NonNegativeInt
    width: PositiveInt
    layers: PositiveInt
    heads: PositiveInt
    hubs: NonNegativeInt
    message_passing: bool
    stand_ins: bool = False  # as in runs that were stored without this setting

    @model_validator(mode="after")
    def _heads_share_the_width(self) -> Self:
        if self.width % (2 * self.heads):
            raise ValueError(f"width must be a multiple of twice the heads, {2 * self.heads}")
        return self


class GnnOptions(GraphOptions):
    members: PositiveInt


def graph_network(shape: Shape, options: GraphOptions) -> GraphNetwork:
    encoder = GraphEncoder(
        shape,
        block_hours=options.block_hours,
        width=options.width,
        layers=options.layers,
        heads=options.heads,
        hubs=options.hubs,
        message_passing=options.message_passing,
        dropout=options.dropout,
    )
    return GraphNetwork(shape, encoder, options.coupling_rounds)


OptionsT = TypeVar("OptionsT", bound=GraphOptions)


class GraphModel(NetworkModel[OptionsT]):
    """It learns from the real inputs alone, gaps and all, and forecasts with stand-ins for them."""

    _stand_ins = StandIns({})

    def tensors(self, inputs: Inputs) -> Arrays:
        return super().tensors(self._stand_ins.completing(inputs))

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


class Gnn(GraphModel[GnnOptions]):
    options_type = GnnOptions

    def build(self, shape: Shape) -> Committee:
        return Committee(graph_network(shape, self.options) for _ in range(self.options.members))

    def trained_apart(self) -> list[nn.Module]:
        return list(self.network.children())


MODEL = Gnn
