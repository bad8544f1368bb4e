"""How errors go together between intervals, zones and days, as seen on past mornings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from epfgraph.market.calendar import HOURS
from epfgraph.uncertainty.distribution import Distribution
from epfgraph.uncertainty.record import Record

LEAST_MORNINGS = 14  # with fewer, assumed errors make up the number

_RAREST = 0.002  # no error counts as less likely than this
# Of an assumed error: its correlation with that of an hour later, and the shares of its variance
# that it has in common with its whole day, and with all other zones.
_HOUR_LATER, _OF_THE_DAY, _OF_ALL_ZONES = 0.7, 0.3, 0.3


@dataclass(frozen=True, eq=False)
class PastErrors:
    """The errors of earlier forecasts, each as the normal score of its price's probability."""

    levels: Sequence[float]
    window_days: int
    records: Mapping[int, Record | None]  # by days ahead; later days than asked for do no harm

    def known(self, day: np.datetime64, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """The errors and prices [morning, *shape] that were out on the morning before `day`.

        `shape` is that of a morning's forecast: [days ahead, zone, period]. A morning counts once
        the last of its days has its prices.
        """
        first_days = day - shape[0] - np.arange(self.window_days)[::-1]
        errors, prices = np.full((2, len(first_days), *shape), np.nan, np.float32)
        for lead in range(shape[0]):
            if (record := self.records.get(lead + 1)) is not None:
                _, into, rows = np.intersect1d(first_days + lead, record.days, return_indices=True)
                errors[into, lead], prices[into, lead] = (
                    self._scores[lead + 1][rows],
                    record.actual[rows],
                )
        has_any = ~np.isnan(errors).all(axis=(1, 2, 3))
        return errors[has_any], prices[has_any]

    @cached_property
    def _scores(self) -> dict[int, np.ndarray]:
        from scipy.special import ndtri  # slow to import, and a plain forecast does without

        scores = {}
        for ahead, record in self.records.items():
            if record is not None:
                days = pd.DatetimeIndex(record.days)
                said = Distribution(record.issued, self.levels, days, record.negative)
                scores[ahead] = ndtri(said.below(record.actual).clip(_RAREST, 1 - _RAREST))
        return scores


def completed(errors: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """At least `LEAST_MORNINGS`, with assumed errors wherever none are known."""
    lacking = max(LEAST_MORNINGS - len(errors), 0)
    errors = np.concatenate([errors, np.full((lacking, *errors.shape[1:]), np.nan, np.float32)])
    has_gaps = np.isnan(errors).any(axis=(1, 2, 3))
    own = errors[has_gaps]
    errors[has_gaps] = np.where(np.isnan(own), _assumed(own.shape, random), own)
    return errors


def _assumed(shape: tuple[int, ...], random: np.random.Generator) -> np.ndarray:
    mornings, days, zones, periods = shape
    hours = np.arange(periods) * HOURS / periods
    correlation = _OF_THE_DAY + (1 - _OF_THE_DAY) * _HOUR_LATER ** np.abs(hours - hours[:, None])
    noise = random.standard_normal((mornings, days, 1 + zones, periods))
    noise = _OF_ALL_ZONES**0.5 * noise[:, :, :1] + (1 - _OF_ALL_ZONES) ** 0.5 * noise[:, :, 1:]
    return noise @ np.linalg.cholesky(correlation).T
