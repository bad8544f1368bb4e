"""The whole distribution of a price, from its quantiles."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from epfgraph.market.price_limits import price_limits

_TAIL = 0.2


class Distribution:
    """The distributions of prices whose `quantiles` are [day, ..., level]."""

    def __init__(
        self, quantiles: np.ndarray, levels: Sequence[float], days: pd.DatetimeIndex
    ) -> None:
        self._knots, self._heights = quantiles, _height(np.array(levels))
        shape = -1, *[1] * (quantiles.ndim - 1)
        self._limits = [limit.reshape(shape).astype(np.float32) for limit in price_limits(days)]

    def at(self, shares: np.ndarray) -> np.ndarray:
        """[day, ..., share]: the quantile function."""
        heights, wanted = self._heights, _height(shares)
        low = np.clip(np.searchsorted(heights, wanted) - 1, 0, len(heights) - 2)
        step = ((wanted - heights[low]) / np.diff(heights)[low]).astype(np.float32)
        prices = self._knots[..., low] * (1 - step) + self._knots[..., low + 1] * step
        return np.clip(prices, *self._limits)

    def share(self, prices: np.ndarray) -> np.ndarray:
        """[day, ...]: where each price lies in its distribution, from 0 to 1."""
        heights = self._heights
        low = np.clip((self._knots < prices[..., None]).sum(axis=-1) - 1, 0, len(heights) - 2)
        start, end = (
            np.take_along_axis(self._knots, low[..., None] + i, -1)[..., 0] for i in (0, 1)
        )
        height = heights[low] + np.diff(heights)[low] * (prices - start) / np.maximum(
            end - start, 1e-3
        )
        return (1 + np.tanh(np.arcsinh(height) / _TAIL / 2)) / 2


def _height(shares: np.ndarray) -> np.ndarray:
    return np.sinh(_TAIL * np.log(shares / (1 - shares)))
