"""Amazon's Chronos, zero-shot (Ansari and others, 2025: "Chronos-2: From Univariate to Universal
Forecasting").

It reads hourly series, one region and one morning in each call, so no call holds two forecast
days. Every answer is kept under a hash of the weights and of the very numbers that it was given.
"""

import hashlib
import logging
from datetime import date
from statistics import NormalDist
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt
from scipy.interpolate import make_interp_spline

from epfgraph.common.files import Arrays
from epfgraph.common.progress import track
from epfgraph.data.cache import KeptAnswers, user_cache_folder
from epfgraph.data.information import MAX_LAG, Inputs
from epfgraph.data.quantities import day_mean, or_else
from epfgraph.market.calendar import HOURS
from epfgraph.models.base import Model, ModelOptions, Prediction, Task
from epfgraph.models.naive import naive_forecast
from epfgraph.models.pretrained.quarters import quarter_shape
from epfgraph.models.pretrained.series import Question, Series, regions_of
from epfgraph.models.pretrained.weights import Weights, pipeline_of

log = logging.getLogger(__name__)

# Those that are asked for and kept, whatever the run's own.
_LEVELS = (0.01, 0.05, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.9, 0.95, 0.99)
_ANSWERS_VERSION = 1  # raise it when the same question would get another answer


class ChronosOptions(ModelOptions):
    """The settings of `model=chronos`, which its preset explains."""

    weights: str = Field(min_length=1)
    revision: str | None
    released: date | None
    context_days: int = Field(ge=2, le=MAX_LAG)
    region_zones: PositiveInt
    covariates: bool
    precision: Literal["auto", "bfloat16", "float32"]


class Chronos(Model[ChronosOptions]):
    """`model=chronos`: a pretrained model, which learns nothing from the dataset."""

    options_type = ChronosOptions
    later_days = "together"
    continues = False
    is_costly = True

    def __init__(self, options: ChronosOptions, task: Task) -> None:
        self.weights = Weights.pinned(options.weights, options.revision)
        pinned = {"weights": self.weights.source, "revision": self.weights.revision}
        super().__init__(options.model_copy(update=pinned), task)
        self.answers = KeptAnswers(user_cache_folder(task.cache_dir) / "chronos")
        self.regions = regions_of(task.layout, options.region_zones)

    @property
    def least_history(self) -> int:
        return 7

    def notices(self, days: pd.DatetimeIndex) -> list[str]:
        name, released = self.weights.source, self.options.released or self.weights.released
        if released is None:
            return [
                f"{name} may have been trained on the prices of the test period. Give the day "
                "of its release as model.released to have that checked."
            ]
        if count := int((days < pd.Timestamp(released)).sum()):
            return [
                f"{count} of the {len(days)} test days lie before the release of {name} on "
                f"{released}. It may have been trained on their prices, and score too well."
            ]
        return []

    def predict(self, inputs: Inputs) -> Prediction:
        series, layout = Series(inputs, self.options.context_days), inputs.layout
        asked = [
            (row, targets, self._key(question), question)
            for region, targets in self._regions(inputs)
            for row in range(len(inputs))
            if (question := series.question(row, region, targets, self.options.covariates))
        ]
        new = {key: question for *_, key, question in asked if key not in self.answers}
        # What an explanation makes up is never asked again, and would only fill the disk.
        is_lasting = inputs.variant is not None
        for key in track(list(new), "Forecasting with Chronos") if new else ():
            self.answers.get(key, lambda: self._answer(new[key]), is_lasting)  # noqa: B023
        hourly = np.full((len(inputs), len(layout.zones), HOURS, len(_LEVELS)), np.nan, np.float32)
        for row, targets, key, question in asked:
            answer = self.answers.get(key, lambda: self._answer(question), is_lasting)  # noqa: B023
            first = (inputs.days_ahead[row] - 1) * HOURS
            hourly[row, targets] = answer["quantiles"][:, first : first + HOURS]
        quantiles = _at_levels(hourly, self.task.quantiles).repeat(layout.periods // HOURS, axis=2)
        if layout.periods > HOURS:
            quantiles += quarter_shape(inputs, hourly[..., _LEVELS.index(0.5)])[..., None]
        quantiles = or_else(quantiles, naive_forecast(inputs)[..., None])
        return Prediction(quantiles[..., self.task.quantiles.index(0.5)], quantiles)

    def _regions(self, inputs: Inputs) -> list[tuple[list[int], list[int]]]:
        """Those with a zone to forecast, each with the zones whose prices it carries forward."""
        zones, wanted = inputs.layout.zones, set(self.task.positions)
        return [
            (region, [z for z in region if z in wanted or zones[z] not in inputs.rule.known_zones])
            for region in self.regions
            if wanted.intersection(region)
        ]

    def _key(self, question: Question) -> str:
        shapes = [values.shape for values in question]
        facts = _ANSWERS_VERSION, self.weights.revision, self.options.precision, _LEVELS, shapes
        parts = [repr(facts).encode(), *(values.tobytes() for values in question)]
        return hashlib.sha256(b"".join(parts)).hexdigest()[:32]

    def _answer(self, question: Question) -> Arrays:
        """[zone, hour, level]; NaN for a zone without prices."""
        accelerator = str(self.task.trainer.get("accelerator", "auto"))
        pipeline = pipeline_of(self.weights, self.options.precision, accelerator)
        import torch

        # Around their means, prices lose less to bfloat16, and no model takes them to be positive.
        prices, covariates = (values - day_mean(values) for values in question)
        now, has_prices = prices.shape[1], ~np.isnan(prices).all(axis=1)
        named = {f"{number:03}": values for number, values in enumerate(covariates)}
        item: dict[str, object] = {"target": prices[has_prices]}
        if named:
            item["past_covariates"] = {name: values[:now] for name, values in named.items()}
            item["future_covariates"] = {name: values[now:] for name, values in named.items()}
        hours = covariates.shape[1] - now
        with torch.random.fork_rng(devices=[]):  # its data loader draws a seed
            (found,), _ = pipeline.predict_quantiles(
                [item], prediction_length=hours, quantile_levels=list(_LEVELS)
            )
        quantiles = np.full((len(prices), hours, len(_LEVELS)), np.nan, dtype=np.float32)
        quantiles[has_prices] = np.sort(found.numpy(), axis=-1)
        return {"quantiles": quantiles + day_mean(question.prices)[..., None]}


def _at_levels(quantiles: np.ndarray, levels: tuple[float, ...]) -> np.ndarray:
    """Between two of those that are kept, quantiles follow a normal distribution."""
    kept, wanted = ([NormalDist().inv_cdf(level) for level in own] for own in (_LEVELS, levels))
    shares = make_interp_spline(kept, np.eye(len(kept)), k=1)(wanted)
    return quantiles @ shares.T.astype(np.float32)


MODEL = Chronos
