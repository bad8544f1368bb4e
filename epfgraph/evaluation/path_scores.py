"""Scores of scenarios: of whole paths, and of the prediction intervals of products.

`paths` are [..., scenario, variable] and `actual` [..., variable]. Lower scores are better.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc, xlogy

from epfgraph.market.borders import Edge
from epfgraph.market.calendar import delivery_days
from epfgraph.uncertainty.paths import Paths, product_prices, product_table

INTERVAL = 0.8  # the share of days that lie between a product's q10 and q90
ALL_ZONES = "all"  # stands for the vector of all zones' base prices

_SCORED_PATHS = 100  # more would change the scores by under 1 %, and take longer


def energy_score(paths: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """The CRPS of a vector."""
    errors = paths - actual[..., None, :].astype(float)
    squares = (errors**2).sum(axis=-1)
    apart = squares[..., None] + squares[..., None, :] - 2 * errors @ errors.swapaxes(-1, -2)
    return np.sqrt(squares).mean(axis=-1) - np.sqrt(apart.clip(0)).mean(axis=(-1, -2)) / 2


def variogram_score(paths: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """Of order 0.5, over all pairs of variables with equal weights."""
    paths, total = np.ascontiguousarray(paths.swapaxes(-1, -2)), np.zeros(actual.shape[:-1])
    for lag in range(1, actual.shape[-1]):
        expected = np.sqrt(np.abs(paths[..., lag:, :] - paths[..., :-lag, :])).mean(axis=-1)
        seen = np.sqrt(np.abs(actual[..., lag:] - actual[..., :-lag]))
        total += 2 * ((expected - seen) ** 2).sum(axis=-1)
    return total


def kupiec(inside: np.ndarray, days: np.ndarray, level: float = INTERVAL) -> np.ndarray:
    """The p-value that an interval has its `level`, if it held on so many of the days.

    >>> kupiec(np.array([80, 70]), np.array([100, 100])).round(3).tolist()
    [1.0, 0.018]
    """
    outside = days - inside
    ratio = xlogy(inside, inside / (days * level)) + xlogy(outside, outside / (days * (1 - level)))
    return chdtrc(1, 2 * np.maximum(ratio, 0))


def score_paths(
    days: Iterable[tuple[Paths, np.ndarray]], edges: Sequence[Edge], zones: Collection[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Two tables on the whole days of `zones`, from each day's paths and prices [zone, time].

    The first has `day`, `zone`, `energy` and `variogram`, and as `..._shuffled` the scores of the
    same paths with each interval's prices in a random order. The second is each day's
    `product_table` with the products' `actual` prices. Both are empty without a whole day.
    """
    scores, products, random = [], [], np.random.default_rng(0)
    for paths, actual in days:
        is_whole = np.isin(paths.zones, list(zones)) & ~np.isnan(paths.prices[0] + actual).any(-1)
        if not is_whole.any():
            continue
        kept = tuple(np.array(paths.zones)[is_whole].tolist())
        paths, actual = Paths(paths.times, kept, paths.prices[:, is_whole]), actual[is_whole]
        _, prices = product_prices(replace(paths, prices=actual[None]), edges)
        products.append(product_table(paths, edges).assign(actual=prices[0].round(2)))
        drawn = paths.prices[:_SCORED_PATHS]
        shuffled = random.permuted(drawn, axis=0)
        found = {"day": delivery_days(paths.times)[0], "zone": [*kept, ALL_ZONES]}
        for name, score in (("energy", energy_score), ("variogram", variogram_score)):
            for suffix, own in (("", drawn), ("_shuffled", shuffled)):
                across = score(own.mean(axis=-1), actual.mean(axis=-1))
                found[name + suffix] = [*score(own.swapaxes(0, 1), actual), float(across)]
        scores.append(pd.DataFrame(found))
    if not scores:
        return pd.DataFrame(), pd.DataFrame()
    return pd.concat(scores, ignore_index=True), pd.concat(products, ignore_index=True)


def product_coverage(products: pd.DataFrame) -> pd.DataFrame:
    """By `product` and `zone`: its `days`, the percentage `covered` by q10 to q90, and `kupiec`."""
    inside = products["actual"].between(products["q10"], products["q90"])
    groups = inside.groupby([products["product"], products["zone"]], sort=False)
    days, held = groups.size(), groups.sum()
    columns = {"days": days, "covered": 100 * held / days}
    return (
        pd.DataFrame(columns).assign(kupiec=kupiec(held.to_numpy(), days.to_numpy())).reset_index()
    )
