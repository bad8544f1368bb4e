"""One delivery day many times over, with other values in its inputs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from epfgraph.data.derived import mean_of, or_else
from epfgraph.data.information import MAX_LAG, Inputs

USUAL_WEEKS = 4

# From a variable, a lag and the numbers of some variants to [variant, column, period].
Serve = Callable[[str, int, np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False, kw_only=True)
class Variants(Inputs):
    """Inputs that `serve` makes up. It reads the day's own inputs, so nothing can leak."""

    serve: Serve
    numbers: np.ndarray

    @classmethod
    def of(cls, day: Inputs, count: int, serve: Serve, flows: np.ndarray | None = None) -> Self:
        days = day.days.repeat(count)
        return cls(day._panel, day.rule, days, flows, serve=serve, numbers=np.arange(count))

    def read(self, variable: str, lag: int) -> np.ndarray:
        return self.serve(variable, lag, self.numbers)

    def take(self, rows: np.ndarray | slice) -> Self:
        return replace(super().take(rows), numbers=self.numbers[rows])


def remembered(day: Inputs) -> Inputs:
    """The day as it is, quicker to read from again and again."""
    return _single(day, day.read)


def watched(day: Inputs) -> tuple[Inputs, set[tuple[str, int]]]:
    """The day as it is, and a set that collects each variable and lag that is read from it."""
    seen: set[tuple[str, int]] = set()

    def serve(variable: str, lag: int, numbers: np.ndarray) -> np.ndarray:
        seen.add((variable, lag))
        return day.read(variable, lag).repeat(len(numbers), axis=0)

    return Variants.of(day, 1, serve, day.flows), seen


def usual_day(day: Inputs) -> Inputs:
    """Each input at its mean on the same weekday and period of the four weeks before it.

    What is missing stays missing, and what has no such past stays as it is.
    """

    def usual(variable: str, lag: int) -> np.ndarray:
        actual = day.read(variable, lag)
        lags = range(lag + 7, min(lag + 7 * USUAL_WEEKS, MAX_LAG) + 1, 7)
        mean = or_else(mean_of(day.read(variable, earlier) for earlier in lags), actual)
        return np.where(np.isnan(actual), actual, mean)

    return _single(day, usual)


def _single(day: Inputs, read: Callable[[str, int], np.ndarray]) -> Inputs:
    once = cache(read)
    return Variants.of(day, 1, lambda name, lag, rows: once(name, lag).repeat(len(rows), axis=0))
