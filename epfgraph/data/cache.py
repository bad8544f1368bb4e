"""Where derived tables and pretrained models keep their work: in memory, and in a folder."""

import logging
import os
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from epfgraph.common.errors import EpfgraphError, RunError
from epfgraph.common.files import Arrays, read_arrays, write_arrays

log = logging.getLogger(__name__)

_ANSWERS_IN_MEMORY = 512
_ROWS_AT_ONCE = 120  # so that the scratch arrays of the work stay small, and are used again

# From some positions among the rows that were asked for to arrays with a row for each.
Work = Callable[[np.ndarray], Arrays]


class Cache:
    """What has been derived from one dataset. Several threads may use it at once."""

    def __init__(self, folder: Path | None = None, days: int = 0) -> None:
        """`days` is how many the dataset has. Room is kept for two rows of each."""
        self.folder, self._days = folder, days
        self._positions: dict[Hashable, dict[Hashable, int]] = defaultdict(dict)
        self._values: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, threading.Lock] = {}

    def value(self, key: Hashable, work: Callable[[], Any]) -> Any:
        """What `work` gave when this key was first asked for."""
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._values:
                self._values[key] = work()
            return self._values[key]

    def rows(self, table: Hashable, keys: Sequence[Hashable], work: Work) -> Arrays:
        """A row for each key, which the caller must not change. `work` gives the new ones."""
        with self._locks.setdefault(table, threading.Lock()):
            positions = self._positions[table]
            new = list({key: i for i, key in enumerate(keys) if key not in positions}.values())
            for first in range(0, len(new), _ROWS_AT_ONCE):
                some = new[first : first + _ROWS_AT_ONCE]
                self._append(table, len(positions), work(np.array(some)))
                positions |= {keys[i]: len(positions) + n for n, i in enumerate(some)}
            at = np.array([positions[key] for key in keys])
            # A slice copies nothing, which matters for years of day graphs.
            rows = slice(at[0], at[-1] + 1) if (np.diff(at) == 1).all() else at
            return {name: values[rows] for name, values in self._values[table].items()}

    def _append(self, table: Hashable, count: int, new: Arrays) -> None:
        arrays = self._values.setdefault(table, {})
        for name, values in new.items():
            kept, end = arrays.get(name, values[:0]), count + len(values)
            if end > len(kept):  # a row takes memory only once it is written
                arrays[name] = np.empty((2 * (self._days + end), *values.shape[1:]), values.dtype)
                arrays[name][:count] = kept[:count]
            arrays[name][count:end] = values


def through_files(files: Sequence[Path], work: Work) -> Arrays:
    """A row from each file. `work` gives those whose files are missing or damaged."""
    rows: dict[int, Arrays] = {}
    for position, file in enumerate(files):
        with suppress(RunError):
            rows[position] = read_arrays(file)
    if new := [position for position in range(len(files)) if position not in rows]:
        made = work(np.array(new))
        for row, position in enumerate(new):
            rows[position] = {name: values[row] for name, values in made.items()}
            write_arrays(files[position], rows[position], compress=False)
    return {name: np.stack([rows[i][name] for i in range(len(files))]) for name in rows[0]}


def user_cache_folder(cache_dir: str | None) -> Path:
    """For what is too costly to work out twice, and so is kept even without `cache_dir`."""
    given = cache_dir or os.environ.get("EPFGRAPH_CACHE")
    return Path(given).expanduser() if given else user_cache_path("epfgraph", appauthor=False)


class KeptAnswers:
    """Costly arrays in a folder, each under a hash of all that it was computed from."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._is_writable = folder, True
        self._unwritten: dict[str, Arrays] = {}

    def __contains__(self, key: str) -> bool:
        with suppress(OSError):
            return key in self._unwritten or (self.folder / f"{key}.npz").is_file()
        return False

    def get(self, key: str, work: Callable[[], Arrays], write: bool = True) -> Arrays:
        """`work` gives one that is missing or damaged. Unless written, it stays for a while."""
        file = self.folder / f"{key}.npz"
        with suppress(RunError):
            return self._unwritten.get(key) or read_arrays(file)
        answer = work()
        if write and self._is_writable:
            try:
                write_arrays(file, answer, compress=False)
                return answer
            except (OSError, EpfgraphError) as error:
                self._is_writable = False
                log.warning(
                    "Forecasts cannot be kept in %s (%s). Name another folder in EPFGRAPH_CACHE.",
                    *(self.folder, error),
                )
        if len(self._unwritten) >= _ANSWERS_IN_MEMORY:
            del self._unwritten[next(iter(self._unwritten))]
        return self._unwritten.setdefault(key, answer)
