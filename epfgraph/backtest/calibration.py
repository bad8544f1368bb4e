"""Adaptive conformal intervals: any model's quantiles, corrected by its own past errors.

A quantile moves by the matching quantile of the zone's recent scaled errors. Where it has been
crossed too often or too seldom of late, the level of that correction is pushed the other way
(Gibbs and Candès, 2021). A day's intervals depend on the record of the days before it alone.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from epfgraph.backtest.guards import check_complete, predict_checking_rows
from epfgraph.data.checks import split_site
from epfgraph.data.information import Inputs, known_findings
from epfgraph.data.variables import LONGEST_HORIZON
from epfgraph.features.scale import PriceScale
from epfgraph.runs.forecaster import Forecaster, within_limits
from epfgraph.runs.settings import Calibration
from epfgraph.uncertainty.record import Record

_LEAST_DAYS = 5
_DOUBT_WIDENS = 2.0  # the interval of a zone whose latest inputs hold a doubtful value
_MEMORY = 0.97  # of a day's misses, a day later
_ERROR_OVER_SPREAD = 0.7  # a first guess for a point model, which its record soon corrects


def issue(
    forecaster: Forecaster,
    inputs: Inputs,
    past: Record | None,
    actual: np.ndarray | None = None,
    check_rows: bool = False,
) -> Record:
    """Calibrated forecasts for ascending days, from inputs that have their flows.

    All rows have the same `days_ahead`, and `past` holds the forecasts of that lead. In a backtest
    `actual` holds the days' prices. Each counts only once it is known, as it would in daily use.
    """
    predict = predict_checking_rows if check_rows else Forecaster.predict
    point, raw = prediction = predict(forecaster, inputs)
    prices, levels = (
        PriceScale.of(inputs, forecaster.settings.features.revision),
        forecaster.settings.levels,
    )
    due = forecaster.scope.is_forecast(inputs.delivery_days) & prices.has_prices
    check_complete(forecaster.model.options.name, inputs, prediction, due)
    point = np.where(due, point, np.nan)
    if raw is None or len(levels) == 1:
        scale = np.broadcast_to(_ERROR_OVER_SPREAD * prices.spread, point.shape)
        raw = laplace_quantiles(point, scale, levels)
    else:
        tail = forecaster.settings.calibration.scale_quantile / 100
        low, high = (np.abs(np.array(levels) - level).argmin() for level in (tail, 1 - tail))
        scale = (raw[..., high] - raw[..., low]) / 4 + 0.02 * prices.spread
        raw = np.where(np.isnan(point)[..., None], np.nan, raw)
    days = inputs.delivery_days.to_numpy().astype("datetime64[D]")
    actual = np.full_like(point, np.nan) if actual is None else actual
    record = Record(days, point, scale, raw, np.full_like(raw, np.nan), actual)
    window = forecaster.settings.calibration.window_days
    if past is not None:
        recent = past.before(inputs.delivery_days[0], window + LONGEST_HORIZON)
        record = Record.join([recent, record])
    rows = zip(inputs.days, _doubted_zones(inputs), strict=True)
    for row, (day, is_doubted) in enumerate(rows, start=len(record.days) - len(days)):
        # On its morning, prices are known up to the day before the next auction's.
        known = record.before(day, window)
        record.issued[row] = _calibrated(forecaster, record, row, known, is_doubted)
    return record.take(slice(-len(days), None))


def _doubted_zones(inputs: Inputs) -> np.ndarray:
    """[day, zone]"""
    doubted = np.zeros((len(inputs), len(inputs.layout.zones)), dtype=bool)
    for row, finding in known_findings(inputs, "doubtful", age=0):
        doubted[row] |= np.array(inputs.layout.zones) == split_site(finding.column)[0]
    return doubted


def _calibrated(
    forecaster: Forecaster, record: Record, row: int, known: Record, is_doubted: np.ndarray
) -> np.ndarray:
    options, levels = forecaster.settings.calibration, forecaster.settings.levels
    shifts = corrections(known, levels, options)
    quantiles = record.raw[row] + record.scale[row][..., None] * shifts[:, None]
    median = levels.index(0.5)
    centre = record.point[row] if forecaster.model.forecasts_median else quantiles[..., median]
    ordered = ordered_around(quantiles, centre, median)
    ordered[is_doubted] += (_DOUBT_WIDENS - 1) * (ordered - centre[..., None])[is_doubted]
    return within_limits(ordered[None], pd.DatetimeIndex(record.days[row : row + 1]))[0]


def laplace_quantiles(point: np.ndarray, scale: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """Where the intervals of a point model start, before there are errors to learn from."""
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
