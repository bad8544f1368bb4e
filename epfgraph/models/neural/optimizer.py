"""AdamW, with Muon (Jordan and others, 2024) for the dense layers.

Muon steps along the nearest orthogonal matrix to the momentum, so a layer's weak directions learn
as fast as its strong ones. `torch.optim.Muon` works in bfloat16, which most processors emulate,
and one matrix at a time; here equal shapes share one single-precision batch.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from epfgraph.models.neural.schedule import Schedule

_MOMENTUM = 0.9
_SIDES = range(16, 257)  # of a matrix's shorter side: below it gains nothing, above it is slow


class MixedOptimizer(torch.optim.AdamW):
    def __init__(self, network: nn.Module, schedule: Schedule, fused: bool) -> None:
        self._matrices: dict[torch.Size, list[Tensor]] = {}
        for layer in network.modules() if schedule.matrix_rate else ():
            if isinstance(layer, nn.Linear) and min(layer.weight.shape) in _SIDES:
                self._matrices.setdefault(layer.weight.shape, []).append(layer.weight)
        taken = {id(weight) for weights in self._matrices.values() for weight in weights}
        super().__init__(
            [parameter for parameter in network.parameters() if id(parameter) not in taken],
            lr=schedule.learning_rate,
            betas=(0.9, 0.98),
            weight_decay=schedule.weight_decay,
            fused=fused,
        )
        self._ratio = schedule.matrix_rate / schedule.learning_rate
        self._momenta: dict[torch.Size, Tensor] = {}

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = super().step(closure)
        rate, decay = self._ratio * self.param_groups[0]["lr"], self.defaults["weight_decay"]
        with torch.no_grad():
            for shape, weights in self._matrices.items():
                grads = torch.stack([w * 0 if w.grad is None else w.grad for w in weights])
                # An overflow of half precision skips the step for these as it does for the rest.
                grads = grads.float().nan_to_num(0, 0, 0)
                momentum = self._momenta.setdefault(shape, torch.zeros_like(grads))
                momentum.lerp_(grads, 1 - _MOMENTUM)
                updates = orthogonalised(grads.lerp(momentum, _MOMENTUM))
                size = rate * max(1, shape[0] / shape[1]) ** 0.5
                for weight, update in zip(weights, updates, strict=True):
                    weight.mul_(1 - rate * decay).sub_(update, alpha=size)
                    weight.grad = None
        return loss


def orthogonalised(matrices: Tensor) -> Tensor:
    """[matrix, row, column] with all singular values near one, by five Newton-Schulz steps."""
    tall = matrices.shape[1] > matrices.shape[2]
    x = matrices.mT if tall else matrices
    x = x / (x.norm(dim=(1, 2), keepdim=True) + 1e-7)
    for _ in range(5):
        gram = x @ x.mT
        x = torch.baddbmm(
            x, torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445
        )
    return x.mT if tall else x
