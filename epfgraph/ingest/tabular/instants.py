"""From the clock on the wall to real instants, across both changes of the clock."""

import logging
from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from epfgraph.ingest.tabular.dates import named_time_zone
from epfgraph.ingest.tabular.numbers import read_numbers
from epfgraph.ingest.tabular.stamps import SECOND, Stamps
from epfgraph.ingest.tabular.table import Spelling
from epfgraph.market.calendar import MARKET_TIME_ZONE

log = logging.getLogger(__name__)


def instants(
    stamps: Stamps,
    spelling: Spelling,
    filled: np.ndarray,
    groups: np.ndarray | None = None,
    usual_zone: str | None = None,
    repeats: bool = False,
) -> np.ndarray:
    """The UTC start of each row; NaT in the hour that spring skips.

    `filled` marks the rows that hold a value, and `groups` tells the series of a long table apart.
    Where a time `repeats` anyway, as in an order book, row order cannot place autumn's hour.
    """
    exact = ~np.isnan(stamps.offset)
    times = stamps.wall - np.nan_to_num(stamps.offset).astype(np.int64) * SECOND
    if not exact.all():
        local = _localised(stamps, spelling, filled & ~exact, groups, usual_zone, repeats)
        times = np.where(exact, times, local)
    elif stamps.columns.counter is not None:
        times = times + _elapsed(stamps, spelling)[0]
    odd = filled & ~np.isnat(times) & (times.astype("datetime64[s]").astype(np.int64) % 900 != 0)
    if odd.any():
        raise stamps.table.error(
            int(odd.argmax()),
            stamps.columns.start,
            "is not on a full quarter-hour. Times are the starts of 15, 30 or 60 minutes.",
        )
    return times.astype("datetime64[us]")


def is_daily(stamps: Stamps) -> bool:
    """Whether every row is at midnight."""
    midnight = stamps.wall == stamps.wall.astype("datetime64[D]")
    return stamps.columns.counter is None and bool(midnight.all())


def day_starts(days: np.ndarray) -> np.ndarray:
    """The Brussels midnight that begins each day, in UTC."""
    return _utc(days.astype("datetime64[s]"), MARKET_TIME_ZONE, True).astype("datetime64[us]")


def _localised(
    stamps: Stamps,
    spelling: Spelling,
    filled: np.ndarray,
    groups: np.ndarray | None,
    usual_zone: str | None,
    repeats: bool,
) -> np.ndarray:
    table, column = stamps.table, stamps.columns.start
    given = named_time_zone(spelling.time_zone or "")
    zone = stamps.zone or given or usual_zone
    if zone is None:
        raise table.error(
            int(np.isnan(stamps.offset).argmax()),
            column,
            "has no time zone. Name it in the header, as in `time (UTC)`, or give "
            "`import --time-zone`, such as Europe/Brussels or UTC.",
        )
    counted, from_midnight = np.zeros(len(table), dtype=bool), stamps.wall
    if stamps.columns.counter is not None:
        elapsed, counted = _elapsed(stamps, spelling)
        from_midnight = _utc(stamps.wall, zone, summer=True) + elapsed
        stamps = replace(stamps, wall=stamps.wall + elapsed)

    first = _utc(stamps.wall, zone, summer=True)
    if (skipped := np.isnat(first) & filled & ~counted).any():
        if given is None:
            raise table.error(
                int(skipped.argmax()),
                column,
                f"has a value in an hour that the clocks of {zone} skip. Give `import --time-zone "
                f"{zone}` to drop it, or a fixed offset such as `--time-zone UTC+1`.",
            )
        zone, first = given, _utc(stamps.wall, given, summer=True)
        if (np.isnat(first) & filled).any():
            log.warning(
                "%s has 24 hours on a spring day. The one that did not exist is dropped.",
                table.name,
            )
    second = _utc(stamps.wall, zone, summer=False)
    twice = np.flatnonzero((second > first) & ~counted & np.isnan(stamps.offset))
    if repeats and len(twice):
        raise table.error(twice[0], column, "occurs twice that night. Add its offset, like +01:00.")
    later = twice[_is_second_pass(stamps, twice, groups)]
    first[later] = second[later]
    return np.where(counted, from_midnight, first)


def _elapsed(stamps: Stamps, spelling: Spelling) -> tuple[np.ndarray, np.ndarray]:
    """The time since midnight of numbered periods, and where they count a 23- or 25-hour day."""
    table, column = stamps.table, stamps.columns.counter
    assert column is not None
    numbers = read_numbers(table, column, spelling)
    if (bad := ~np.isin(numbers, np.arange(101))).any():
        raise table.error(int(bad.argmax()), column, "is not the number of an hour or a period.")
    numbers = numbers.astype(np.int64) - (numbers.min() > 0)
    highest = pd.Series(numbers).groupby(stamps.wall).transform("max").to_numpy()
    per_day = np.select([highest >= 50, highest >= 25], [96, 48], 24)
    return numbers * (86400 // per_day) * SECOND, highest != per_day - 1


def _is_second_pass(stamps: Stamps, rows: np.ndarray, groups: np.ndarray | None) -> np.ndarray:
    """For rows in the hour that autumn repeats: by their label, else by their order."""
    if not len(rows):
        return np.zeros(0, dtype=bool)
    keys = [stamps.wall[rows], stamps.minutes[rows], rows * 0 if groups is None else groups[rows]]
    passes = pd.Series(rows).groupby(keys)
    newest_first = np.sign(np.diff(stamps.wall).astype(np.int64)).sum() < 0
    by_order = passes.cumcount(ascending=not newest_first).to_numpy() % 2 == 1
    labelled = ~np.isnan(stamps.summer[rows]) & (stamps.summer == 1).any()
    if (alone := (passes.transform("size").to_numpy() == 1) & ~labelled).any():
        log.warning(
            "%s has 24 hours on %s, a day of 25. Its 02:00 is read as the first of the two.",
            *(stamps.table.name, stamps.wall[rows[alone][0]].astype("datetime64[D]")),
        )
    return np.where(labelled, stamps.summer[rows] == 0, by_order)


def _utc(wall: np.ndarray, zone: tzinfo | str, summer: bool) -> np.ndarray:
    passes = np.full(len(wall), summer)
    local = pd.DatetimeIndex(wall).tz_localize(zone, ambiguous=passes, nonexistent="NaT")
    return local.tz_convert(None).to_numpy().astype("datetime64[s]")
