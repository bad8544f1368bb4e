"""A flow estimator and a price model, from inputs to forecasts."""

import json
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from epfgraph.common.errors import ModelError, SettingsError
from epfgraph.common.files import Arrays, array_to_text, nest, text_to_array, unnest
from epfgraph.data.information import Inputs
from epfgraph.data.layout import Layout
from epfgraph.data.rule import InformationRule
from epfgraph.features.power import with_estimates
from epfgraph.flows.base import build_estimator, flow_options
from epfgraph.market.price_limits import price_limits
from epfgraph.models.base import Model, Prediction, Task, build_model
from epfgraph.runs.migrations.upgrade import stamped, upgraded_fit
from epfgraph.runs.scope import Scope
from epfgraph.runs.settings import TrainSettings


class Forecaster:
    """The flow estimator and the models of a run, which are fitted and stored together."""

    def __init__(self, settings: TrainSettings, scope: Scope, is_stored: bool = False) -> None:
        self.settings, self.scope = settings, scope
        self.issue_minutes = scope.issue_minutes(settings.issue_time)  # unless another is asked for
        self.task = Task(
            layout=scope.layout,
            zones=scope.zones,
            quantiles=settings.levels,
            features=settings.features,
            trainer=settings.trainer,
            seed=settings.seed,
            cache_dir=settings.cache_dir,
        )
        self.model = build_model(settings.model, self.task)
        # Day 1 keeps a model to itself, so that a horizon does not change its forecast.
        self.models = [self.model] + [
            build_model(settings.model, replace(self.task, days_ahead=days))
            for days in _later_tasks(self.model, settings.horizon)
        ]
        flows = settings.flows if "flows" in self.model.uses else {"name": "none", "kind": "none"}
        if not is_stored:  # checking even unused settings loads their solver, which is slow
            flow_options(settings.flows)
        self.estimator = build_estimator(flows, scope.layout)
        self.cutoff: pd.Timestamp  # the fit knows the days before this one

    @classmethod
    def from_state(cls, settings: TrainSettings, state: Arrays) -> "Forecaster":
        state = upgraded_fit(state, settings.model_dump(mode="json"))
        forecaster = cls(settings, stored_scope(state), is_stored=True)
        forecaster.restore(state)
        return forecaster

    def state(self) -> Arrays:
        scope = self.scope
        facts = {
            "cutoff": f"{self.cutoff:%Y-%m-%d}",
            "rule": asdict(scope.rule),
            "zones": scope.zones,
        }
        state = {
            "facts": text_to_array(json.dumps(facts)),
            "layout": text_to_array(scope.layout.to_json()),
            **nest("flows", self.estimator.state()),
            **{k: v for model in self.models for k, v in nest(_key(model), model.state()).items()},
        }
        return stamped(state)

    def restore(self, state: Arrays) -> None:
        """Take up a fit of this release. `from_state` also takes an earlier one's."""
        self.cutoff = pd.Timestamp(json.loads(array_to_text(state["facts"]))["cutoff"])
        self.estimator.restore(unnest("flows", state))
        for model in self.models:
            model.restore(unnest(_key(model), state))

    def with_flows(self, inputs: Inputs) -> Inputs:
        """The inputs as the model reads them: with estimates of power and of flows."""
        inputs = with_estimates(inputs)
        flows = self.estimator.estimate(inputs)
        if flows is not None:
            wanted = len(inputs), len(inputs.layout.edges), inputs.layout.periods
            _check_shape(self.estimator.options.name, "flows", flows, wanted, "edge")
        return inputs.with_flows(flows)

    def predict(self, inputs: Inputs) -> Prediction:
        """The model's prediction within the price limits, from inputs that have their flows."""
        ahead = inputs.days_ahead[0]
        model = self.model
        if ahead > 1:
            model = next(later for later in self.models if ahead in later.task.days_ahead)
        point, quantiles = model.predict(inputs)
        wanted = len(inputs), len(inputs.layout.zones), inputs.layout.periods
        name = self.model.options.name
        _check_shape(name, "a forecast", point, wanted, "zone")
        if quantiles is not None:
            _check_shape(name, "quantiles", quantiles, (*wanted, len(self.task.quantiles)), "zone")
        bands = None if quantiles is None else within_limits(quantiles, inputs.delivery_days)
        return Prediction(within_limits(point, inputs.delivery_days), bands)


def stored_scope(state: Arrays) -> Scope:
    facts = json.loads(array_to_text(state["facts"]))
    return Scope(
        Layout.from_json(array_to_text(state["layout"])),
        TypeAdapter(InformationRule).validate_python(facts["rule"]),
        tuple(facts["zones"]),
    )


def _later_tasks(model: Model, horizon: int) -> list[tuple[int, ...]]:
    days = tuple(range(2, horizon + 1))
    if days and model.later_days == "never":
        raise SettingsError(
            f"{model.options.name} forecasts only the next day. Set horizon=1, or choose gnn, dnn, "
            "gbm, lear, chronos, combined, naive or custom."
        )
    return [days] if days and model.later_days == "together" else [(day,) for day in days]


def _key(model: Model) -> str:
    first = model.task.days_ahead[0]
    return "model" if first == 1 else f"later/{first}"


def within_limits(prices: np.ndarray, days: pd.DatetimeIndex) -> np.ndarray:
    low, high = (limit.reshape(-1, *[1] * (prices.ndim - 1)) for limit in price_limits(days))
    return np.where(np.isinf(prices), np.nan, np.clip(prices, low, high)).astype(np.float32)


def _check_shape(name: str, what: str, values: object, wanted: tuple[int, ...], axis: str) -> None:
    if not isinstance(values, np.ndarray) or values.shape != wanted:
        found = f"shape {values.shape}" if isinstance(values, np.ndarray) else type(values).__name__
        axes = ", ".join(["day", axis, "period", "quantile"][: len(wanted)])
        raise ModelError(f"{name} gave {what} of {found}. Return an array [{axes}] of {wanted}.")
