"""Networks that forecast a price twice: directly, and by clearing a market that they predict."""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

from torch import Tensor, nn

from epfgraph.models.neural.shape import Batch, Shape

MarketT = TypeVar("MarketT")


class Heads(NamedTuple, Generic[MarketT]):
    """In scaled prices."""

    direct: Tensor  # [day, zone, period]
    cleared: Tensor
    bands: Tensor  # [day, zone, period, quantile]: each quantile less the median
    market: MarketT


class BlendNetwork(nn.Module, ABC, Generic[MarketT]):
    def __init__(self, shape: Shape, cleared_share: float) -> None:
        super().__init__()
        self.shape, self.cleared_share = shape, cleared_share

    @abstractmethod
    def heads(self, batch: Batch) -> Heads[MarketT]: ...

    def forward(self, batch: Batch) -> Tensor:
        heads = self.heads(batch)
        return heads.direct.lerp(heads.cleared, self.cleared_share)[..., None] + heads.bands

    def split(self, quantiles: Tensor) -> tuple[Tensor, Tensor]:
        median = quantiles[..., self.shape.median]
        return median, quantiles - median[..., None]
