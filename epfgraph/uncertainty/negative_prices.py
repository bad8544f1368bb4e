"""The probability of a negative price: what the quantiles say, corrected by how that has fared.

Prices stop at zero more often than quantiles do, and by how much depends on the zone and the hour.
So the odds are multiplied by the negative prices that lately came, over those that were promised.
Being a ratio, that follows the model's quantiles into a new season at once.
"""

import numpy as np

from epfgraph.market.calendar import HOURS
from epfgraph.uncertainty.distribution import HALF_CENT, Distribution
from epfgraph.uncertainty.record import Record

# Chosen on validation days in spring 2024, and in early and late 2025.
_MEMORY = 0.83  # of a day's prices, a day later
_FIRST_RATIO = 0.7
# The ratio of all zones, of a zone and of its hour each starts from the one before, which weighs as
# much as so many promised hours.
_PRIORS = (((0, 1), 6), ((1,), 12), ((), 2))
_NEAR_ZERO_EUR = 1.0  # a median that is no further below zero may become zero
_MOST_NEAR_ZERO = 0.6  # and promises no more than this, however narrow its interval


def promised_probability(said: Distribution, median: np.ndarray) -> np.ndarray:
    """What the quantiles alone say."""
    return np.minimum(said.below(0), np.where(median < -_NEAR_ZERO_EUR, 1, _MOST_NEAR_ZERO))


def negative_probability(
    promised: np.ndarray, median: np.ndarray, past: Record, may_move: bool
) -> np.ndarray:
    """[zone, period], from the probabilities that the quantiles give and their median.

    It stays on its side of one half, so that the median does too, unless that `may_move` to zero.
    """
    zones, periods = promised.shape
    is_known = ~np.isnan(past.promised + past.actual)
    weights = _MEMORY ** np.arange(len(past.days))[::-1]
    came, said = (
        np.tensordot(weights, np.where(is_known, own, 0), axes=1).reshape(zones, HOURS, -1).mean(-1)
        for own in (past.actual < 0, past.promised)
    )
    ratio = np.array(_FIRST_RATIO)
    for axes, hours in _PRIORS:
        seen, expected = (own.sum(axes, keepdims=True) for own in (came, said))
        ratio = (seen + hours * ratio) / (expected + hours)
    odds = ratio.repeat(periods // HOURS, axis=1) * promised
    is_negative = median <= -HALF_CENT
    stays_negative = median < -_NEAR_ZERO_EUR if may_move else is_negative
    least, most = np.where(stays_negative, 0.5001, 0), np.where(is_negative, 1, 0.5)
    return np.clip(odds / (odds + 1 - promised), least, most).round(4)
