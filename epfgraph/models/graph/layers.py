"""One layer of the graph network: along the day, over the borders, and through a dense network.

Tensors are [zone or edge, day, block, channel]. A message then moves one contiguous slab for the
whole batch, and one edge list serves all days.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from epfgraph.models.graph.options import ACTIVATIONS, GraphOptions
from epfgraph.models.neural.shape import zero_linear

_GAIN_RATE = 4  # lets a zone's few gains move as fast as the dense layers around them


class GatedMessages(nn.Module):
    """A weighted mean of the neighbours. A zone whose borders are all shut hears nothing.

    Without PyG's `MessagePassing`, whose import alone takes a third of a day's forecast.
    """

    def __init__(self, width: int, message_width: int, heads: int) -> None:
        super().__init__()
        self.heads = heads
        self.value = nn.Linear(width, message_width)
        self.opinion = zero_linear(width, 2 * heads)
        self.out = nn.Linear(message_width, width)

    def forward(self, x: Tensor, edge_index: Tensor, logits: Tensor) -> Tensor:
        senders, receivers = edge_index
        as_sender, as_receiver = self.opinion(x).chunk(2, dim=-1)
        logits = logits + as_sender.index_select(0, senders)
        gate = torch.sigmoid(logits + as_receiver.index_select(0, receivers))
        total = gate.new_full((len(x), *gate.shape[1:]), 0.5).index_add_(0, receivers, gate)
        weight = gate / total.index_select(0, receivers)
        value = self.value(x).unflatten(-1, (self.heads, -1))
        sent = value.index_select(0, senders) * weight[..., None]
        return self.out(sent.new_zeros(value.shape).index_add_(0, receivers, sent).flatten(-2))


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
    def __init__(self, zones: int, blocks: int, talks: bool, options: GraphOptions) -> None:
        super().__init__()
        width, day_width = options.width, options.day_width
        self.dropout, self.activation = options.dropout, ACTIVATIONS[options.activation]
        self.mix_norm, self.think_norm = nn.LayerNorm(width), nn.LayerNorm(width)
        self.along_day = nn.Parameter(torch.randn(blocks, blocks) * 0.02)
        self.messages = GatedMessages(width, width // 2, options.heads) if talks else None
        self.hubs = Hubs(zones, options.hubs, width) if talks and options.hubs else None
        self.expand, self.shrink = nn.Linear(width, 2 * width), nn.Linear(2 * width, width)
        self.gain = nn.Parameter(torch.zeros(zones, 1, 1, width)) if options.zone_gains else None
        self.whole_day = None
        if day_width:
            back = nn.Linear(day_width, blocks * width, bias=False)
            back.weight.data *= 0.3
            self.whole_day = nn.Sequential(nn.Linear(blocks * width, day_width), nn.ReLU(), back)

    def forward(self, x: Tensor, edge_index: Tensor, logits: Tensor) -> Tensor:
        normed = self.mix_norm(x)
        days = normed.flatten(0, 1)
        update = torch.bmm(self.along_day.expand(len(days), -1, -1), days).view_as(x)
        if self.whole_day is not None:
            update = update + self.whole_day(normed.flatten(2)).view_as(x)
        if self.messages is not None:
            update = update + self.messages(normed, edge_index, logits)
        if self.hubs is not None:
            update = update + self.hubs(normed)
        x = x + self._drop(update)
        normed = self.think_norm(x)
        if self.gain is not None:
            normed = normed * (1 + _GAIN_RATE * self.gain)
        return x + self._drop(self.shrink(self.activation(self.expand(normed))))

    def _drop(self, x: Tensor) -> Tensor:
        """One mask for all blocks of a day, which are too alike for separate masks to bite."""
        if not (self.training and self.dropout):
            return x
        return x * functional.dropout(torch.ones_like(x[:, :, :1]), self.dropout)
