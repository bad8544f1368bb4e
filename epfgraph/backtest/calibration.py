"""A model's forecasts as they are issued: checked, and calibrated day by day."""

import numpy as np
import pandas as pd

from epfgraph.backtest.guards import check_complete, predict_checking_rows
from epfgraph.data.checks import split_site
from epfgraph.data.information import Inputs, known_findings
from epfgraph.data.variables import LONGEST_HORIZON
from epfgraph.features.scale import PriceScale
from epfgraph.runs.forecaster import Forecaster, within_limits
from epfgraph.uncertainty.calibration import corrections, laplace_quantiles, ordered_around
from epfgraph.uncertainty.distribution import Distribution, split_at_zero
from epfgraph.uncertainty.negative_prices import negative_probability, promised_probability
from epfgraph.uncertainty.record import Record

_DOUBT_WIDENS = 2.0  # the interval of a zone whose latest inputs hold a doubtful value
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
    ahead = int(inputs.days_ahead[0])
    rows = zip(inputs.days, _doubted_zones(inputs), strict=True)
    for row, (day, is_doubted) in enumerate(rows, start=len(record.days) - len(days)):
        # On its morning, prices are known up to the day before the next auction's.
        known = record.before(day, window)
        record.issued[row] = _calibrated(forecaster, record, row, known, is_doubted, ahead)
        if forecaster.settings.calibration.zero_mass and len(levels) > 1:
            _add_mass_at_zero(
                forecaster, record, row, known, ahead, prediction.quantiles is not None
            )
    return record.take(slice(-len(days), None))


def _doubted_zones(inputs: Inputs) -> np.ndarray:
    """[day, zone]"""
    doubted = np.zeros((len(inputs), len(inputs.layout.zones)), dtype=bool)
    for row, finding in known_findings(inputs, "doubtful", age=0):
        doubted[row] |= np.array(inputs.layout.zones) == split_site(finding.column)[0]
    return doubted


def _calibrated(
    forecaster: Forecaster,
    record: Record,
    row: int,
    known: Record,
    is_doubted: np.ndarray,
    ahead: int,
) -> np.ndarray:
    options, levels = forecaster.settings.calibration, forecaster.settings.levels
    shifts = corrections(known, levels, options, ahead, forecaster.model.forecasts_median)
    quantiles = record.raw[row] + record.scale[row][..., None] * shifts[:, None]
    median = levels.index(0.5)
    centre = record.point[row] if forecaster.model.forecasts_median else quantiles[..., median]
    ordered = ordered_around(quantiles, centre, median)
    ordered[is_doubted] += (_DOUBT_WIDENS - 1) * (ordered - centre[..., None])[is_doubted]
    return within_limits(ordered[None], pd.DatetimeIndex(record.days[row : row + 1]))[0]


def _add_mass_at_zero(
    forecaster: Forecaster, record: Record, row: int, known: Record, ahead: int, has_quantiles: bool
) -> None:
    """A model that gives only a point keeps it, as yesterday's price must stay what it is."""
    levels, day = forecaster.settings.levels, pd.DatetimeIndex(record.days[row : row + 1])
    quantiles, median = record.issued[row], levels.index(0.5)
    said = Distribution(quantiles[None], levels, day)
    record.promised[row] = promised_probability(said, quantiles[..., median])[0]
    is_median = forecaster.model.forecasts_median
    record.negative[row] = negative_probability(
        record.promised[row], quantiles[..., median], known, ahead, has_quantiles or not is_median
    )
    record.issued[row] = split_at_zero(quantiles, np.array(levels), record.negative[row])
    if is_median:
        record.point[row] = record.issued[row, ..., median]
