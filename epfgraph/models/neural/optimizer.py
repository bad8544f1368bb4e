"""AdamW, with Muon (Jordan and others, 2024) for the dense layers.

Muon steps along the nearest orthogonal matrix to the momentum, so a layer's weak directions learn
as fast as its strong ones. `torch.optim.Muon` works in bfloat16, which most processors emulate,
and one matrix at a time; here matrices of one shorter side share a single-precision batch.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from epfgraph.models.neural.schedule import Schedule

_MOMENTUM = 0.9
_ROUNDING = 1e-6  # keeps eigenvalues above zero, from where the steps would blow them up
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
            self._muon_step(group["params"], group["lr"], group["weight_decay"])
        super().step()
        return loss

    @torch.no_grad()
    def _muon_step(self, weights: list[Tensor], rate: float, decay: float) -> None:
        """Uses up the gradients of these weights, so that AdamW passes them over."""
        by_side: dict[int, list[tuple[Tensor, Tensor]]] = {}
        for weight in weights:
            grad = weight * 0 if weight.grad is None else weight.grad
            grad, state, weight.grad = grad.float().nan_to_num_(0, 0, 0), self.state[weight], None
            if not state:
                state.update(momentum=torch.zeros_like(grad), step=0)
            state["momentum"] = state["momentum"].to(grad).lerp_(grad, 1 - _MOMENTUM)
            step = grad.lerp_(state["momentum"], _MOMENTUM)
            by_side.setdefault(min(weight.shape), []).append((weight, step))
        for pairs in by_side.values():
            wide = [step.T if _is_tall(step) else step for _, step in pairs]
            factors = orthogonalisers(torch.stack([step @ step.T for step in wide]))
            for (weight, step), factor in zip(pairs, factors, strict=True):
                size = rate * max(1, step.shape[0] / step.shape[1]) ** 0.5
                left, right = (step, factor) if _is_tall(step) else (factor, step)
                weight.addmm_(left.to(weight), right.to(weight), beta=1 - rate * decay, alpha=-size)


def _is_tall(matrix: Tensor) -> bool:
    return matrix.shape[0] > matrix.shape[1]


def orthogonalisers(grams: Tensor) -> Tensor:
    """For each X Xᵀ, a factor F that brings all singular values of F X near one.

    These are five Newton-Schulz steps on the square side alone, which unequal matrices can share.
    """
    identity = torch.eye(grams.shape[1]).to(grams)
    squares = grams.diagonal(dim1=1, dim2=2).sum(dim=1)[:, None, None] + 1e-14
    grams, factors = grams / squares, identity * squares.rsqrt()
    grams += _ROUNDING * identity
    for _ in range(5):
        step = torch.baddbmm(grams, grams, grams, beta=-4.775, alpha=2.0315).add_(
            identity, alpha=3.4445
        )
        factors, grams = step.bmm(factors), step.bmm(grams).bmm(step)
    return factors
