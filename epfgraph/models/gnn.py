"""The graph network, which is the default model."""

from typing import Literal, Self

from pydantic import NonNegativeInt, PositiveInt, model_validator
from torch import nn

from epfgraph.models.network import NetworkModel, NetworkOptions
from epfgraph.models.nn.gnn import Committee, GraphEncoder, GraphNetwork
from epfgraph.models.nn.shape import Shape


class GraphOptions(NetworkOptions):
    block_hours: Literal[1, 2, 3, 4, 6, 8, 12, 24]
    coupling_rounds: NonNegativeInt
    width: PositiveInt
    layers: PositiveInt
    heads: PositiveInt
    hubs: NonNegativeInt
    message_passing: bool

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


class Gnn(NetworkModel[GnnOptions]):
    options_type = GnnOptions

    def build(self, shape: Shape) -> Committee:
        return Committee(graph_network(shape, self.options) for _ in range(self.options.members))

    def trained_apart(self) -> list[nn.Module]:
        return list(self.network.children())


MODEL = Gnn
