"""A flow estimator and a price model, from inputs to forecasts."""

import json
from dataclasses import asdict

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from epfgraph.common.errors import ModelError
from epfgraph.common.files import Arrays, array_to_text, nest, text_to_array, unnest
from epfgraph.common.presets import preset
from epfgraph.data.information import Inputs
from epfgraph.data.layout import Layout
from epfgraph.data.rule import InformationRule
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
        scope = Scope(
            Layout.from_json(array_to_text(state["layout"])),
            TypeAdapter(InformationRule).validate_python(facts["rule"]),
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
        flows = self.estimator.estimate(inputs)
        if flows is not None:
            wanted = len(inputs), len(inputs.layout.edges), inputs.layout.periods
            _check_shape(self.estimator.options.name, "flows", flows, wanted, "edge")
        return inputs.with_flows(flows)

    def predict(self, inputs: Inputs) -> Prediction:
        """The model's prediction within the price limits, from inputs that have their flows."""
        point, quantiles = self.model.predict(inputs)
        wanted = len(inputs), len(inputs.layout.zones), inputs.layout.periods
        name = self.model.options.name
        _check_shape(name, "a forecast", point, wanted, "zone")
        if quantiles is not None:
            _check_shape(name, "quantiles", quantiles, (*wanted, len(self.task.quantiles)), "zone")
        bands = None if quantiles is None else within_limits(quantiles, inputs.days)
        return Prediction(within_limits(point, inputs.days), bands)


def within_limits(prices: np.ndarray, days: pd.DatetimeIndex) -> np.ndarray:
    low, high = (limit.reshape(-1, *[1] * (prices.ndim - 1)) for limit in price_limits(days))
    return np.where(np.isinf(prices), np.nan, np.clip(prices, low, high)).astype(np.float32)


def _check_shape(name: str, what: str, values: object, wanted: tuple[int, ...], axis: str) -> None:
    if not isinstance(values, np.ndarray) or values.shape != wanted:
        found = f"shape {values.shape}" if isinstance(values, np.ndarray) else type(values).__name__
        axes = ", ".join(["day", axis, "period", "quantile"][: len(wanted)])
        raise ModelError(f"{name} gave {what} of {found}. Return an array [{axes}] of {wanted}.")
