"""Joint price paths: each interval's own distribution, ordered as the errors of past days were.

This is the Schaake shuffle. Each path follows one past morning's errors in all
zones and intervals, blended with a random mix of the others, so that no two paths are alike.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd

from epfgraph.common.errors import SettingsError
from epfgraph.common.wording import counted
from epfgraph.data.layout import Layout
from epfgraph.data.panel import unfold
from epfgraph.uncertainty.dependence import LEAST_MORNINGS, PastErrors, completed
from epfgraph.uncertainty.distribution import HALF_CENT, Distribution
from epfgraph.uncertainty.paths import Paths
from epfgraph.uncertainty.record import Record

COUNT = 200

_MOST_PRICES = 100_000_000  # as a table, so many take about 5 GB
# Chosen on validation days in spring 2024 and late 2025.
_OWN_MORNING = 0.8  # the share of the variance of a path's errors that one morning gives
_COUPLING_REACH = 0.2  # in widths of the 80 % interval


@dataclass(frozen=True, eq=False)
class Sampler:
    """Draws the paths of one morning's forecast."""

    layout: Layout
    issued: Mapping[int, Record]  # by days ahead from 1 on: the one row of this morning
    errors: PastErrors

    def draw(self, count: int = COUNT, seed: int = 0) -> Paths:
        """The same seed gives the same paths."""
        check_draw(self.errors.levels, count, seed)
        today = Record.join(list(self.issued.values()))
        if count > (most := _MOST_PRICES // today.point.size):
            raise SettingsError(
                f"{count:,} paths would not fit in memory. Draw at most {most:,} at once, "
                "and use several seeds."
            )
        days = pd.DatetimeIndex(today.days).as_unit("us")
        zones = np.flatnonzero(~np.isnan(today.point).all(axis=(0, 2)))
        random = np.random.default_rng([seed, days[0].toordinal()])
        errors, past_prices = (own[:, :, zones] for own in self._known())
        errors = completed(errors, random)
        mornings = random.permutation(np.resize(random.permutation(len(errors)), count))
        said = Distribution(
            today.issued[:, zones], self.errors.levels, days, today.negative[:, zones]
        )
        ascending = said.at((np.arange(count) + 0.5) / count).astype(np.float32).round(2)
        prices = np.empty_like(ascending)  # [day, zone, period, scenario]
        np.put_along_axis(prices, _blended(errors, mornings, random).argsort(), ascending, axis=-1)
        if len(past_prices):
            _couple(prices, said, past_prices, mornings % len(past_prices))
        times, by_time = unfold(prices, days, self.layout.resolution)
        return Paths(times, tuple(self.layout.zones[zone] for zone in zones), by_time.T)

    def notices(self) -> list[str]:
        """If the paths rest on too few errors."""
        if (count := len(self._known()[0])) >= LEAST_MORNINGS:
            return []
        return [
            f"Few errors: the scenarios learn from only {counted(count, 'earlier forecast')}, so "
            "their dependence between intervals and zones is partly assumed."
        ]

    def _known(self) -> tuple[np.ndarray, np.ndarray]:
        first = self.issued[1]
        return self.errors.known(first.days[0], (len(self.issued), *first.point.shape[1:]))


def check_draw(levels: Sequence[float], count: int, seed: int) -> None:
    """Refuse what no paths can be drawn for."""
    if len(levels) < 2:
        raise SettingsError(
            "Scenarios need a distribution, and this run forecasts only the median. "
            "Train it with the default quantiles."
        )
    for name, value, least in (("count", count, 1), ("seed", seed, 0)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            raise SettingsError(f"The {name} is {value!r}. Give a whole number from {least} on.")


def _blended(errors: np.ndarray, mornings: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """[day, zone, period, scenario]: errors that have the covariance of those of all mornings."""
    weights = random.standard_normal((len(errors), len(mornings)), dtype=np.float32)
    weights *= ((1 - _OWN_MORNING) / len(errors)) ** 0.5
    weights[mornings, np.arange(len(mornings))] += _OWN_MORNING**0.5
    return np.tensordot(errors, weights, (0, 0))


def _couple(
    prices: np.ndarray, said: Distribution, past_prices: np.ndarray, mornings: np.ndarray
) -> None:
    """Give zones one price where they shared one on the path's own morning, and now lie close."""
    low, median, high = np.moveaxis(said.at([0.1, 0.5, 0.9]).astype(np.float32), -1, 0)
    for zone in range(1, prices.shape[1]):
        shared = np.abs(past_prices[:, :, :zone] - past_prices[:, :, zone, None]) < HALF_CENT
        if not shared.any():
            continue
        distance = np.where(shared, np.abs(median[:, :zone] - median[:, zone, None]), np.inf)
        partner = np.where(shared.any(axis=2), distance.argmin(axis=2), zone)
        partner = np.moveaxis(partner, 0, -1)[:, None, :, mornings]
        own, other = prices[:, zone], np.take_along_axis(prices, partner, axis=1)[:, 0]
        reach = _COUPLING_REACH * (high - low)[:, zone, :, None]
        is_close = (np.abs(other - own) <= reach) & (np.sign(other) == np.sign(own))
        np.copyto(own, other, where=is_close)
