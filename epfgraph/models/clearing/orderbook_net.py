"""The order-book network of Tschora (2024): a shared layer, a direct price, a book and its price.

A book is [..., order, 3] with volume, start and width; supply comes first. Its prices have the
same scale as the zone's price, so that it can be read in EUR/MWh.
"""

from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional

from epfgraph.models.clearing.blend_net import BlendNetwork, Heads
from epfgraph.models.neural.shape import (
    Batch,
    OrderedQuantiles,
    Shape,
    with_incoming_edges,
    zero_linear,
)

Solver = Callable[[Tensor, Tensor, Tensor], Tensor]

_WIDEST = 7.0  # asinh of a scaled price; beyond the price limits
_LEAST_WIDTH = 0.01


class OrderBookNetwork(BlendNetwork[Tensor]):
    """All zones share its weights, but for a bias. With `past_books` it reads those too."""

    ladder: Tensor
    side: Tensor

    def __init__(
        self,
        shape: Shape,
        *,
        hour_width: int,
        orders: int,
        past_books: bool,
        dropout: float,
        cleared_share: float,
        solver: Solver,
    ) -> None:
        super().__init__(shape, cleared_share)
        self.past_books, self.solver = past_books, solver
        channels = shape.node_channels + shape.edge_channels + past_books * (3 * orders + 1)
        width, per_hour = shape.hours * hour_width, shape.periods // shape.hours
        self.shared = nn.Linear(shape.hours * channels, width)
        self.zone = nn.Parameter(torch.zeros(shape.zones, width))
        self.settle = nn.Sequential(nn.BatchNorm1d(width), nn.Dropout(dropout), nn.ReLU())
        self.direct = zero_linear(width, shape.hours * shape.outputs)
        self.ordered = OrderedQuantiles(shape)
        self.hourly = nn.Sequential(nn.Linear(hour_width, hour_width), nn.ReLU())
        # The six maps to volume, start and width of supply and of demand, as one.
        self.to_book = zero_linear(hour_width, per_hour * orders * 3)
        side = torch.tensor([1.0, -1.0]).repeat_interleave(orders // 2)
        ladder = side * torch.linspace(-2, 1.5, orders // 2).repeat(2)
        self.register_buffer("side", side, persistent=False)
        self.register_buffer("ladder", ladder, persistent=False)

    def heads(self, batch: Batch) -> Heads[Tensor]:
        shape, inputs = self.shape, with_incoming_edges(batch, self.shape)
        if self.past_books:
            inputs = torch.cat([inputs, batch["past_books"]], dim=-1)
        hidden = self.shared(inputs.flatten(2)) + self.zone
        hidden = self.settle(hidden.flatten(0, 1)).view_as(hidden)
        direct, bands = self.split(self.ordered(self.direct(hidden)))
        raw = self.to_book(self.hourly(hidden.unflatten(2, (shape.hours, -1)))).float()
        size, place, span = raw.reshape(*direct.shape, -1, 3).unbind(dim=-1)
        volume = self.side * (functional.softplus(size) + 1e-3) / (len(self.side) / 2)
        start = (place + self.ladder).clamp(-_WIDEST, _WIDEST).sinh()
        width = self.side * (functional.softplus(span).clamp(max=_WIDEST).sinh() + _LEAST_WIDTH)
        book = torch.stack([volume, start, width], dim=-1)
        return Heads(direct, self.solver(volume, start, width), bands, book)
