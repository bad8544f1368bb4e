"""The graph attention network of Tschora (2024)."""

from pydantic import Field, PositiveInt

from epfgraph.models.graph.gat_net import AttentionNetwork
from epfgraph.models.neural.network import NetworkModel, NetworkOptions
from epfgraph.models.neural.shape import Shape


class GatOptions(NetworkOptions):
    channels: list[PositiveInt] = Field(min_length=1)
    heads: PositiveInt
    head_width: PositiveInt
    projection: PositiveInt | None
    skip: bool


class Gat(NetworkModel[GatOptions]):
    options_type = GatOptions

    def build(self, shape: Shape) -> AttentionNetwork:
        options = self.options
        return AttentionNetwork(
            shape,
            options.channels,
            heads=options.heads,
            head_width=options.head_width,
            node_projection=options.projection,
            skip=options.skip,
            dropout=options.dropout,
        )


MODEL = Gat
