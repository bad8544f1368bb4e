"""An ensemble whose weights are learnt, by zone and lead, from errors out of sample.

Before each fit, the members still hold the last one, and forecast the days that have come in
since. Someone else's `price_forecast` then gets a share beside the members' mean, learnt in the
same way on the hours that it had in time. The shape within the hour has weights of its own, as a
member may be good at the one and poor at the other.
"""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat

from epfgraph.common.files import Arrays, nest, unnest
from epfgraph.data.information import History, Inputs
from epfgraph.data.quantities import hour_means, issued_ahead, or_else, ratio
from epfgraph.data.variables import PRICE_FORECAST
from epfgraph.features.quarter_terms import distances
from epfgraph.market.calendar import DAY
from epfgraph.models.base import Extra, FitContext, Prediction, Task
from epfgraph.models.combining import Evidence
from epfgraph.models.ensemble import Ensemble, EnsembleOptions, mixed

_MOST_NEW_DAYS = 92  # that are forecast again before a fit
_HELD_OUT_DAYS = 28
_FLAT_EUR = 1e-3


class CombinedOptions(EnsembleOptions):
    """The settings of `model=combined`, which its preset explains."""

    trained_weight: PositiveFloat
    later_trained_weight: PositiveFloat
    half_trained_days: float = Field(ge=0)
    outside_share: float = Field(ge=0, lt=1)
    guess_days: PositiveFloat
    common_days: PositiveFloat
    half_life_days: PositiveFloat

    @property
    def reads_price_forecast(self) -> bool:
        return self.outside_share > 0


class Combined(Ensemble):
    """`model=combined`: its members and any `price_forecast`, weighted by their past errors."""

    options_type = CombinedOptions
    options: CombinedOptions
    evidence: dict[str, Evidence]  # on the members' hours, their shapes, and any price_forecast
    shares: Arrays  # [lead, zone, forecast] for each of these

    def __init__(self, options: CombinedOptions, task: Task) -> None:
        super().__init__(options, task)
        is_by_zone = task.layout.scopes.get(PRICE_FORECAST) == "zone"
        self.has_outsider = is_by_zone and options.reads_price_forecast
        self.cutoff: pd.Timestamp | None = None
        self._forget()

    def fit(self, history: History, context: FitContext) -> None:
        if not context.warm or (self.cutoff and self.cutoff > history.cutoff):
            # This fit may owe nothing to another, so it holds out its own last days.
            self._forget()
            if (days := min(_HELD_OUT_DAYS, (len(history) - self.least_history) // 2)) > 0:
                quiet = replace(context, warm=False, log=lambda _: None)
                self._fit_members(history.before(history.cutoff - days * DAY), quiet)
        if self.cutoff:
            self._learn(history, (history.cutoff - self.cutoff).days)
        self._fit_members(history, context)

    def predict(self, inputs: Inputs) -> Prediction:
        predictions = [part.model.predict(inputs) for part in self.parts]
        if self.has_outsider:
            predictions.append(Prediction(or_else(issued_ahead(inputs, PRICE_FORECAST), 0)))
        point, quantiles = mixed(predictions, self.weights(inputs))
        step = _mean_shape(predictions, self.weights(inputs, "shapes")) - distances(point)
        return Prediction(point + step, None if quantiles is None else quantiles + step[..., None])

    def weights(self, inputs: Inputs, of: str = "members") -> list[np.ndarray]:
        """Those of the parts, and last that of any `price_forecast`, which is 0 where it lacks."""
        leads = np.searchsorted(self.task.days_ahead, inputs.days_ahead)
        own = list(np.moveaxis(self.shares[of][leads], -1, 0)[..., None])
        if not self.has_outsider:
            return own
        is_out = ~np.isnan(distances(issued_ahead(inputs, PRICE_FORECAST)))  # for the whole hour
        share = self.shares["outside"][leads, :, 1:] * is_out
        return [*(weight * (1 - share) for weight in own), share]

    def extras(self, inputs: Inputs) -> dict[str, Extra]:
        shape = len(inputs), len(inputs.layout.zones), inputs.layout.periods
        is_forecast = np.isin(inputs.layout.zones, self.task.zones)[:, None]
        columns: Arrays = {}
        names = [*(part.name for part in self.parts), PRICE_FORECAST]
        for name, weight in zip(names, self.weights(inputs), strict=False):
            own = np.broadcast_to(np.where(is_forecast, weight, np.nan), shape)
            columns[name] = (columns.get(name, 0) + own).astype(np.float32)
        return {"weights": Extra("zone", columns)}

    def state(self) -> Arrays:
        state = super().state() | nest("shares", self.shares)
        for name, evidence in self.evidence.items():
            state |= nest(f"evidence/{name}", asdict(evidence))
        return state | ({"cutoff": np.array(self.cutoff.toordinal())} if self.cutoff else {})

    def restore(self, state: Arrays) -> None:
        super().restore(state)
        self.cutoff = pd.Timestamp.fromordinal(int(state["cutoff"]))
        self.shares = unnest("shares", state)
        self.evidence = {
            name: Evidence(**unnest(f"evidence/{name}", state)) for name in self.evidence
        }

    def _forget(self) -> None:
        size = len(self.task.days_ahead), len(self.task.layout.zones)
        self.cutoff, self.shares = None, Arrays()
        self.evidence = {
            "members": Evidence.none(*size, len(self.parts)),
            "shapes": Evidence.none(*size, len(self.parts)),
            "outside": Evidence.none(*size, 2),
        }

    def _fit_members(self, history: History, context: FitContext) -> None:
        super().fit(history, context)
        options, self.cutoff = self.options, history.cutoff
        is_next_day = self.task.days_ahead == (1,)
        trained = options.trained_weight if is_next_day else options.later_trained_weight
        guess = np.array([part.weight for part in self.parts])
        for position, part in enumerate(self.parts):
            if part.model.state():  # it has learnt something
                days = len(history.last(part.window_days))
                guess[position] *= trained * days / (days + options.half_trained_days)
        guesses = dict.fromkeys(self.evidence, guess / guess.sum())
        guesses["outside"] = np.array([1 - options.outside_share, options.outside_share])
        self.shares = {
            name: evidence.weights(guesses[name], options.guess_days, options.common_days)
            for name, evidence in self.evidence.items()
        }

    def _learn(self, history: History, days: int) -> None:
        """From the last so many days, which the members have not been fitted on."""
        half_life = self.options.half_life_days
        self.evidence = {n: e.faded(0.5 ** (days / half_life)) for n, e in self.evidence.items()}
        if not len(new := history.last(min(days, _MOST_NEW_DAYS))):
            return
        is_forecast = np.isin(self.task.layout.zones, self.task.zones)[:, None]
        errors: dict[str, list[np.ndarray]] = {name: [] for name in self.evidence}
        for lead, ahead in enumerate(self.task.days_ahead):
            inputs = new.inputs.aimed(ahead)
            actual = np.where(is_forecast, History(inputs, new.cutoff).targets(), np.nan)
            own = np.stack([part.model.predict(inputs).point - actual for part in self.parts])
            errors["shapes"].append(distances(own))
            errors["members"].append(own := hour_means(own))
            if self.has_outsider:
                ours = np.einsum("mdzh,zm->dzh", own, self.shares["members"][lead])
                errors["outside"].append(
                    np.stack([ours, hour_means(issued_ahead(inputs, PRICE_FORECAST) - actual)])
                )
        for name, found in errors.items():
            if found:
                shares = 0.5 ** (new.ages / half_life)
                self.evidence[name] = self.evidence[name].with_errors(np.stack(found), shares)


def _mean_shape(predictions: list[Prediction], weights: list[np.ndarray]) -> np.ndarray:
    """Within each hour. A forecast that is flat in all hours of a day has no say in it."""
    shapes = np.stack([distances(own.point) for own in predictions])
    has_shape = np.abs(shapes).max(axis=-1, keepdims=True) > _FLAT_EUR
    shares = np.stack(np.broadcast_arrays(*weights)) * has_shape
    return or_else(ratio((shares * shapes).sum(axis=0), shares.sum(axis=0)), 0)


MODEL = Combined
