"""The probability of a negative price: what the quantiles say, corrected by how that has fared.

Prices stop at zero more often than quantiles do, and by how much depends on the zone and the hour.
So the odds are multiplied by the negative prices that lately came, over those that were promised.
Being a ratio, that follows the model's quantiles into a new season at once. Later days, of which
the model knows less, also lean on how often the price has been negative at that hour.
"""

import numpy as np

from epfgraph.market.calendar import HOURS
from epfgraph.uncertainty.distribution import HALF_CENT, Distribution
from epfgraph.uncertainty.record import Record

# Chosen on validation days in spring 2024, and in early and late 2025.
_MEMORY = 0.83  # of a day's prices, a day later
_USUAL_WEIGHT, _USUAL_MEMORY = 0.65, 0.9  # of the hour's recent share of negative prices, far ahead
_FIRST_RATIO = 0.7
# The ratio of all zones, of a zone and of its hour each starts from the one before, which weighs as
# much as so many promised hours.
_PRIORS = (((0, 1), 2), ((1,), 4), ((), 2))
_NEAR_ZERO_EUR = 3.0  # a median that is no further below zero may become zero
_MOST_NEAR_ZERO = 0.6  # and promises no more than this, however narrow its interval


def promised_probability(said: Distribution, median: np.ndarray) -> np.ndarray:
    """What the quantiles alone say."""
    return np.minimum(said.below(0), np.where(median < -_NEAR_ZERO_EUR, 1, _MOST_NEAR_ZERO))


def negative_probability(
    promised: np.ndarray, median: np.ndarray, past: Record, days_ahead: int, may_move: bool
) -> np.ndarray:
    """[zone, period], from the probabilities that the quantiles give and their median.

    It stays on its side of one half, so that the median does too, unless that `may_move` to zero.
    """
    zones, periods = promised.shape
    is_known = ~np.isnan(past.promised + past.actual)
    happened = past.actual < 0

    def recent(values: np.ndarray, memory: float) -> np.ndarray:
        """[zone, hour]: the sum over the days, of which the older ones count less."""
        weights = memory ** np.arange(len(past.days))[::-1]
        total = np.tensordot(weights, np.where(is_known, values, 0), axes=1)
        return total.reshape(zones, HOURS, -1).mean(axis=-1)

    came, said = recent(happened, _MEMORY), recent(past.promised, _MEMORY)
    ratio = np.array(_FIRST_RATIO)
    for axes, hours in _PRIORS:
        seen, expected = (own.sum(axes, keepdims=True) for own in (came, said))
        ratio = (seen + hours * ratio) / (expected + hours)
    odds = ratio.repeat(periods // HOURS, axis=1) * promised
    usual = (1 - _USUAL_MEMORY) * recent(happened, _USUAL_MEMORY).repeat(periods // HOURS, axis=1)
    weight = _USUAL_WEIGHT * (1 - days_ahead**-0.5)
    probability = (1 - weight) * odds / (odds + 1 - promised) + weight * usual
    is_negative = median <= -HALF_CENT
    stays_negative = median < -_NEAR_ZERO_EUR if may_move else is_negative
    least, most = np.where(stays_negative, 0.5001, 0), np.where(is_negative, 1, 0.5)
    return np.clip(probability, least, most).round(4)
