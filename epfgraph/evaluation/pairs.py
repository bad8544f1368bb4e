"""Every forecast of a comparison tested against every other.

`losses` has a column for each forecast and the comparison's rows. It is the absolute error unless
another is given, such as `Comparison.crps`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from epfgraph.evaluation import significance
from epfgraph.evaluation.comparison import Comparison
from epfgraph.market.calendar import HOURS, grid_positions, periods_per_day

ALL_ZONES = "all zones"

_TIE_EUR = 1e-4  # the precision of a run's forecasts


@dataclass(frozen=True)
class Differences:
    """A rival's losses less a forecast's. The series are the sum over the zones, then each zone."""

    by_interval: np.ndarray  # [time, series]
    by_day: np.ndarray  # [day, series]: the sum over a day's intervals
    by_hour: np.ndarray  # [day, hour and series]: the mean within an hour on the wall clock
    periods: int

    def __neg__(self) -> "Differences":
        return Differences(-self.by_interval, -self.by_day, -self.by_hour, self.periods)


TESTS: dict[str, Callable[[Differences], np.ndarray]] = {
    "DM multivariate": lambda d: significance.diebold_mariano(d.by_day),
    "DM serial": lambda d: significance.diebold_mariano_serial(d.by_interval, d.periods),
    "DM correlated days": lambda d: significance.diebold_mariano_cosine(d.by_day),
    "Giacomini-White": lambda d: significance.giacomini_white(d.by_day),
}


def pair_tests(
    comparison: Comparison, losses: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The p-values for "`run` is more accurate than `rival`": by `test`, and by `hour`.

    Both tables have `zone`, `p` and `p_holm`. That is corrected for the number of zones in the
    first table, and for the 24 hours in the second.
    """
    series = [ALL_ZONES, *comparison.zones]
    by_test, by_hour = {}, {}
    for first, second in combinations(comparison.points if losses is None else losses, 2):
        forward = differences(comparison, [first], [second], losses)
        for pair, found in {(first, second): forward, (second, first): -forward}.items():
            p = np.array([test(found) for test in TESTS.values()])
            corrected = [[row[0], *significance.holm(row[1:])] for row in p]
            by_test[pair] = np.stack([p, np.array(corrected)], axis=-1)
            p = significance.diebold_mariano(found.by_hour).reshape(HOURS, -1)
            by_hour[pair] = np.stack([p, np.apply_along_axis(significance.holm, 0, p)], axis=-1)
    return _long(by_test, "test", list(TESTS), series), _long(by_hour, "hour", range(HOURS), series)


def confidence_set(comparison: Comparison, losses: pd.DataFrame) -> pd.Series:
    """Each forecast's p-value in the model confidence set, from daily sums over all zones."""
    daily = losses.dropna().groupby(pd.Series(comparison.clock.normalize())).sum()
    return pd.Series(significance.model_confidence_set(daily.to_numpy()), losses.columns)


def differences(
    comparison: Comparison, runs: list[str], rivals: list[str], losses: pd.DataFrame | None = None
) -> Differences:
    """Several runs, such as the seeds of one model, count with their mean loss."""
    losses = comparison.losses if losses is None else losses
    own, other = (losses[names].to_numpy().mean(axis=1) for names in (runs, rivals))
    gain = other - own
    zones = comparison.grid(np.where(np.abs(gain) < _TIE_EUR, 0, gain))
    known = ~np.isnan(zones)
    known = np.column_stack([known.any(axis=1), known])
    values = np.nan_to_num(zones)
    values = np.column_stack([values.sum(axis=1), values])

    day, hour = grid_positions(comparison.times, comparison.days[0], "1h")
    # Autumn's repeated hour follows the first, and spring's missing one stays empty.
    slots, starts = np.unique(day * HOURS + hour, return_index=True)
    sums, counts = np.zeros((2, (day[-1] + 1) * HOURS, values.shape[1]))
    sums[slots], counts[slots] = (np.add.reduceat(a, starts, dtype=float) for a in (values, known))
    days = (-1, HOURS, values.shape[1])
    return Differences(
        by_interval=np.where(known, values, np.nan),
        by_day=np.where(counts.reshape(days).any(axis=1), sums.reshape(days).sum(axis=1), np.nan),
        by_hour=(sums / np.where(counts > 0, counts, np.nan)).reshape(day[-1] + 1, -1),
        periods=periods_per_day(comparison.resolution),
    )


def _long(
    results: dict[tuple[str, str], np.ndarray],
    kind: str,
    kinds: list[str] | range,
    zones: list[str],
) -> pd.DataFrame:
    pairs = pd.DataFrame(list(results), columns=["run", "rival"])
    within = pd.MultiIndex.from_product([kinds, zones], names=[kind, "zone"]).to_frame(index=False)
    p, corrected = np.array(list(results.values())).reshape(-1, 2).T
    return pairs.merge(within, how="cross").assign(p=p, p_holm=corrected)
