"""Adaptive conformal intervals: any model's quantiles, corrected by its own past errors.

A quantile moves by the matching quantile of the zone's recent scaled errors. Where it has been
crossed too often or too seldom of late, the level of that correction is pushed the other way
(Gibbs and Candès, 2021). A day's intervals depend on the record of the days before it alone.
"""

from collections.abc import Sequence

import numpy as np
from pydantic import Field, PositiveInt

from epfgraph.settings.options import Options
from epfgraph.uncertainty.distribution import interpolation_weights
from epfgraph.uncertainty.record import Record

_LEAST_DAYS = 5
_MOST_SKEW = 0.35  # the share of a past bias that may skew the quantiles around a median
_MEMORY = 0.97  # of a day's misses, a day later


class Calibration(Options):
    """How the prediction intervals learn from past errors."""

    window_days: PositiveInt
    rate: float = Field(ge=0, le=1)
    scale_quantile: int = Field(ge=1, lt=50)
    shrinkage: bool
    zero_mass: bool


def laplace_quantiles(point: np.ndarray, scale: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """Where the intervals of a point model start, before there are errors to learn from."""
    shares = np.array(levels, dtype=np.float32)
    distance = -np.sign(shares - 0.5) * np.log(1 - 2 * np.abs(shares - 0.5))
    return point[..., None] + scale[..., None] * distance


def corrections(
    past: Record, levels: Sequence[float], options: Calibration, days_ahead: int, keeps_median: bool
) -> np.ndarray:
    """[zone, quantile] shifts, in units of the scale.

    The errors of a later day arrive late, and overlap from one morning to the next. They say less,
    so a zone's own count for less beside all zones', as does a bias that may be over by now.
    Around a median that stays where it is, a bias can only skew the distribution.
    """
    days, zones, periods, count = past.raw.shape
    if not days:
        return np.zeros((zones, count), dtype=np.float32)
    trust = days_ahead**-0.5 if options.shrinkage else 1
    actual, known = past.actual[..., None], ~np.isnan(past.actual + past.point)[..., None]
    misses = (known * (np.array(levels) - (actual <= past.issued))).sum(axis=2) / periods
    push = np.tensordot(_MEMORY ** np.arange(days)[::-1], misses, axes=1)
    adapted = np.clip(np.array(levels) + trust * options.rate * push, 0.002, 0.998)

    errors = ((actual - past.raw) / past.scale[..., None]).transpose(1, 3, 0, 2)
    errors = np.sort(errors.reshape(zones, count, -1), axis=-1)  # NaN sorts last
    seen = known.sum(axis=(0, 2))
    ranks = (adapted * np.maximum(seen - 1, 0)).round().astype(int)
    shifts = np.take_along_axis(errors, ranks[..., None], axis=-1)[..., 0]
    has_enough = seen >= _LEAST_DAYS * periods
    shifts = np.where(has_enough, shifts, 0)
    if not options.shrinkage or not has_enough.any():
        return shifts
    shifts = trust * shifts + (1 - trust) * shifts[has_enough[:, 0]].mean(axis=0)
    bias = (shifts + shifts @ interpolation_weights(1 - np.array(levels), np.array(levels))) / 2
    kept = min(trust, _MOST_SKEW) if keeps_median else trust
    return (shifts - (1 - kept) * bias).astype(np.float32)


def ordered_around(quantiles: np.ndarray, centre: np.ndarray, median: int) -> np.ndarray:
    """Quantiles that never cross, with `centre` as their median."""
    below = np.sort(np.minimum(quantiles[..., :median], centre[..., None]), axis=-1)
    above = np.sort(np.maximum(quantiles[..., median + 1 :], centre[..., None]), axis=-1)
    return np.concatenate([below, centre[..., None], above], axis=-1)
