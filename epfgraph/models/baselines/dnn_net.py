"""Dense networks: on the whole day as one vector, or on each hour by itself."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from epfgraph.models.baselines.body import BodySize, dense_stack


class FlatDense(nn.Module):
    def __init__(
        self, size: BodySize, hidden: Sequence[int], dropout: float, batch_norm: bool
    ) -> None:
        super().__init__()
        self.varying = size.series - size.constant
        inputs = size.hours * self.varying + size.constant
        self.layers = dense_stack(inputs, hidden, size.hours * size.outputs, dropout, batch_norm)

    def forward(self, x: Tensor) -> Tensor:
        flat = torch.cat([x[..., : self.varying].flatten(1), x[:, 0, self.varying :]], dim=1)
        return self.layers(flat).unflatten(1, (x.shape[1], -1))


class HourlyDense(nn.Module):
    def __init__(
        self, size: BodySize, hidden: Sequence[int], dropout: float, batch_norm: bool
    ) -> None:
        super().__init__()
        self.layers = dense_stack(size.series, hidden, size.outputs, dropout, batch_norm)

    def forward(self, x: Tensor) -> Tensor:
        return self.layers(x.flatten(0, 1)).unflatten(0, x.shape[:2])
