"""The plan of one fit."""

from dataclasses import dataclass

from torch import Tensor


@dataclass(frozen=True)
class Schedule:
    draws: Tensor  # [step, position in the batch]: the rows that each step trains on
    learning_rate: float
    weight_decay: float
