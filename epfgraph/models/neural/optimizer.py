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
    """Its parameter groups are named `adamw` and, if any layer suits it, `muon`."""

    def __init__(self, network: nn.Module, schedule: Schedule, fused: bool) -> None:
        dense = {
            id(layer.weight)
            for layer in (network.modules() if schedule.matrix_rate else ())
            if isinstance(layer, nn.Linear) and min(layer.weight.shape) in _SIDES
        }
        learnt = [parameter for parameter in network.parameters() if parameter.requires_grad]
        groups: list[dict[str, Any]] = [
            {"name": "adamw", "params": [p for p in learnt if id(p) not in dense]}
        ]
        if matrices := [p for p in learnt if id(p) in dense]:
            groups.append({"name": "muon", "params": matrices, "lr": schedule.matrix_rate})
        super().__init__(
            groups,
            lr=schedule.learning_rate,
            betas=(0.9, 0.98),
            weight_decay=schedule.weight_decay,
            fused=fused,
        )

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        with torch.enable_grad():
            loss = None if closure is None else closure()
        for group in self.param_groups[1:]:
            by_shape: dict[torch.Size, list[Tensor]] = {}
            for weight in group["params"]:
                by_shape.setdefault(weight.shape, []).append(weight)
            for weights in by_shape.values():
                self._muon_step(weights, group["lr"], group["weight_decay"])
        super().step()
        return loss

    @torch.no_grad()
    def _muon_step(self, weights: list[Tensor], rate: float, decay: float) -> None:
        """Uses up the gradients of these weights of one shape, so that AdamW passes them over."""
        grads = torch.stack([w * 0 if w.grad is None else w.grad for w in weights])
        grads = grads.float().nan_to_num(0, 0, 0)
        states = [self.state[weight] for weight in weights]
        momenta = torch.zeros_like(grads)
        if states[0]:
            momenta = torch.stack([state["momentum"] for state in states]).to(grads)
        momenta.lerp_(grads, 1 - _MOMENTUM)
        updates = orthogonalised(grads.lerp(momenta, _MOMENTUM))
        size = rate * max(1, grads.shape[1] / grads.shape[2]) ** 0.5
        for weight, state, momentum, update in zip(weights, states, momenta, updates, strict=True):
            state.update(momentum=momentum, step=state.get("step", 0) + 1)
            weight.mul_(1 - rate * decay).sub_(update, alpha=size)
            weight.grad = None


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
