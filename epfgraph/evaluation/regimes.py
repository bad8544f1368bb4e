"""Kinds of price, by which errors are broken down after the event."""

import numpy as np
import pandas as pd

from epfgraph.evaluation.comparison import Comparison

REGIMES = ("ordinary", "negative", "spike")
SPIKE_DEVIATIONS, SPIKE_DAYS = 3, 14


def regimes(comparison: Comparison) -> pd.Categorical:
    """Each row's regime. A spike lies far above its zone's prices of the days before and after."""
    actual = comparison.rows["actual"].to_numpy()
    prices = pd.DataFrame(comparison.grid(actual), comparison.times)
    around = prices.rolling(f"{2 * SPIKE_DAYS}D", center=True)
    ceiling = (around.mean() + SPIKE_DEVIATIONS * around.std()).to_numpy()[comparison.cells]
    codes = np.select([actual < 0, actual > ceiling + 1e-6], [1, 2], 0)
    return pd.Categorical.from_codes(codes, categories=pd.Index(REGIMES))
