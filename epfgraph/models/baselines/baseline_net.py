"""Whole networks around a body, which reads day graphs or a table as plain series."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn

from epfgraph.models.baselines.body import BodySize, MakeBody, Market, Markets, among_all_zones
from epfgraph.models.neural.shape import (
    Batch,
    OrderedQuantiles,
    Shape,
    with_incoming_edges,
    zero_linear,
)

_EMBEDDING = 4


class Separate(nn.Module):
    """A body for each group of zones read and zones forecast."""

    def __init__(
        self,
        shape: Shape,
        width: int,
        groups: Sequence[tuple[list[int], list[int]]],
        make_body: MakeBody,
    ) -> None:
        super().__init__()
        markets = [
            Market([zone * width + i for zone in read for i in range(width)], forecast)
            for read, forecast in groups
        ]
        self.markets = Markets(markets, make_body, shape.hours, shape.outputs)

    def forward(self, tokens: Tensor) -> Tensor:
        return self.markets(tokens.transpose(1, 2).flatten(2))


class Pooled(nn.Module):
    """One body that forecasts each zone in turn, told apart by an embedding."""

    views: Tensor

    def __init__(self, shape: Shape, width: int, views: Tensor, make_body: MakeBody) -> None:
        """`views` [zone forecast, slot, zone] weighs the zones that fill each slot of the input."""
        super().__init__()
        self.register_buffer("views", views, persistent=False)
        self.zone = nn.Parameter(torch.randn(len(views), 1, _EMBEDDING) * 0.3)
        self.hour = nn.Parameter(torch.randn(shape.hours, _EMBEDDING) * 0.3)
        series = views.shape[1] * width + _EMBEDDING
        self.body = make_body(BodySize(shape.hours, series, shape.outputs))

    def forward(self, tokens: Tensor) -> Tensor:
        seen = torch.einsum("fsz,dzhc->dfhsc", self.views, tokens).flatten(3)
        x = torch.cat([seen, (self.zone + self.hour).expand(len(seen), -1, -1, -1)], dim=-1)
        return self.body(x.flatten(0, 1)).unflatten(0, x.shape[:2])


class FixedMap(nn.Module):
    """An affine map that training leaves alone. The last row of the matrix is its offset."""

    matrix: Tensor

    def __init__(self, matrix: Tensor) -> None:
        super().__init__()
        self.register_buffer("matrix", matrix, persistent=False)

    def forward(self, x: Tensor) -> Tensor:
        return x @ self.matrix[:-1] + self.matrix[-1]


class SeriesNetwork(nn.Module):
    def __init__(
        self,
        shape: Shape,
        project: Callable[[Tensor], Tensor],
        core: Separate | Pooled,
        zones: list[int],
        skip: bool,
    ) -> None:
        super().__init__()
        self.shape, self.project, self.core, self.zones = shape, project, core, zones
        channels = shape.node_channels + shape.edge_channels
        self.skip = zero_linear(channels, shape.outputs) if skip else None
        self.ordered = OrderedQuantiles(shape)

    def forward(self, batch: Batch) -> Tensor:
        channels = with_incoming_edges(batch, self.shape)
        raw = among_all_zones(self.core(self.project(channels)), self.zones, self.shape.zones)
        return self.ordered(raw if self.skip is None else raw + self.skip(channels))


class TableNetwork(nn.Module):
    def __init__(self, shape: Shape, markets: Markets) -> None:
        super().__init__()
        self.shape, self.markets = shape, markets
        self.ordered = OrderedQuantiles(shape)

    def forward(self, batch: Batch) -> Tensor:
        raw = self.markets(batch["series"])
        return self.ordered(among_all_zones(raw, self.markets.zones, self.shape.zones))
