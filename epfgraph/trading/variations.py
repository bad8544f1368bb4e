"""More varied paths than a day's scenarios, on which to choose alternatives."""

from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

# Chosen on validation days in late 2025.
_OWN_SHARE = 0.25  # of the variance
_MEMORY_HOURS = 8
_PAIRS = 500


def variations(prices: np.ndarray, hours: float) -> np.ndarray:
    """[path, interval]: each interval's distribution in `prices`, with their dependence shrunk
    towards one that only fades with time.

    Scenarios learn their dependence from a few dozen days. Alternatives that are chosen on them
    alone wait for the very hours at which those days surprised, and earn less on a new day.
    """
    count = len(prices)
    own = ndtri((np.arange(count) + 0.5) / count)[prices.argsort(axis=0).argsort(axis=0)]
    own = own[np.arange(2 * _PAIRS) // 2 % count]
    mixed = _OWN_SHARE**0.5 * own + (1 - _OWN_SHARE) ** 0.5 * _noise(prices.shape[1], hours)
    ranks = (ndtr(mixed) * count).astype(int).clip(max=count - 1)
    return np.take_along_axis(np.sort(prices, axis=0), ranks, axis=0)


@cache
def _noise(intervals: int, hours: float) -> np.ndarray:
    """Standard normal, and each path is followed by its mirror image."""
    times = hours * np.arange(intervals)
    factor = np.linalg.cholesky(np.exp(-np.abs(times[:, None] - times) / _MEMORY_HOURS))
    paths = np.random.default_rng(0).standard_normal((_PAIRS, intervals)) @ factor.T
    return np.stack([paths, -paths], axis=1).reshape(-1, intervals)
