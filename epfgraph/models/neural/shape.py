"""What all networks share: the batch that they read and the quantiles that they write."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

# Tensors with the day as their first axis. A network may count on `nodes` and `edges`
# [day, zone or edge, hour, channel], `edge_is_open` [day, edge], `level` and `spread`.
Batch = dict[str, Tensor]


@dataclass(frozen=True)
class Shape:
    zones: int
    edge_index: Tensor  # [2, edge]: one list for every day of a batch
    node_channels: int
    edge_channels: int
    hours: int
    periods: int
    quantiles: int
    median: int  # its position among the quantiles
    node_names: tuple[str, ...] = ()

    @property
    def edges(self) -> int:
        return self.edge_index.shape[1]

    @property
    def outputs(self) -> int:
        """How many numbers a network gives for each zone and hour."""
        return self.periods // self.hours * self.quantiles


class OrderedQuantiles(nn.Module):
    """[day, zone, hour, output] to [day, zone, period, quantile] that cannot cross."""

    steps: Tensor

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape = shape
        source, target = torch.arange(shape.quantiles)[:, None], torch.arange(shape.quantiles)
        above = (source > shape.median) & (target >= source)
        below = (source < shape.median) & (target <= source)
        self.register_buffer("steps", above.float() - below.float(), persistent=False)

    def forward(self, raw: Tensor) -> Tensor:
        shape = self.shape
        raw = raw.to(torch.promote_types(raw.dtype, torch.float32))
        raw = raw.reshape(-1, shape.zones, shape.periods, shape.quantiles)
        raw = raw.permute(3, 1, 0, 2).contiguous()  # long rows are faster to work on
        with torch.autocast(raw.device.type, enabled=False):
            gaps = 0.3 * self.steps.T.to(raw.dtype) @ functional.softplus(raw).flatten(1)
        return (raw[shape.median] + gaps.view_as(raw)).permute(2, 1, 3, 0)


class ZoneLinear(nn.Module):
    """A linear map with its own weights for each zone: [day, zone, ..., in] to [..., out]."""

    def __init__(self, zones: int, inputs: int, outputs: int, gain: float = 1.0) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(zones, inputs, outputs) * gain / inputs**0.5)
        self.bias = nn.Parameter(torch.zeros(zones, 1, outputs))

    def forward(self, x: Tensor) -> Tensor:
        by_zone = x.transpose(0, 1)
        y = torch.baddbmm(self.bias, by_zone.flatten(1, -2), self.weight)
        return y.reshape(*by_zone.shape[:-1], -1).transpose(0, 1)


def with_incoming_edges(batch: Batch, shape: Shape) -> Tensor:
    """Node channels plus the mean of each zone's incoming edges, for networks with no graph."""
    nodes, receivers = batch["nodes"], shape.edge_index[1].to(batch["nodes"].device)
    is_open = batch["edge_is_open"][:, :, None, None].to(nodes.dtype)
    total = nodes.new_zeros(*nodes.shape[:3], shape.edge_channels)
    total.index_add_(1, receivers, batch["edges"] * is_open)
    count = nodes.new_zeros(*nodes.shape[:2], 1, 1).index_add_(1, receivers, is_open)
    return torch.cat([nodes, total / count.clamp(min=1)], dim=-1)


def zero_linear(inputs: int, outputs: int) -> nn.Linear:
    """A layer that starts silent, so that training begins from the rest of the network."""
    layer = nn.Linear(inputs, outputs)
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer
