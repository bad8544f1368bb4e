"""Shapes of prices that the network is given, as a few years of days are too few to learn them."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from epfgraph.features.rich import REFERENCE_PRICES
from epfgraph.models.neural.shape import Batch, Shape

_SHARPNESS = 6  # the bend takes about a sixth of a zone's price spread
_MOST_SQUASHED = 3  # ten price spreads
_RATE = 0.3


class ReferencePrices(nn.Module):
    """Adds learnt shares of recent and merit-order prices, without the damping that inputs have."""

    positions: Tensor

    def __init__(self, shape: Shape, token_width: int) -> None:
        super().__init__()
        at = [i for i, name in enumerate(shape.node_names) if name in REFERENCE_PRICES]
        self.register_buffer("positions", torch.tensor(at, dtype=torch.long), persistent=False)
        self.weight = nn.Parameter(torch.zeros(len(at), token_width))

    def forward(self, tokens: Tensor, nodes: Tensor) -> Tensor:
        """[day, zone, hour] in scaled prices."""
        tokens, nodes = tokens.transpose(0, 1), nodes.transpose(0, 1)
        squashed = nodes.flatten(0, 2).T[self.positions].clamp(-_MOST_SQUASHED, _MOST_SQUASHED)
        shares = _RATE * self.weight @ tokens.flatten(0, 2).T
        prices = (squashed.exp() - (-squashed).exp()) / 2  # several times as fast as `sinh`
        return (shares * prices).sum(dim=0).view(tokens.shape[:3]).transpose(0, 1)


class ZeroPlateau(nn.Module):
    """The merit order is flat near zero, where wind, sun and water offer all that they have.

    So below zero a price falls only by a share that each zone learns. Quantiles stay in order.
    """

    def __init__(self, zones: int) -> None:
        super().__init__()
        self.slope = nn.Parameter(torch.zeros(zones, 1, 1))

    def forward(self, scaled: Tensor, batch: Batch) -> Tensor:
        """Of scaled prices [day, zone, period, quantile]."""
        flattened = torch.sigmoid(1 - 8 * self.slope)
        if "is_anchored" in batch:  # an earlier auction's price is bent already
            flattened = flattened * ~batch["is_anchored"][..., None]
        zero = (-batch["level"] / batch["spread"])[..., None]
        below = functional.softplus(-(scaled - zero), _SHARPNESS)
        return scaled + below * flattened
