"""The graph network of `gnn` and `coupled`. The manual has a diagram."""

from torch import Tensor, nn

from epfgraph.models.graph.encoder import GraphEncoder
from epfgraph.models.graph.head import PriceCoupling, QuantileHead, ReferencePrices, ZeroPlateau
from epfgraph.models.graph.layers import Graphs
from epfgraph.models.graph.options import GraphOptions
from epfgraph.models.neural.shape import Batch, Shape


class GraphNetwork(nn.Module):
    """Day graphs to quantiles of scaled prices, [day, zone, period, quantile].

    `GraphEncoder` gives a token for each zone and hour, and `QuantileHead` their quantiles.
    `ReferencePrices` and `PriceCoupling` each shift all of a period's quantiles by one amount, and
    `ZeroPlateau` bends them below zero.
    """

    def __init__(self, shape: Shape, options: GraphOptions) -> None:
        super().__init__()
        self.shape, self.token_width = shape, options.hour_width
        width, rounds = options.hour_width, options.coupling_rounds
        self.encoder = GraphEncoder(shape, options)
        self.head = QuantileHead(shape, width, options.zone_gains)
        self.references = ReferencePrices(shape, width) if options.reference_prices else None
        self.coupling = None
        if rounds and self.encoder.has_graph:
            self.coupling = PriceCoupling(shape, self.encoder.blocks, width, rounds)
        self.plateau = ZeroPlateau(shape) if options.zero_plateau else None

    def forward(self, batch: Batch) -> Tensor:
        graphs = Graphs.of(batch)
        return self.read_out(self.encoder(graphs), graphs).transpose(0, 1)

    def read_out(self, tokens: Tensor, graphs: Graphs) -> Tensor:
        """[zone, day, hour, width] to [zone, day, period, quantile]."""
        quantiles = self.head(tokens, graphs.nodes)
        if self.references is not None:
            shift = self.references(tokens, graphs.nodes)[..., None, None]
            quantiles = (quantiles.unflatten(2, (self.shape.hours, -1)) + shift).flatten(2, 3)
        if self.coupling is not None:
            shift = self.coupling(quantiles[..., self.shape.median], tokens, graphs)
            quantiles = quantiles + shift[..., None]
        return quantiles if self.plateau is None else self.plateau(quantiles, graphs)
