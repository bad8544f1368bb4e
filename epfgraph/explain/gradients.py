"""Shapley values of a network, approximated by the chain rule.

The network's part is its gradient, integrated from the usual day's tensors to those of the day.
The features' part is each player's share of the change in those tensors.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from epfgraph.explain.game import Game, Outcome, summing_to
from epfgraph.explain.tensor_shares import TensorShares
from epfgraph.market.calendar import HOURS
from epfgraph.models.neural.network import NetworkModel

_PATH_POINTS = 2  # of Gauss-Legendre quadrature
_SAME_EUR = 0.01


def gradient_shapley(game: Game, model: NetworkModel, memo: dict[Any, Any]) -> Outcome | None:
    """None if the model's forecast is not simply its network's output, scaled back.

    Through `memo`, networks that read the same tensors of one day share the features' part.
    """
    shares = TensorShares(game, model.tensors)
    ends = np.stack([shares.usual, shares.actual])
    wanted = model.predict(game.inputs(game.all_at(0, 1))).point[:, game.positions]
    by_hour = wanted.reshape(*wanted.shape[:2], HOURS, -1)
    is_hourly = torch.from_numpy(np.ptp(by_hour, axis=-1).max(axis=(0, 2)) == 0)

    def prices(elements: Tensor) -> Tensor:
        point = _network_prices(model, shares, elements)[:, game.positions]
        hours = point.unflatten(2, (HOURS, -1))
        means = hours.mean(dim=3, keepdim=True).expand_as(hours).flatten(2)
        return torch.where(is_hourly[:, None], means, point)

    with torch.no_grad():
        if not np.allclose(prices(torch.from_numpy(ends)), wanted, rtol=1e-4, atol=_SAME_EUR):
            return None

    points, weights = np.polynomial.legendre.leggauss(_PATH_POINTS)
    path = shares.usual + (points[:, None] + 1) / 2 * (shares.actual - shares.usual)
    elements = torch.tensor(path, dtype=torch.float32, requires_grad=True)
    if (key := ends.tobytes()) not in memo:
        memo[key] = shares.matrix()
    values = np.empty((len(game.players), *game.forecast.shape))
    with torch.enable_grad():
        means = torch.tensordot(elements.new_tensor(weights / 2), prices(elements), dims=1)
        for zone, outputs in enumerate(means):
            slopes = [
                torch.autograd.grad(y, elements, retain_graph=True)[0].sum(0) for y in outputs
            ]
            values[:, zone] = memo[key] @ torch.stack(slopes, dim=1).numpy()
    values = summing_to(values, game.forecast - game.base)
    return Outcome(game.players, values, "Shapley values from gradients")


def _network_prices(model: NetworkModel, shares: TensorShares, elements: Tensor) -> Tensor:
    rows = len(elements)
    batch = {k: torch.from_numpy(v.repeat(rows, axis=0)) for k, v in shares.on_the_day.items()}
    sizes = [int(np.prod(shape)) for shape in shares.shapes.values()]
    for (name, shape), part in zip(shares.shapes.items(), elements.split(sizes, 1), strict=True):
        batch[name] = part.reshape(rows, *shape).to(batch[name].dtype)
    scaled = model.scaled_forecast(batch)[..., model.task.quantiles.index(0.5)]
    return batch["level"] + batch["spread"] * scaled
