"""A flow estimator and a price model, from inputs to forecasts."""

import json
from dataclasses import asdict

import numpy as np
import pandas as pd

from epfgraph.common.files import Arrays, array_to_text, nest, text_to_array, unnest
from epfgraph.common.presets import preset
from epfgraph.data.information import InformationRule, Inputs
from epfgraph.data.layout import Layout
from epfgraph.flows.base import build_estimator
from epfgraph.market.price_limits import price_limits
from epfgraph.models.base import Prediction, Task, build_model
from epfgraph.runs.scope import Scope
from epfgraph.runs.settings import TrainSettings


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
        bands = None if quantiles is None else within_limits(quantiles, inputs.days)
        return Prediction(within_limits(point, inputs.days), bands)


def within_limits(prices: np.ndarray, days: pd.DatetimeIndex) -> np.ndarray:
    low, high = (limit.reshape(-1, *[1] * (prices.ndim - 1)) for limit in price_limits(days))
    return np.clip(prices, low, high).astype(np.float32)
