"""The default model: a committee of graph networks, with the market's shapes in their heads."""

import torch
from pydantic import PositiveInt
from torch import Tensor, nn

from epfgraph.market.calendar import HOURS
from epfgraph.models.graph.coupling import Coupling
from epfgraph.models.graph.encoder import EDGE_WIDTH, EdgeEncoder, GraphEncoder, block_means
from epfgraph.models.graph.graph_model import GraphModel
from epfgraph.models.graph.market_shapes import ReferencePrices, ZeroPlateau
from epfgraph.models.graph.options import GraphOptions
from epfgraph.models.neural.shape import Batch, OrderedQuantiles, Shape, ZoneLinear, zero_linear

_ZONE_RATE = 0.3  # a zone's own weights move slower than those that all zones share


class GnnOptions(GraphOptions):
    members: PositiveInt


class GraphNetwork(nn.Module):
    def __init__(self, shape: Shape, options: GraphOptions) -> None:
        super().__init__()
        self.encoder = GraphEncoder(shape, options)
        self.token_width = width = options.hour_width
        self.head = zero_linear(width, shape.outputs)
        self.zone_head = ZoneLinear(shape.zones, width, shape.outputs, gain=0)
        self.zone_hour = nn.Parameter(torch.zeros(shape.zones, shape.hours, 1))
        self.skip = zero_linear(shape.node_channels, shape.outputs)
        self.zone_skip = None
        if options.zone_gains:
            self.zone_skip = nn.Parameter(torch.zeros(shape.zones, 1, shape.node_channels))
        self.ordered = OrderedQuantiles(shape)
        self.coupling = None
        if options.coupling_rounds and self.encoder.edges is not None:
            self.coupling_edges = EdgeEncoder(shape, self.encoder.blocks)
            self.coupling = Coupling(shape, width, EDGE_WIDTH, options.coupling_rounds)
        self.references = ReferencePrices(shape, width) if options.reference_prices else None
        self.plateau = ZeroPlateau(shape.zones) if options.zero_plateau else None

    def forward(self, batch: Batch) -> Tensor:
        # One copy that lies zone by zone serves the encoder and the head.
        batch = batch | {"nodes": batch["nodes"].transpose(0, 1).contiguous().transpose(0, 1)}
        return self.read_out(self.encoder(batch), batch)

    def read_out(self, tokens: Tensor, batch: Batch) -> Tensor:
        quantiles = self.ordered(self._outputs(tokens, batch["nodes"]))
        shape = self.ordered.shape
        if self.references is not None:
            shift = self.references(tokens, batch["nodes"])[..., None, None]
            quantiles = (quantiles.unflatten(2, (shape.hours, -1)) + shift).flatten(2, 3)
        if self.coupling is not None:
            median = quantiles[..., shape.median]
            shift = self.coupling(median, tokens, self.coupling_edges(batch), batch)
            quantiles = quantiles + shift[..., None]
        return quantiles if self.plateau is None else self.plateau(quantiles, batch)

    def _outputs(self, tokens: Tensor, nodes: Tensor) -> Tensor:
        """[day, zone, hour, output], stored with the hours last: short rows are slow to work on."""
        shape, own = self.ordered.shape, self.zone_head
        head = self.head.weight + _ZONE_RATE * own.weight.mT
        bias = (self.head.bias + self.skip.bias + _ZONE_RATE * own.bias).mT
        skip = self.skip.weight.expand(shape.zones, -1, -1)
        if self.zone_skip is not None:
            is_median = torch.arange(shape.outputs).to(skip) % shape.quantiles == shape.median
            skip = skip + _ZONE_RATE * is_median[:, None] * self.zone_skip
        tokens, nodes = (values.transpose(0, 1).flatten(1, 2).mT for values in (tokens, nodes))
        outputs = bias.baddbmm(head, tokens).baddbmm(skip, nodes).unflatten(2, (-1, shape.hours))
        return outputs.permute(2, 0, 3, 1) + self.zone_hour


class Committee(nn.ModuleList):
    """The mean of networks that are trained apart."""

    def forward(self, batch: Batch) -> Tensor:
        return torch.stack([member(batch) for member in self]).mean(dim=0)


class Gnn(GraphModel[GnnOptions]):
    options_type = GnnOptions
    later_days = "together"

    def build(self, shape: Shape) -> Committee:
        return Committee(GraphNetwork(shape, self.options) for _ in range(self.options.members))

    def for_training(self, data: Batch) -> Batch:
        return data | {"edges": block_means(data["edges"], HOURS // self.options.block_hours)}

    def trained_apart(self) -> list[nn.Module]:
        return list(self.network.children())

    @property
    def trains_side_by_side(self) -> bool:
        return self.options.members > 1 and not self.options.dropout


MODEL = Gnn
