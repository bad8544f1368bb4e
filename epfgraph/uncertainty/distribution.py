"""The whole distribution of a price, from its quantiles.

It passes through every quantile, so it agrees with the prediction intervals. Between quantiles it
is a straight line on two stretched axes, and beyond them it goes on as from the median to the
outermost. The axis of probabilities gives the tails a power law. That of prices gives room to
those that pile up near zero, and above all to zero itself, which so gets a mass of its own. Where
the probability of a negative price is known better, the difference is taken from that mass.
"""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.market.price_limits import price_limits

_CENT = 0.01
HALF_CENT = _CENT / 2  # the auction rounds to cents, so a price within this of zero is zero

# Chosen on validation days in spring 2024, and in early and late 2025.
_TAIL = 0.35  # far out, a probability falls with the distance to the power of 1 / _TAIL
_PRICES = np.array([-1e6, -3, -HALF_CENT, HALF_CENT, 3, 1e6])
_STRETCHED = np.array([-1e6, -30, -10, 10, 30, 1e6])
_FARTHEST = 1e-6  # the probability that is left beyond either end

_SIGMAS = np.linspace(-3.6, 3.6, 19)  # where the mean reads the quantile function


class Distribution:
    """The distributions of prices in EUR/MWh. Those with a missing quantile give NaN.

    Args:
        quantiles: [row, ..., level], ascending.
        levels: Two or more ascending shares.
        days: The delivery day of each row, for the auction's price limits.
        negative: [row, ...], the probability of a negative price. Where it is NaN or not given,
            the quantiles alone decide.

    >>> days = pd.to_datetime(["2024-07-01"])
    >>> prices = Distribution(np.array([[-2.0, 0.0, 40.0]]), (0.1, 0.5, 0.9), days)
    >>> prices.at([0.1, 0.4, 0.55, 0.9]).round(2).tolist()
    [[-2.0, 0.0, 0.0, 40.0]]
    """

    def __init__(
        self,
        quantiles: np.ndarray,
        levels: Sequence[float],
        days: pd.DatetimeIndex,
        negative: np.ndarray | None = None,
    ) -> None:
        self._negative = np.full(quantiles.shape[:-1], np.nan) if negative is None else negative
        shape = -1, *[1] * (quantiles.ndim - 2)
        self._least, self._most = (limit.reshape(shape) for limit in price_limits(days))
        self._levels = np.array([_FARTHEST, *levels, 1 - _FARTHEST])
        heights = _height(self._levels)
        self._knots = knots = np.empty((len(heights), *quantiles.shape[:-1]), np.float32)
        knots[1:-1] = _stretched(np.moveaxis(quantiles, -1, 0))
        middle = 1 + int(np.abs(np.array(levels) - 0.5).argmin())
        for end, outer, inner in ((0, 1, max(middle, 2)), (-1, -2, min(middle, len(levels) - 1))):
            reach = (heights[end] - heights[outer]) / (heights[outer] - heights[inner])
            knots[end] = knots[outer] + reach * (knots[outer] - knots[inner])
        knots[:, np.isnan(knots).any(axis=0)] = np.nan

    def at(self, shares: Sequence[float] | np.ndarray) -> np.ndarray:
        """[row, ..., share]: the quantile function."""
        weights = interpolation_weights(np.asarray(shares), self._levels)
        prices = np.interp(np.tensordot(self._knots, weights, (0, 0)), _STRETCHED, _PRICES)
        prices[np.abs(prices) < HALF_CENT] = 0
        prices = split_at_zero(prices, np.asarray(shares), self._negative)
        return np.clip(prices, self._least[..., None], self._most[..., None], out=prices)

    def mean(self) -> np.ndarray:
        """[row, ...]: the expected price."""
        weights = np.exp(-(_SIGMAS**2) / 2)
        return self.at([NormalDist().cdf(sigma) for sigma in _SIGMAS]) @ (weights / weights.sum())

    def below(self, price: float | np.ndarray) -> np.ndarray:
        """[row, ...]: the probability of a price strictly below that one."""
        share = self._share(np.where(price == 0, -HALF_CENT, price), np.less)
        share = self._bounded(share, price <= 0, price >= 0)
        return np.clip(share, price > self._most, price > self._least)

    def above(self, price: float) -> np.ndarray:
        """[row, ...]: the probability of a price strictly above that one."""
        share = self._share(price or HALF_CENT, np.less_equal)
        share = 1 - self._bounded(share, price < 0, price >= 0)
        return np.clip(share, price < self._least, price < self._most)

    def _bounded(self, share: np.ndarray, at_most: Any, at_least: Any) -> np.ndarray:
        """A share of the lowest prices, beside that of the negative ones."""
        share = np.where(at_most & (self._negative < share), self._negative, share)
        return np.where(at_least & (self._negative > share), self._negative, share)

    def _share(self, price: float | np.ndarray, is_passed: np.ufunc) -> np.ndarray:
        knots, heights, wanted = self._knots, _height(self._levels), _stretched(price)
        low = is_passed(knots[1:-1], wanted).sum(axis=0, dtype=np.int8)
        start, end = (np.take_along_axis(knots, low[None] + i, axis=0)[0] for i in (0, 1))
        step = np.clip((wanted - start) / np.maximum(end - start, 1e-9), 0, 1)
        log_odds = np.arcsinh(heights[low] + step * np.diff(heights)[low]) / _TAIL
        return (1 + np.tanh(log_odds / 2)) / 2


def split_at_zero(prices: np.ndarray, shares: np.ndarray, negative: np.ndarray) -> np.ndarray:
    """Quantiles [..., share], moved so that those below the share `negative` [...] are negative.

    The others move up to zero. Where `negative` is NaN, none moves.
    """
    edge = negative[..., None].astype(np.float32)
    shares, prices = shares.astype(np.float32), prices.copy()
    prices[(shares < edge) & (prices > -_CENT)] = -_CENT
    prices[(shares >= edge) & (prices < 0)] = 0
    return prices


def filled_in(
    quantiles: np.ndarray,
    levels: Sequence[float],
    wanted: Sequence[float],
    days: pd.DatetimeIndex,
    negative: np.ndarray | None = None,
) -> np.ndarray:
    """The quantiles at the `wanted` levels, of which those among `levels` stay as they are."""
    found = Distribution(quantiles, levels, days, negative).at(wanted).astype(np.float32)
    for i, level in enumerate(levels):  # rounding must not make them cross
        own, side = quantiles[..., i, None], np.sign(np.array(wanted) - level)
        np.minimum(found, own, out=found, where=side <= 0)
        np.maximum(found, own, out=found, where=side >= 0)
    return found


def interpolation_weights(wanted: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """[level, wanted]: the share of each quantile in those at other levels."""
    return np.array(
        [np.interp(_height(wanted), _height(levels), one) for one in np.eye(len(levels))]
    )


def _height(shares: np.ndarray) -> np.ndarray:
    return np.sinh(_TAIL * np.log(shares / (1 - shares)))


def _stretched(prices: np.ndarray | float) -> np.ndarray:
    return np.interp(prices, _PRICES, _STRETCHED).astype(np.float32)
