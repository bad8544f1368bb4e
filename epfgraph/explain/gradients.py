"""A guess at the Shapley values of a network, by the chain rule.

The network's part is its mean gradient at random coalitions, as in Owen's multilinear extension.
The features' part is each player's share of the change in the network's input tensors.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from epfgraph.explain.correction import Guess, coalitions
from epfgraph.explain.game import Game, summing_to
from epfgraph.explain.tensor_shares import TensorShares
from epfgraph.market.calendar import HOURS
from epfgraph.models.neural.network import NetworkModel

_PAIRS = 4  # of a coalition and its complement
_EVALUATIONS_PER_ZONE = 256  # about what their passes back through the network cost
_SAME_EUR = 0.01


def gradient_shapley(
    game: Game, model: NetworkModel, evaluations: int, memo: dict[Any, Any]
) -> Guess | None:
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

    if (key := ends.tobytes()) not in memo:
        memo[key] = shares.matrix()
    points = _points(game, shares, evaluations)
    elements = torch.tensor(points, dtype=torch.float32, requires_grad=True)
    values = np.empty((len(game.players), *game.forecast.shape))
    sizes = np.empty(values.shape[:2])
    with torch.enable_grad():
        for zone, outputs in enumerate(prices(elements).sum(dim=0)):
            slopes = [torch.autograd.grad(y, elements, retain_graph=True)[0] for y in outputs]
            pairs = torch.stack([slope.unflatten(0, (2, -1)).mean(dim=0) for slope in slopes], -1)
            by_pair = np.stack([memo[key] @ pair for pair in pairs.numpy()])
            values[:, zone], sizes[:, zone] = by_pair.mean(axis=0), np.abs(by_pair).mean((0, 2))
    values = summing_to(values, game.forecast - game.base)
    return Guess(values, sizes, "Shapley values from gradients")


def _points(game: Game, shares: TensorShares, evaluations: int) -> np.ndarray:
    """[point, element] at which to take gradients. The second half mirrors the first.

    Each zone has its own passes back, so many zones get only two points of the straight path.
    """
    if evaluations < _EVALUATIONS_PER_ZONE * len(game.positions):
        along = (np.polynomial.legendre.leggauss(2)[0][:, None] + 1) / 2
        return shares.usual + along * (shares.actual - shares.usual)
    is_in = coalitions(len(game.players), _PAIRS)
    return shares.elements(np.concatenate([is_in, ~is_in]))


def _network_prices(model: NetworkModel, shares: TensorShares, elements: Tensor) -> Tensor:
    rows = len(elements)
    batch = {k: torch.from_numpy(v.repeat(rows, axis=0)) for k, v in shares.on_the_day.items()}
    sizes = [int(np.prod(shape)) for shape in shares.shapes.values()]
    for (name, shape), part in zip(shares.shapes.items(), elements.split(sizes, 1), strict=True):
        batch[name] = part.reshape(rows, *shape).to(batch[name].dtype)
    scaled = model.scaled_forecast(batch)[..., model.task.quantiles.index(0.5)]
    return batch["level"] + batch["spread"] * scaled
