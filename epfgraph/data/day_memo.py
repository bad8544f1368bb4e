"""Work that is done once for each day, however many fits of a backtest need it."""

from collections.abc import Callable

import numpy as np

from epfgraph.common.files import Arrays

_DAYS_AT_ONCE = 120  # so that the scratch arrays of the work stay small, and are used again


class DayMemo:
    """Arrays with a row for each day. A row takes memory only once it is filled."""

    def __init__(self) -> None:
        self._filled = np.zeros(0, dtype=bool)
        self._arrays: Arrays = {}

    def rows(self, wanted: np.ndarray, days: int, work: Callable[[np.ndarray], Arrays]) -> Arrays:
        """The `wanted` of so many `days`, not to be changed. `work` gets positions in them."""
        if not len(wanted) or not 0 <= wanted.min() <= wanted.max() < days:
            return work(np.arange(len(wanted)))
        if not self._arrays:
            self._filled = np.zeros(days, dtype=bool)
        new = np.flatnonzero(~self._filled[wanted])
        for first in range(0, len(new), _DAYS_AT_ONCE):
            some = new[first : first + _DAYS_AT_ONCE]
            for name, values in work(some).items():
                if name not in self._arrays:
                    self._arrays[name] = np.empty((days, *values.shape[1:]), values.dtype)
                self._arrays[name][wanted[some]] = values
            self._filled[wanted[some]] = True
        # A slice copies nothing, which matters for years of day graphs.
        rows = slice(wanted[0], wanted[-1] + 1) if (np.diff(wanted) == 1).all() else wanted
        return {name: values[rows] for name, values in self._arrays.items()}
