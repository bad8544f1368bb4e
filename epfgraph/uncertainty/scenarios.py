"""Joint price paths: each interval's own distribution, ordered as the errors of past days were."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
from scipy.special import ndtri

from epfgraph.common.errors import SettingsError
from epfgraph.data.layout import Layout
from epfgraph.data.panel import unfold
from epfgraph.market.calendar import DAY
from epfgraph.uncertainty.distribution import Distribution
from epfgraph.uncertainty.paths import Paths
from epfgraph.uncertainty.record import Record

COUNT = 200
LEAST_MORNINGS = 14


@dataclass(frozen=True, eq=False)
class Sampler:
    """Draws the paths of one morning's forecast."""

    layout: Layout
    levels: Sequence[float]
    window_days: int
    issued: Mapping[int, Record]  # by days ahead from 1 on: the one row of this morning
    pasts: Mapping[int, Record | None]  # earlier ones; prices that were not out are never read

    def draw(self, count: int = COUNT, seed: int = 0) -> Paths:
        """The same seed gives the same paths."""
        check_draw(self.levels, count, seed)
        today = Record.join(list(self.issued.values()))
        days = pd.DatetimeIndex(today.days).as_unit("us")
        is_forecast = ~np.isnan(today.point).all(axis=(0, 2))
        random = np.random.default_rng([seed, days[0].toordinal()])
        errors = self._errors(days[0])[:, :, is_forecast]
        errors = _completed(errors, random)
        weights = random.standard_normal((len(errors), count), dtype=np.float32)
        order = (errors.reshape(len(errors), -1).T @ weights).argsort(axis=-1)
        shares = (np.arange(count) + 0.5) / count
        ascending = Distribution(today.issued[:, is_forecast], self.levels, days).at(shares)
        prices = np.empty_like(ascending)
        np.put_along_axis(prices, order.reshape(prices.shape), ascending, axis=-1)
        times, by_time = unfold(prices, days, self.layout.resolution)
        return Paths(times, tuple(np.array(self.layout.zones)[is_forecast].tolist()), by_time.T)

    def _errors(self, day: pd.Timestamp) -> np.ndarray:
        leads = len(self.issued)
        mornings = pd.date_range(end=day - leads * DAY, periods=self.window_days)
        errors = np.full(
            (len(mornings), leads, *self.issued[1].point.shape[1:]), np.nan, np.float32
        )
        for ahead, past in self.pasts.items():
            if past is not None and ahead <= leads:
                rows = mornings.get_indexer(pd.DatetimeIndex(past.days) - (ahead - 1) * DAY)
                known = past.take(rows >= 0)
                spread = Distribution(known.issued, self.levels, pd.DatetimeIndex(known.days))
                errors[rows[rows >= 0], ahead - 1] = ndtri(
                    spread.share(known.actual).clip(0.002, 0.998)
                )
        return errors[~np.isnan(errors).all(axis=(1, 2, 3))]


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


def _completed(errors: np.ndarray, random: np.random.Generator) -> np.ndarray:
    shape = max(len(errors), LEAST_MORNINGS), *errors.shape[1:]
    made_up = random.standard_normal(shape, dtype=np.float32) + random.standard_normal(
        (*shape[:3], 1), dtype=np.float32
    )
    np.copyto(made_up[: len(errors)], errors, where=~np.isnan(errors))
    return made_up
