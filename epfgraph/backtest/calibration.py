"""Adaptive conformal bands: any model's quantiles, corrected by its own past errors.

A quantile moves by the matching quantile of the zone's recent scaled errors. Where it has been
crossed too often or too seldom of late, the level of that correction is pushed the other way
(Gibbs and Candès, 2021). A day's bands are a function of the record of the days before it alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from epfgraph.backtest.settings import Calibration
from epfgraph.common.files import Arrays

_LEAST_DAYS = 5
_MEMORY = 0.97  # of a day's misses, a day later


@dataclass(frozen=True)
class Record:
    """Out-of-sample forecasts by ascending day, with NaN for a zone that was not forecast."""

    days: np.ndarray  # datetime64[D]
    point: np.ndarray  # [day, zone, period]
    scale: np.ndarray  # the expected size of an error
    raw: np.ndarray  # [day, zone, period, quantile], as the model gave them
    issued: np.ndarray  # calibrated
    actual: np.ndarray  # [day, zone, period]

    @classmethod
    def join(cls, records: Sequence["Record"]) -> "Record":
        return cls(*(np.concatenate([getattr(r, f.name) for r in records]) for f in fields(cls)))

    def arrays(self) -> Arrays:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def take(self, rows: np.ndarray | slice) -> "Record":
        return Record(**{name: values[rows] for name, values in self.arrays().items()})

    def before(self, day: pd.Timestamp, count: int) -> "Record":
        """The latest `count` days before `day`."""
        end = int(np.searchsorted(self.days, np.datetime64(day, "D")))
        return self.take(slice(max(end - count, 0), end))


def laplace_quantiles(point: np.ndarray, scale: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """Where the bands of a point model start, before there are errors to learn from."""
    shares = np.array(levels, dtype=np.float32)
    distance = -np.sign(shares - 0.5) * np.log(1 - 2 * np.abs(shares - 0.5))
    return point[..., None] + scale[..., None] * distance


def corrections(past: Record, levels: Sequence[float], options: Calibration) -> np.ndarray:
    """[zone, quantile] shifts, in units of the scale."""
    days, zones, periods, count = past.raw.shape
    if not days:
        return np.zeros((zones, count), dtype=np.float32)
    actual, known = past.actual[..., None], ~np.isnan(past.actual + past.point)[..., None]
    misses = (known * (np.array(levels) - (actual <= past.issued))).sum(axis=2) / periods
    push = np.tensordot(_MEMORY ** np.arange(days)[::-1], misses, axes=1)
    adapted = np.clip(np.array(levels) + options.rate * push, 0.002, 0.998)

    errors = ((actual - past.raw) / past.scale[..., None]).transpose(1, 3, 0, 2)
    errors = np.sort(errors.reshape(zones, count, -1), axis=-1)  # NaN sorts last
    seen = known.sum(axis=(0, 2))
    ranks = (adapted * np.maximum(seen - 1, 0)).round().astype(int)
    shifts = np.take_along_axis(errors, ranks[..., None], axis=-1)[..., 0]
    return np.where(seen >= _LEAST_DAYS * periods, shifts, 0)


def ordered_around(quantiles: np.ndarray, centre: np.ndarray, median: int) -> np.ndarray:
    """Quantiles that never cross, with `centre` as their median."""
    below = np.sort(np.minimum(quantiles[..., :median], centre[..., None]), axis=-1)
    above = np.sort(np.maximum(quantiles[..., median + 1 :], centre[..., None]), axis=-1)
    return np.concatenate([below, centre[..., None], above], axis=-1)
