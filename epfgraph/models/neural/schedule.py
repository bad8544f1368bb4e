"""The plan of one fit: how many steps, on which days, at what rate."""

from dataclasses import dataclass

import numpy as np
import torch
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt
from torch import Tensor

from epfgraph.common.options import Options
from epfgraph.models.recency import day_chances

_LEAST_WARM_STEPS = 20


class ScheduleOptions(Options):
    epochs: PositiveFloat
    steps: PositiveInt | None
    batch_days: PositiveInt
    learning_rate: PositiveFloat
    matrix_rate: NonNegativeFloat
    weight_decay: NonNegativeFloat
    half_life_days: PositiveFloat | None
    warm_share: float = Field(gt=0, le=1)
    warm_rate: float = Field(gt=0, le=1)


@dataclass(frozen=True)
class Schedule:
    draws: Tensor  # [step, position in the batch]: the rows that each step trains on
    learning_rate: float
    matrix_rate: float
    weight_decay: float


def plan_fit(
    options: ScheduleOptions,
    age: np.ndarray,
    has_targets: np.ndarray,
    new_days: int | None,
    rng: np.random.Generator,
) -> Schedule:
    """`age` is each row's, in days. A warm fit has `new_days` since the one it continues."""
    chance = (has_targets if has_targets.any() else ~has_targets).astype(float)
    steps = options.steps or options.epochs * chance.sum() / options.batch_days
    chance *= day_chances(age, options.half_life_days)
    slowing = 1.0
    if new_days is not None:
        share = min(options.warm_share * new_days / 30, 1)
        steps, slowing = max(steps * share, min(steps, _LEAST_WARM_STEPS)), options.warm_rate
    # Evenly spaced draws give each day its share of the batches with less luck than dice.
    count = max(round(steps), 1) * options.batch_days
    points = (np.arange(count) + rng.random()) / count * chance.sum()
    draws = rng.permutation(np.searchsorted(np.cumsum(chance), points).clip(max=len(age) - 1))
    return Schedule(
        torch.from_numpy(draws).view(-1, options.batch_days),
        options.learning_rate * slowing,
        options.matrix_rate * slowing,
        options.weight_decay,
    )
