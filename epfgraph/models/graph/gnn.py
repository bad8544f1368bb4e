"""The default model: a token for each zone and block of hours, mixed along the day and the borders.

Inside, tensors are [zone or edge, day, block, channel]. A message then moves one contiguous slab
for the whole batch, and one edge list serves all days.
"""

from typing import Literal, Self

import torch
from pydantic import NonNegativeInt, PositiveInt, model_validator
from torch import Tensor, nn
from torch.nn import functional

from epfgraph.features.pyg import MessagePassing, scatter
from epfgraph.models.graph.coupling import Coupling
from epfgraph.models.graph.graph_model import GraphModel, GraphModelOptions
from epfgraph.models.neural.shape import Batch, OrderedQuantiles, Shape, ZoneLinear, zero_linear

_EDGE_WIDTH = 16
_HOUR_WIDTH = 24  # of the tokens that come out, one for each hour


class GraphOptions(GraphModelOptions):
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


class GatedMessages(MessagePassing):
    """A weighted mean of the neighbours. A zone whose borders are all shut hears nothing."""

    def __init__(self, width: int, message_width: int, heads: int) -> None:
        super().__init__(aggr="sum", node_dim=0)
        self.heads = heads
        self.value = nn.Linear(width, message_width)
        self.opinion = zero_linear(width, 2 * heads)
        self.out = nn.Linear(message_width, width)

    def forward(self, x: Tensor, edge_index: Tensor, logits: Tensor) -> Tensor:
        senders, receivers = edge_index
        as_sender, as_receiver = self.opinion(x).chunk(2, dim=-1)
        logits = logits + as_sender.index_select(0, senders)
        gate = torch.sigmoid(logits + as_receiver.index_select(0, receivers))
        total = scatter(gate, receivers, dim=0, dim_size=len(x)) + 0.5
        weight = gate / total.index_select(0, receivers)
        value = self.value(x).unflatten(-1, (self.heads, -1))
        return self.out(self.propagate(edge_index, value=value, weight=weight).flatten(-2))

    def message(self, value_j: Tensor, weight: Tensor) -> Tensor:
        return value_j * weight[..., None]

    def aggregate(self, inputs: Tensor, index: Tensor, dim_size: int) -> Tensor:
        # On whole rows this is several times as fast as the default scatter.
        return inputs.new_zeros(dim_size, *inputs.shape[1:]).index_add_(0, index, inputs)


class Hubs(nn.Module):
    """A few learnt regions that carry news further than the borders of a few layers reach."""

    def __init__(self, zones: int, hubs: int, width: int) -> None:
        super().__init__()
        self.listen = nn.Parameter(torch.randn(hubs, zones) * 0.1)
        self.speak = nn.Parameter(torch.randn(zones, hubs) * 0.1)
        self.transform = nn.Linear(width, width)

    def forward(self, x: Tensor) -> Tensor:
        # The factor lets these few logits move as fast as the dense layers around them.
        pooled = (torch.softmax(8 * self.listen, dim=1) @ x.flatten(1)).unflatten(1, x.shape[1:])
        return (self.speak @ self.transform(pooled).flatten(1)).view_as(x)


class Layer(nn.Module):
    def __init__(
        self,
        zones: int,
        blocks: int,
        width: int,
        heads: int,
        hubs: int,
        talks: bool,
        dropout: float,
    ) -> None:
        super().__init__()
        self.dropout = dropout
        self.mix_norm, self.think_norm = nn.LayerNorm(width), nn.LayerNorm(width)
        self.along_day = nn.Parameter(torch.randn(blocks, blocks) * 0.02)
        self.messages = GatedMessages(width, width // 2, heads) if talks else None
        self.hubs = Hubs(zones, hubs, width) if talks and hubs else None
        self.expand, self.shrink = nn.Linear(width, 2 * width), nn.Linear(2 * width, width)

    def forward(self, x: Tensor, edge_index: Tensor, logits: Tensor) -> Tensor:
        normed = self.mix_norm(x)
        days = normed.flatten(0, 1)
        update = torch.bmm(self.along_day.expand(len(days), -1, -1), days).view_as(x)
        if self.messages is not None:
            update = update + self.messages(normed, edge_index, logits)
        if self.hubs is not None:
            update = update + self.hubs(normed)
        x = x + self._drop(update)
        return x + self._drop(self.shrink(functional.silu(self.expand(self.think_norm(x)))))

    def _drop(self, x: Tensor) -> Tensor:
        """One mask for all blocks of a day, which are too alike for separate masks to bite."""
        if not (self.training and self.dropout):
            return x
        return x * functional.dropout(torch.ones_like(x[:, :, :1]), self.dropout)


class EdgeEncoder(nn.Module):
    """Edge channels to [edge, day, block, width]. An edge without any still has its own bias."""

    def __init__(self, shape: Shape, blocks: int) -> None:
        super().__init__()
        self.blocks = blocks
        self.own = nn.Parameter(torch.zeros(shape.edges, 1, blocks, _EDGE_WIDTH))
        self.embed = nn.Linear(shape.edge_channels, _EDGE_WIDTH) if shape.edge_channels else None

    def forward(self, batch: Batch) -> Tensor:
        if self.embed is None:
            return (4 * self.own).expand(-1, len(batch["edges"]), -1, -1)
        by_block = batch["edges"].unflatten(2, (self.blocks, -1)).mean(dim=3)
        return torch.relu(self.embed(by_block.transpose(0, 1).contiguous())) + self.own


class GraphEncoder(nn.Module):
    """Day graphs to tokens [day, zone, hour, width]."""

    edge_index: Tensor

    def __init__(
        self,
        shape: Shape,
        *,
        block_hours: int,
        width: int,
        layers: int,
        heads: int,
        hubs: int,
        message_passing: bool,
        dropout: float,
    ) -> None:
        super().__init__()
        self.blocks = shape.hours // block_hours
        talks = message_passing and shape.edges > 0
        self.register_buffer("edge_index", shape.edge_index, persistent=False)
        self.embed = nn.Linear(block_hours * shape.node_channels, width)
        self.zone = nn.Parameter(torch.randn(shape.zones, 1, 1, width) * 0.1)
        self.block = nn.Parameter(torch.randn(self.blocks, width) * 0.1)
        self.edges = EdgeEncoder(shape, self.blocks) if talks else None
        if talks:
            self.gates = nn.Linear(_EDGE_WIDTH, layers * heads)
            self.gate_bias = nn.Parameter(torch.zeros(shape.edges, 1, 1, layers * heads))
            self.borders = nn.Linear(_EDGE_WIDTH, width)
        self.layers = nn.ModuleList(
            Layer(shape.zones, self.blocks, width, heads, hubs, talks, dropout)
            for _ in range(layers)
        )
        self.norm = nn.LayerNorm(width)
        self.to_hours = nn.Linear(width, block_hours * _HOUR_WIDTH)
        self.own_hour = nn.Linear(shape.node_channels, _HOUR_WIDTH)

    def forward(self, batch: Batch) -> Tensor:
        nodes = batch["nodes"].transpose(0, 1).contiguous()
        x = self.embed(nodes.view(*nodes.shape[:2], self.blocks, -1)) + (self.zone + self.block)
        logits = x.new_empty(len(self.layers))
        if self.edges is not None:
            is_open = batch["edge_is_open"].T[:, :, None, None]
            edges = self.edges(batch) * is_open
            incoming = edges.new_zeros(*x.shape[:3], _EDGE_WIDTH)
            x = x + self.borders(0.3 * incoming.index_add_(0, self.edge_index[1], edges))
            logits = self.gates(edges) + 4 * self.gate_bias - 30.0 * ~is_open
        for layer, part in zip(self.layers, logits.chunk(len(self.layers), dim=-1), strict=True):
            x = layer(x, self.edge_index, part)
        hours = self.to_hours(self.norm(x)).view(*nodes.shape[:3], -1)
        return functional.silu(hours + self.own_hour(nodes)).transpose(0, 1)


class GraphNetwork(nn.Module):
    token_width = _HOUR_WIDTH

    def __init__(self, shape: Shape, encoder: GraphEncoder, coupling_rounds: int) -> None:
        super().__init__()
        self.encoder = encoder
        self.head = zero_linear(_HOUR_WIDTH, shape.outputs)
        self.zone_head = ZoneLinear(shape.zones, _HOUR_WIDTH, shape.outputs, gain=0)
        self.zone_hour = nn.Parameter(torch.zeros(shape.zones, shape.hours, 1))
        self.skip = zero_linear(shape.node_channels, shape.outputs)
        self.ordered = OrderedQuantiles(shape)
        self.coupling = None
        if coupling_rounds and encoder.edges is not None:
            self.coupling_edges = EdgeEncoder(shape, encoder.blocks)
            self.coupling = Coupling(shape, _HOUR_WIDTH, _EDGE_WIDTH, coupling_rounds)

    def forward(self, batch: Batch) -> Tensor:
        return self.read_out(self.encoder(batch), batch)

    def read_out(self, tokens: Tensor, batch: Batch) -> Tensor:
        shared = self.head(tokens.transpose(0, 1)).transpose(0, 1) + self.skip(batch["nodes"])
        quantiles = self.ordered(shared + 0.3 * self.zone_head(tokens) + self.zone_hour)
        if self.coupling is None:
            return quantiles
        median = quantiles[..., self.ordered.shape.median]
        return (
            quantiles + self.coupling(median, tokens, self.coupling_edges(batch), batch)[..., None]
        )


class Committee(nn.ModuleList):
    """The mean of networks that are trained apart."""

    def forward(self, batch: Batch) -> Tensor:
        return torch.stack([member(batch) for member in self]).mean(dim=0)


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


class Gnn(GraphModel[GnnOptions]):
    options_type = GnnOptions
    later_days = "together"

    def build(self, shape: Shape) -> Committee:
        return Committee(graph_network(shape, self.options) for _ in range(self.options.members))

    def trained_apart(self) -> list[nn.Module]:
        return list(self.network.children())

    @property
    def trains_side_by_side(self) -> bool:
        return self.options.members > 1 and not self.options.dropout


MODEL = Gnn
