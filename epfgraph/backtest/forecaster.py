"""A flow estimator and a price model, from inputs to calibrated forecasts."""

import json
from dataclasses import asdict

import numpy as np
import pandas as pd

from epfgraph.backtest.calibration import Record, corrections, laplace_quantiles, ordered_around
from epfgraph.backtest.scope import Scope
from epfgraph.backtest.settings import TrainSettings
from epfgraph.common.files import Arrays, array_to_text, nest, text_to_array, unnest
from epfgraph.common.presets import preset
from epfgraph.data.information import InformationRule, Inputs
from epfgraph.data.layout import Layout
from epfgraph.features.scale import PriceScale
from epfgraph.flows.base import build_estimator
from epfgraph.market.price_limits import price_limits
from epfgraph.models.base import Prediction, Task, build_model

_ERROR_OVER_SPREAD = 0.7  # a first guess for a point model, which its record soon corrects


class Forecaster:
    def __init__(self, settings: TrainSettings, scope: Scope) -> None:
        self.settings, self.scope = settings, scope
        self.task = Task(
            layout=scope.layout,
            zones=scope.zones,
            quantiles=settings.levels,
            features=settings.features,
            trainer=settings.trainer,
            seed=settings.seed,
        )
        self.model = build_model(settings.model, self.task)
        self.estimator = build_estimator(settings.flows, scope.layout)
        if "flows" not in self.model.uses:
            self.estimator = build_estimator(preset("flows", "none"), scope.layout)
        self.cutoff: pd.Timestamp  # the fit knows the days before this one

    @classmethod
    def from_state(cls, settings: TrainSettings, state: Arrays) -> "Forecaster":
        facts = json.loads(array_to_text(state["facts"]))
        rule = facts["rule"]
        scope = Scope(
            Layout.from_json(array_to_text(state["layout"])),
            InformationRule(rule["name"], tuple(rule["known_zones"]), rule["availability"]),
            tuple(facts["zones"]),
        )
        forecaster = cls(settings, scope)
        forecaster.restore(state)
        return forecaster

    def state(self) -> Arrays:
        scope = self.scope
        facts = {
            "cutoff": f"{self.cutoff:%Y-%m-%d}",
            "rule": asdict(scope.rule),
            "zones": scope.zones,
        }
        return {
            "facts": text_to_array(json.dumps(facts)),
            "layout": text_to_array(scope.layout.to_json()),
            **nest("flows", self.estimator.state()),
            **nest("model", self.model.state()),
        }

    def restore(self, state: Arrays) -> None:
        self.cutoff = pd.Timestamp(json.loads(array_to_text(state["facts"]))["cutoff"])
        self.estimator.restore(unnest("flows", state))
        self.model.restore(unnest("model", state))

    def with_flows(self, inputs: Inputs) -> Inputs:
        return inputs.with_flows(self.estimator.estimate(inputs))

    def predict(self, inputs: Inputs) -> Prediction:
        """The model's prediction within the price limits, from inputs that have their flows."""
        point, quantiles = self.model.predict(inputs)
        bands = None if quantiles is None else _within_limits(quantiles, inputs.days)
        return Prediction(_within_limits(point, inputs.days), bands)

    def issue(
        self, inputs: Inputs, past: Record | None, actual: np.ndarray | None = None
    ) -> Record:
        """Calibrated forecasts for ascending days, from inputs that have their flows.

        In a backtest `actual` holds the days' prices. Each enters the record only after its own
        day has been issued, as it would in daily use.
        """
        point, raw = self.predict(inputs)
        prices, levels = PriceScale.of(inputs), self.settings.levels
        point = np.where(self._is_forecast(inputs, prices), point, np.nan)
        if raw is None or len(levels) == 1:
            scale = np.broadcast_to(_ERROR_OVER_SPREAD * prices.spread, point.shape)
            raw = laplace_quantiles(point, scale, levels)
        else:
            scale = (raw[..., -1] - raw[..., 0]) / 4 + 0.02 * prices.spread
            raw = np.where(np.isnan(point)[..., None], np.nan, raw)
        days = inputs.days.to_numpy().astype("datetime64[D]")
        actual = np.full_like(point, np.nan) if actual is None else actual
        record = Record(days, point, scale, raw, np.full_like(raw, np.nan), actual)
        window = self.settings.calibration.window_days
        if past is not None:
            record = Record.join([past.before(inputs.days[0], window), record])
        for row, day in enumerate(inputs.days, start=len(record.days) - len(days)):
            record.issued[row] = self._calibrated(record, row, day)
        return record.take(slice(-len(days), None))

    def _calibrated(self, record: Record, row: int, day: pd.Timestamp) -> np.ndarray:
        options, levels = self.settings.calibration, self.settings.levels
        shifts = corrections(record.before(day, options.window_days), levels, options)
        quantiles = record.raw[row] + record.scale[row][..., None] * shifts[:, None]
        median = levels.index(0.5)
        centre = record.point[row] if self.model.forecasts_median else quantiles[..., median]
        ordered = ordered_around(quantiles, centre, median)
        return _within_limits(ordered[None], pd.DatetimeIndex([day]))[0]

    def _is_forecast(self, inputs: Inputs, prices: PriceScale) -> np.ndarray:
        """[day, zone, 1]: asked for, not an input that day, and with a price in the last weeks."""
        layout = self.scope.layout
        asked = np.isin(layout.zones, self.scope.zones)
        early = self.scope.rule.cleared_early(layout, inputs.days)
        return (asked & ~early)[:, :, None] & prices.has_prices


def _within_limits(prices: np.ndarray, days: pd.DatetimeIndex) -> np.ndarray:
    low, high = (limit.reshape(-1, *[1] * (prices.ndim - 1)) for limit in price_limits(days))
    return np.clip(prices, low, high).astype(np.float32)
