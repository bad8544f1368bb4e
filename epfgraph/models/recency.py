"""How often a fit draws each training day."""

import numpy as np

_LAG_DAYS = 7  # the first days of a history lack their lags


def day_chances(age: np.ndarray, half_life_days: float | None) -> np.ndarray:
    """Relative to each other, from each day's age, the oldest first.

    >>> day_chances(np.arange(20, 0, -1), half_life_days=1)[[0, 10, -1]].round(3).tolist()
    [0.005, 0.051, 0.55]
    """
    chance = 0.5 ** (age / half_life_days) + 0.05 if half_life_days else np.ones(len(age))
    chance[:_LAG_DAYS] *= 0.1
    return chance
