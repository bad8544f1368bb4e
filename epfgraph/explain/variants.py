"""One delivery day many times over, with other values in its inputs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from epfgraph.data.derived import mean_of, or_else
from epfgraph.data.information import MAX_LAG, Inputs
from epfgraph.data.variables import ORDERS

USUAL_WEEKS = 4
RECENT_DAYS = 7

# Order books pass for a variable of this name and their size, with many columns for each zone.
BOOKS = f"{ORDERS}/"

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

    def books(self, lag: int, size: int) -> np.ndarray:
        flat = self.read(f"{BOOKS}{size}", lag)
        return np.moveaxis(flat.reshape(len(self), -1, size, 3, self.layout.periods), -1, 2)

    def take(self, rows: np.ndarray | slice) -> Self:
        return replace(super().take(rows), numbers=self.numbers[rows])


def remembered(day: Inputs) -> Inputs:
    """The day as it is, quick to read again and again. All other variants start from this."""

    def read(variable: str, lag: int) -> np.ndarray:
        if not variable.startswith(BOOKS):
            return day.read(variable, lag)
        books = day.books(lag, int(variable.removeprefix(BOOKS)))
        return np.moveaxis(books, 2, -1).reshape(1, -1, day.layout.periods)

    return _single(day, read)


def watched(day: Inputs) -> tuple[Inputs, set[tuple[str, int]]]:
    """The day as it is, and a set that collects each variable and lag that is read from it."""
    seen: set[tuple[str, int]] = set()

    def serve(variable: str, lag: int, numbers: np.ndarray) -> np.ndarray:
        seen.add((variable, lag))
        return day.read(variable, lag).repeat(len(numbers), axis=0)

    return Variants.of(day, 1, serve, day.flows), seen


def usual_day(day: Inputs) -> Inputs:
    """Each recent input at its mean on the same weekday and period of the four weeks before it.

    Older inputs stay, because means are calmer than any real past and models measure that calm.
    What is missing stays missing, and what has no such past stays as it is.
    """

    def usual(variable: str, lag: int) -> np.ndarray:
        actual = day.read(variable, lag)
        if lag > max(RECENT_DAYS, day.first_lag(variable.partition("/")[0])):
            return actual
        lags = range(lag + 7, min(lag + 7 * USUAL_WEEKS, MAX_LAG) + 1, 7)
        mean = or_else(mean_of(day.read(variable, earlier) for earlier in lags), actual)
        return np.where(np.isnan(actual), actual, mean)

    return _single(day, usual)


def _single(day: Inputs, read: Callable[[str, int], np.ndarray]) -> Inputs:
    once = cache(read)
    return Variants.of(day, 1, lambda name, lag, rows: once(name, lag).repeat(len(rows), axis=0))
