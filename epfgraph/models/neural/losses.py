"""Losses on scaled prices. A missing target carries no weight."""

import math
from collections.abc import Callable
from typing import Literal

import torch
from torch import Tensor
from torch.nn import functional

LossName = Literal["absolute", "squared", "log_cosh"]

POINT_LOSSES: dict[LossName, Callable[[Tensor], Tensor]] = {
    "absolute": torch.abs,
    "squared": torch.square,
    "log_cosh": lambda error: error + functional.softplus(-2 * error) - math.log(2),
}


def weighted_mean(values: Tensor, weight: Tensor) -> Tensor:
    return (values * weight).sum() / weight.sum().clamp(min=1e-6)


def pinball(error: Tensor, levels: Tensor) -> Tensor:
    """Twice the pinball loss of `target − quantile`, so that the median's is the absolute error."""
    return error.abs() + (2 * levels - 1) * error
