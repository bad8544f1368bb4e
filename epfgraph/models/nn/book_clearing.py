"""The price of an order book as a differentiable function of its orders.

Books are `volume`, `start` and `width` [..., order], as in `epfgraph.market.books`.
"""

from typing import Any

import numpy as np
import torch
from numba import njit
from torch import Tensor
from torch.autograd.function import once_differentiable

from epfgraph.market.books import Book, middle, price_range


def implicit_price(volume: Tensor, start: Tensor, width: Tensor) -> Tensor:
    """[...] the exact price, with gradients from the balance at that price alone.

    >>> start = torch.tensor([10.0, 80.0], requires_grad=True)
    >>> price = implicit_price(torch.tensor([100.0, -50.0]), start, torch.tensor([40.0, 0.0]))
    >>> price.item(), torch.autograd.grad(price, start)[0].tolist()
    (30.0, [1.0, 0.0])
    """
    return _ImplicitPrice.apply(volume, start, width)


def bisection_price(
    volume: Tensor,
    start: Tensor,
    width: Tensor,
    limits: tuple[float, float],
    steps: int = 30,
    sharpness: float = 100.0,
) -> Tensor:
    """The published solver (Tschora, 2024): bisection with a sigmoid for each step function.

    Gradients pass through all of its steps, and are approximate. So is the price, the more so
    the smaller the volumes are beside `1 / sharpness`.
    """
    low, high = (volume.new_full(volume.shape[:-1], limit) for limit in limits)
    is_step, side = width == 0, volume.sign()
    has_steps, span = bool(is_step.any()), torch.where(is_step, 1, width)
    for _ in range(steps):
        price = (low + high) / 2
        above = price[..., None] - start
        accepted = (above / span).clamp(0, 1)
        if has_steps:
            accepted = torch.where(is_step, torch.sigmoid(sharpness * side * above), accepted)
        too_high = torch.sigmoid(sharpness * (volume * accepted).sum(dim=-1))
        low, high = torch.lerp(price, low, too_high), torch.lerp(high, price, too_high)
    return (low + high) / 2


def as_array(tensor: Tensor) -> np.ndarray:
    """What the compiled solvers read: double precision, on the CPU."""
    return tensor.detach().cpu().double().contiguous().numpy()


class _ImplicitPrice(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, volume: Tensor, start: Tensor, width: Tensor) -> Tensor:
        ctx.book = Book(
            *(as_array(part).reshape(-1, part.shape[-1]) for part in (volume, start, width))
        )
        ctx.ends, ctx.shape = price_range(ctx.book), volume.shape
        return torch.from_numpy(middle(ctx.ends)).to(volume).reshape(volume.shape[:-1])

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, upstream: Tensor) -> tuple[Tensor, ...]:
        gradients = _gradients(*ctx.book, ctx.ends, as_array(upstream).ravel())
        return torch.from_numpy(gradients).to(upstream).reshape(3, *ctx.shape).unbind()


@njit(cache=True, nogil=True, error_model="numpy")
def _gradients(
    volume: np.ndarray, start: np.ndarray, width: np.ndarray, ends: np.ndarray, upstream: np.ndarray
) -> np.ndarray:
    """[3, book, order]. A price is the mean of the finite ends of its range."""
    gradients = np.zeros((3, *volume.shape))
    for row in range(len(volume)):
        low, high = ends[row, 0], ends[row, 1]
        is_range = low < high and np.isfinite(low) and np.isfinite(high)
        for price in (low, high):
            if np.isfinite(price):
                weight = upstream[row] / 2 if is_range else upstream[row]
                _add_gradient(volume, start, width, row, price, weight, gradients)
                if not is_range:
                    break
    return gradients


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _add_gradient(
    volume: np.ndarray,
    start: np.ndarray,
    width: np.ndarray,
    row: int,
    price: float,
    weight: float,
    gradients: np.ndarray,
) -> None:
    slope = touching = 0.0
    for i in range(volume.shape[1]):
        first, last = start[row, i], start[row, i] + width[row, i]
        if price in (first, last):
            touching += abs(volume[row, i])
        elif (price > first) != (price > last):
            slope += volume[row, i] / width[row, i]
    for i in range(volume.shape[1]):
        size, first, span = volume[row, i], start[row, i], width[row, i]
        if touching:  # the price sits on a step, or on the end of an order, and moves with it
            if price in (first, first + span):
                gradients[1, row, i] += weight * abs(size) / touching
            if span and price == first + span:
                gradients[2, row, i] += weight * abs(size) / touching
        elif slope:
            share = (price - first) / span if span else 1.0 * ((price - first) * size > 0)
            gradients[0, row, i] -= weight * min(max(share, 0.0), 1.0) / slope
            if 0 < share < 1:
                gradients[1, row, i] += weight * size / span / slope
                gradients[2, row, i] += weight * share * size / span / slope
