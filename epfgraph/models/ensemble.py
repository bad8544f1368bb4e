"""A weighted mean over seeds, training windows or different models."""

from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from epfgraph.common.files import Arrays, nest, unnest
from epfgraph.common.progress import track
from epfgraph.data.information import History, Inputs
from epfgraph.models.base import (
    FitContext,
    Model,
    ModelOptions,
    Prediction,
    Task,
    build_model,
    model_options,
)
from epfgraph.settings import presets
from epfgraph.settings.options import Options
from epfgraph.settings.plugins import labelled
from epfgraph.settings.preset_files import TARGET, choices

_SEEDS_APART = 1000  # so that the ensembles of two seeds share no member


class Member(Options):
    """Written as a preset's name, or as `{model: gnn, seeds: 3, settings: {width: 32}}`.

    A class of the user's is `{_target_: MODULE.CLASS}`, with the same further keys.
    """

    model: str
    seeds: int = Field(1, ge=1, le=_SEEDS_APART)
    weight: PositiveFloat = 1.0  # shared by its seeds
    window_days: PositiveInt | None = None
    settings: dict[str, Any]

    @model_validator(mode="before")
    @classmethod
    def _with_the_presets_defaults(cls, value: Any) -> Any:
        member = {"model": value} if isinstance(value, str) else value
        if not isinstance(member, dict) or not isinstance(own := member.get("settings", {}), dict):
            return member
        if TARGET in member:
            own = own | {TARGET: member[TARGET]}
            member = {key: value for key, value in member.items() if key != TARGET}
        name = str(member.get("model"))
        # A stored run has them all, and must not change when a preset does.
        is_whole = "kind" in own or (TARGET in own and name not in choices("model"))
        own = labelled(
            "model", own if is_whole else presets.merge(presets.preset("model", name), own)
        )
        return {"model": own.get("name")} | member | {"settings": own}


class EnsembleOptions(ModelOptions):
    """The settings of `model=ensemble`."""

    members: list[Member] = Field(min_length=1)

    @property
    def reads_orders(self) -> bool:
        return any(model_options(member.settings).reads_orders for member in self.members)

    @property
    def reads_price_forecast(self) -> bool:
        return any(model_options(member.settings).reads_price_forecast for member in self.members)


class Part(NamedTuple):
    """One seed of one member."""

    model: Model
    weight: float
    window_days: int | None
    name: str  # of the member, with its number if another has the same


class Ensemble(Model[EnsembleOptions]):
    """`model=ensemble`: the weighted mean of its members, which share their day graphs."""

    options_type: ClassVar[type[ModelOptions]] = EnsembleOptions

    def __init__(self, options: EnsembleOptions, task: Task) -> None:
        super().__init__(options, task)
        self.parts: list[Part] = []
        names, members = [member.model for member in options.members], []
        for number, member in enumerate(options.members, start=1):
            name = member.model if names.count(member.model) == 1 else f"{member.model}_{number}"
            for seed in range(member.seeds):
                own = replace(task, seed=task.seed * _SEEDS_APART + seed)
                model = build_model(member.settings, own)
                self.parts.append(
                    Part(model, member.weight / member.seeds, member.window_days, name)
                )
            members.append(_as_built(member, model))
        self.options = options.model_copy(update={"members": members})

    @property
    def is_costly(self) -> bool:  # type: ignore[override]
        return any(part.model.is_costly for part in self.parts)

    @property
    def later_days(self) -> str:  # type: ignore[override]
        ways = {part.model.later_days for part in self.parts}
        return next(way for way in ("never", "apart", "together") if way in ways)

    @property
    def uses(self) -> frozenset[str]:
        return frozenset().union(*(part.model.uses for part in self.parts))

    @property
    def least_history(self) -> int:
        return max(part.model.least_history for part in self.parts)

    @property
    def forecasts_median(self) -> bool:
        return all(part.model.forecasts_median for part in self.parts)

    def fit(self, history: History, context: FitContext) -> None:
        for part in track(self.parts, "Fitting the members"):
            part.model.fit(history.last(part.window_days), context)

    def predict(self, inputs: Inputs) -> Prediction:
        return mixed([part.model.predict(inputs) for part in self.parts], self.weights(inputs))

    def weights(self, inputs: Inputs) -> list[np.ndarray]:
        """Each part's share, which broadcasts to [day, zone, period]. They sum to 1."""
        total = sum(part.weight for part in self.parts)
        return [np.full((1, 1, 1), part.weight / total) for part in self.parts]

    def notices(self, days: pd.DatetimeIndex) -> list[str]:
        return list(dict.fromkeys(line for part in self.parts for line in part.model.notices(days)))

    def state(self) -> Arrays:
        states = (nest(str(i), part.model.state()) for i, part in enumerate(self.parts))
        return {name: values for state in states for name, values in state.items()}

    def restore(self, state: Arrays) -> None:
        for i, part in enumerate(self.parts):
            part.model.restore(unnest(str(i), state))


def mixed(predictions: list[Prediction], weights: list[np.ndarray]) -> Prediction:
    """The intervals are the mean of those members' that have any, around the mean forecast."""
    weighted = list(zip(predictions, weights, strict=True))
    point = _mean([(own.point, weight) for own, weight in weighted])
    bands = [
        (own.quantiles - own.point[..., None], weight[..., None])
        for own, weight in weighted
        if own.quantiles is not None
    ]
    return Prediction(point, point[..., None] + _mean(bands) if bands else None)


def _mean(weighted: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    total = sum(values * weight for values, weight in weighted)
    return np.divide(total, sum(weight for _, weight in weighted))


def _as_built(member: Member, model: Model) -> Member:
    """With the settings that its model has settled, such as the revision of its weights."""
    asked, built = (
        options.model_dump(mode="json")
        for options in (model_options(member.settings), model.options)
    )
    settled = {key: value for key, value in built.items() if value != asked[key]}
    return member.model_copy(update={"settings": member.settings | settled})


MODEL = Ensemble
