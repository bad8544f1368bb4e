"""Issues on the wall-clock grid, to look up the newest that was out at any moment.

Each issue that touches a column's day makes a version of that day: its own values, and those of
the version before where it has none. A lookup is then one binary search for each row and column.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from epfgraph.data.dataset import Dataset
from epfgraph.data.layout import Layout
from epfgraph.data.variables import ISSUED_AT, VARIABLES, WIND_PARTS
from epfgraph.data.weather_runs import has_runs_and_table
from epfgraph.market.calendar import (
    DAY,
    HOURS,
    MARKET_TIME_ZONE,
    Resolution,
    grid_positions,
    skipped_periods,
)

_QUARTERS = 4 * HOURS
# A key holds a column's position, a day from 1970 and a moment in seconds from 1970.
_DAY_BITS, _MOMENT_BITS = 16, 32
_NEVER = 2**_MOMENT_BITS - 1


def moments_of(days: pd.DatetimeIndex, minutes: np.ndarray) -> np.ndarray:
    """Seconds from 1970 of that time in Brussels on the day before each day."""
    wall = days - DAY + pd.to_timedelta(minutes, "min")
    earlier = np.ones(len(days), dtype=bool)
    local = wall.tz_localize(MARKET_TIME_ZONE, ambiguous=earlier, nonexistent="shift_backward")
    return local.as_unit("s").asi8


def is_passed_over(dataset: Dataset, layout: Layout, variable: str) -> bool:
    """A fit that learnt the weather without the fresher runs goes on without them."""
    return variable not in layout.issued and has_runs_and_table(dataset, variable)


@dataclass(frozen=True, eq=False)
class _Versions:
    """The versions of all days of one table."""

    keys: np.ndarray  # rising
    values: np.ndarray  # [version, period]; the first is empty, and stands for none
    begins: np.ndarray  # [column]: the moment of its first issue

    def at(self, ordinals: np.ndarray, moments: np.ndarray, columns: np.ndarray) -> np.ndarray:
        wanted = _key(columns[:, None], ordinals, moments)
        found = self.keys.searchsorted(wanted, side="right") - 1
        found[self.keys[found] >> _MOMENT_BITS != wanted >> _MOMENT_BITS] = 0
        return self.values.take(found.T, axis=0)


@dataclass(frozen=True, eq=False)
class NewestIssues:
    """All issues of one variable, out or not. Models never get them: they read through `Inputs`."""

    total: _Versions
    parts: tuple[_Versions, ...]  # onshore and offshore, which serve where wind has no total
    frames: tuple[pd.DataFrame, ...]  # that they were made from

    @classmethod
    def of(
        cls, dataset: Dataset, layout: Layout, variable: str, days: pd.DatetimeIndex
    ) -> "NewestIssues | None":
        """Those for these consecutive days; None if there are no issues to read."""
        names = (variable, *WIND_PARTS) if variable == "wind_forecast" else (variable,)
        if not (frames := tuple(dataset.issues[n] for n in names if n in dataset.issues)):
            return None
        if is_passed_over(dataset, layout, variable):
            return None
        if not any(part in dataset.issues for part in names[1:]):
            names = names[:1]
        total, *parts = (_versions(dataset, layout, variable, name, days) for name in names)
        return cls(total, tuple(parts), frames)

    def over(self, plain: np.ndarray, ordinals: np.ndarray, moments: np.ndarray) -> np.ndarray:
        """Lay the newest issues that were out over `plain`, [row, column, period], in place."""
        held = np.flatnonzero(self._begins < _NEVER)
        values = self.total.at(ordinals, moments, held)
        if self.parts:  # a part counts as zero until its first issue
            parts = np.stack([part.at(ordinals, moments, held) for part in self.parts])
            begun = np.stack([part.begins[held] <= moments[:, None] for part in self.parts])
            summed = np.where(begun[..., None], parts, 0).sum(axis=0)
            values = np.where(np.isnan(values) & begun[..., None].any(axis=0), summed, values)
        plain[:, held] = np.where(np.isnan(values), plain[:, held], values)
        return plain

    def have_begun(self, moments: np.ndarray) -> np.ndarray:
        """[row, column]: whether any issue was out."""
        return self._begins <= moments[:, None]

    def digests(self, moments: np.ndarray) -> np.ndarray:
        """For each moment, a hash of all issues that were out, whichever days they are for."""
        issued, running = self._running_digests
        return running[issued.searchsorted(moments, side="right")]

    @cached_property
    def _begins(self) -> np.ndarray:
        firsts = [np.where(v.begins < 0, _NEVER, v.begins) for v in (self.total, *self.parts)]
        return np.min(firsts, axis=0)

    @cached_property
    def _running_digests(self) -> tuple[np.ndarray, np.ndarray]:
        rows = pd.concat(self.frames, keys=range(len(self.frames))).droplevel(1)
        issued = _seconds(rows[ISSUED_AT])
        order = issued.argsort()
        hashes = pd.util.hash_pandas_object(rows).to_numpy()[order]
        return issued[order], np.append(np.uint64(0), hashes.cumsum())


def _key(column: np.ndarray | int, ordinal: np.ndarray, moment: np.ndarray) -> np.ndarray:
    return (((column << _DAY_BITS) + ordinal) << _MOMENT_BITS) + moment


def _seconds(times: pd.Series) -> np.ndarray:
    """Rounded up, so that nothing is out too soon."""
    return (-(-times.astype("int64").to_numpy() // 10**6)).clip(0, _NEVER - 1)


def _versions(
    dataset: Dataset, layout: Layout, variable: str, name: str, days: pd.DatetimeIndex
) -> _Versions:
    columns = layout.columns(variable)
    keys, values = [np.array([-1])], [np.full((1, layout.periods), np.nan, dtype=np.float32)]
    begins = np.full(len(columns), _NEVER)
    groups = (
        dict(iter(dataset.trusted_issues(name).groupby("zone"))) if name in dataset.issues else {}
    )
    may_be_daily = name not in VARIABLES or name in layout.own
    for position, column in enumerate(columns):
        if (variable, column) in layout.hidden:
            continue
        if column in groups:
            begins[position] = _seconds(groups[column][ISSUED_AT])[0]
            own_keys, grid = _of_column(groups[column], days, layout.resolution, may_be_daily)
            keys.append(own_keys + _key(position, np.array(0), np.array(0)))
            values.append(grid)
        elif name != variable and column in (table := dataset.tables.get(name, ())):
            # Without issues of a part that the zone has, those of the other are no total.
            begins[position] = -1 if table[column].count() else _NEVER
    return _Versions(np.concatenate(keys), np.concatenate(values), begins)


def _of_column(
    rows: pd.DataFrame, days: pd.DatetimeIndex, resolution: Resolution, may_be_daily: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The keys and [version, period] of one column."""
    day, quarter = grid_positions(pd.DatetimeIndex(rows["time"]), days[0], "15min")
    issued = _seconds(rows[ISSUED_AT])
    is_daily = ~np.isin(issued, issued[quarter > 0]) & may_be_daily
    inside = (day >= 0) & (day < len(days))
    first = (days[0] - pd.Timestamp(0)).days
    keys, row, version = np.unique(
        _key(0, first + day[inside], issued[inside]), return_index=True, return_inverse=True
    )
    day, is_daily, quarter = day[inside][row], is_daily[inside][row], quarter[inside]

    # The hour that autumn repeats holds the mean of the two.
    slot, size = version * _QUARTERS + quarter, len(keys) * _QUARTERS
    count = np.bincount(slot, minlength=size).reshape(-1, _QUARTERS)
    total = np.bincount(slot, rows["value"].to_numpy()[inside], size).reshape(-1, _QUARTERS)
    grid = (total / np.where(count, count, np.nan)).astype(np.float32)
    # Each version has its own resolution, as each day of a table has.
    step = np.where(count[:, 1::2].any(axis=1), 1, np.where(count[:, 2::4].any(axis=1), 2, 4))
    step[is_daily] = _QUARTERS
    for quarters in (2, 4, _QUARTERS):
        grid[step == quarters] = grid[step == quarters, ::quarters].repeat(quarters, axis=1)
    grid = pd.DataFrame(grid).groupby(day).ffill().to_numpy(np.float32, copy=True)
    spring, skipped = np.nonzero(skipped_periods(days, "15min")[day])
    grid[spring, skipped] = grid[spring, skipped - 4]
    return keys, grid if resolution == "15min" else grid.reshape(-1, HOURS, 4).mean(axis=-1)
