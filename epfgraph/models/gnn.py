"""The graph network, which is the default model."""

from typing import Self

from pydantic import NonNegativeInt, PositiveInt, model_validator

from epfgraph.models.network import NetworkModel, NetworkOptions
from epfgraph.models.nn.gnn import GraphEncoder, GraphNetwork
from epfgraph.models.nn.shape import Shape


class GnnOptions(NetworkOptions):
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


def graph_network(shape: Shape, options: GnnOptions) -> GraphNetwork:
    encoder = GraphEncoder(
        shape,
        width=options.width,
        layers=options.layers,
        heads=options.heads,
        hubs=options.hubs,
        message_passing=options.message_passing,
        dropout=options.dropout,
    )
    return GraphNetwork(shape, encoder, options.width)


class Gnn(NetworkModel[GnnOptions]):
    options_type = GnnOptions

    def build(self, shape: Shape) -> GraphNetwork:
        return graph_network(shape, self.options)


MODEL = Gnn
