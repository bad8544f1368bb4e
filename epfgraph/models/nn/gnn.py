"""The graph network: one token for each zone and hour, mixed along the day and the borders.

Inside, tensors are [zone or edge, day, hour, channel]. A message then moves one contiguous block
for the whole batch, and one edge list serves all days.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch_geometric.nn import MessagePassing
from torch_geometric.utils import scatter

from epfgraph.models.nn.shape import Batch, OrderedQuantiles, Shape, ZoneLinear, zero_linear

_EDGE_WIDTH = 16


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


class Block(nn.Module):
    def __init__(
        self, shape: Shape, width: int, heads: int, hubs: int, talks: bool, dropout: float
    ) -> None:
        super().__init__()
        self.dropout = dropout
        self.mix_norm, self.think_norm = nn.LayerNorm(width), nn.LayerNorm(width)
        self.along_day = nn.Parameter(torch.randn(shape.hours, shape.hours) * 0.02)
        self.messages = GatedMessages(width, width // 2, heads) if talks else None
        self.hubs = Hubs(shape.zones, hubs, width) if talks and hubs else None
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
        """One mask for all hours of a day, which are too alike for separate masks to bite."""
        if not (self.training and self.dropout):
            return x
        return x * functional.dropout(torch.ones_like(x[:, :, :1]), self.dropout)


class GraphEncoder(nn.Module):
    """Day graphs to tokens [day, zone, hour, width]."""

    edge_index: Tensor

    def __init__(
        self,
        shape: Shape,
        *,
        width: int,
        layers: int,
        heads: int,
        hubs: int,
        message_passing: bool,
        dropout: float,
    ) -> None:
        super().__init__()
        self.talks = message_passing and shape.edges > 0
        self.register_buffer("edge_index", shape.edge_index, persistent=False)
        self.embed = nn.Linear(shape.node_channels, width)
        self.zone = nn.Parameter(torch.randn(shape.zones, 1, 1, width) * 0.1)
        self.hour = nn.Parameter(torch.randn(shape.hours, width) * 0.1)
        self.edge_bias = nn.Parameter(torch.zeros(shape.edges, 1, 1, layers * heads))
        self.gates = None
        if self.talks and shape.edge_channels:
            self.gates = nn.Sequential(
                nn.Linear(shape.edge_channels, _EDGE_WIDTH),
                nn.ReLU(),
                nn.Linear(_EDGE_WIDTH, layers * heads),
            )
        self.blocks = nn.ModuleList(
            Block(shape, width, heads, hubs, self.talks, dropout) for _ in range(layers)
        )
        self.norm = nn.LayerNorm(width)

    def forward(self, batch: Batch) -> Tensor:
        x = self.embed(batch["nodes"].transpose(0, 1).contiguous()) + (self.zone + self.hour)
        shut = ~batch["edge_is_open"].T[:, :, None, None]
        logits = 4 * self.edge_bias - 30.0 * shut
        if self.gates is not None:
            logits = logits + self.gates(batch["edges"]).transpose(0, 1)
        for block, part in zip(self.blocks, logits.chunk(len(self.blocks), dim=-1), strict=True):
            x = block(x, self.edge_index, part)
        return self.norm(x).transpose(0, 1)


class GraphNetwork(nn.Module):
    def __init__(self, shape: Shape, encoder: GraphEncoder, width: int) -> None:
        super().__init__()
        self.encoder = encoder
        self.token_width = width
        self.head = zero_linear(width, shape.outputs)
        self.zone_head = ZoneLinear(shape.zones, width, shape.outputs, gain=0)
        self.skip = zero_linear(shape.node_channels, shape.outputs)
        self.ordered = OrderedQuantiles(shape)

    def forward(self, batch: Batch) -> Tensor:
        return self.read_out(self.encoder(batch), batch)

    def read_out(self, tokens: Tensor, batch: Batch) -> Tensor:
        shared = self.head(tokens.transpose(0, 1)).transpose(0, 1)
        return self.ordered(shared + 0.3 * self.zone_head(tokens) + self.skip(batch["nodes"]))
