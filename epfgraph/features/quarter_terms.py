"""What the past and the earlier auctions say of the quarter-hours' distances from their hour."""

import numpy as np

from epfgraph.data.information import Inputs
from epfgraph.data.quantities import Periods, hour_means, mean_of, medians, or_else
from epfgraph.features.channels import early_auctions, recency
from epfgraph.market.calendar import HOURS

_DAYS, _MEDIAN_DAYS, _HALF_LIFE_DAYS = 28, 14, 14
_MOST_SPREADS = 0.3  # of one day's distances, so that a single spike is not forecast again


def quarter_terms(inputs: Inputs, level: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """[day, zone, period, term] in EUR/MWh. Each term is finite, and sums to zero in every hour.

    They are the usual distances, by their mean and their median; the mean ramp that these held;
    yesterday's distances; the step from yesterday's last price; and an earlier auction's ramp.
    """
    prices = np.stack([inputs.read("price", lag) for lag in range(1, _DAYS + 1)])
    counts, quarters = is_split(prices), prices.shape[-1] // HOURS  # an hourly day says nothing
    past, hours = (np.where(counts, of(prices), np.nan) for of in (distances, hour_means))
    weight = recency(_DAYS, _HALF_LIFE_DAYS)[:, None, None, None] * counts
    weight /= np.maximum(weight.sum(axis=0), 1e-6)

    def damped(values: np.ndarray) -> np.ndarray:
        return _MOST_SPREADS * spread * np.tanh(values / (_MOST_SPREADS * spread))

    early, positions = np.nan * hours[0], early_auctions(inputs)
    if positions:
        early = mean_of(hour_means(inputs.read("early_price", 0))[:, [at]] for at in positions)
    terms = [
        (weight * or_else(past, 0)).sum(axis=0),
        medians(past[:_MEDIAN_DAYS]),
        (weight * or_else(_slopes(hours), 0)).sum(axis=0).repeat(quarters, -1) * ramp(quarters),
        damped(past[0]),
        (prices[0, ..., -1:] - hour_means(level)[..., :1]) * first_hour(quarters),
        damped(_slopes(early).repeat(quarters, axis=-1) * ramp(quarters)),
    ]
    stacked = or_else(np.stack(np.broadcast_arrays(*terms)), 0)
    return np.moveaxis(distances(stacked), 0, -1).astype(np.float32)


def distances(values: Periods) -> Periods:
    """[..., period]: of each quarter from the mean of its hour. One value for the day gives 0."""
    if values.shape[-1] == 1:
        return 0 * values
    by_hour = values.reshape(*values.shape[:-1], HOURS, -1)
    return (by_hour - hour_means(values)[..., None]).reshape(values.shape)


def is_split(prices: np.ndarray) -> np.ndarray:
    """[..., 1]: whether the day's prices differ within any hour."""
    return (np.abs(distances(prices)) > 1e-3).any(axis=-1, keepdims=True)


def ramp(quarters: int) -> np.ndarray:
    """[period]: hours from the middle of the hour."""
    return np.tile((np.arange(quarters, dtype=np.float32) + 0.5) / quarters - 0.5, HOURS)


def first_hour(quarters: int) -> np.ndarray:
    """[period]: a fall through the day's first hour."""
    return -2 * ramp(quarters) * (np.arange(HOURS * quarters) < quarters)


def _slopes(hours: np.ndarray) -> np.ndarray:
    return np.gradient(hours, axis=-1)
