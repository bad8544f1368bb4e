"""What the clock on the wall reads in each row of a table."""

import logging
from dataclasses import dataclass
from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epfgraph.ingest.tabular.dates import (
    YEARS,
    TimeOfDay,
    named_time_zone,
    parse_clock,
    parse_dates,
    time_zone_in_title,
)
from epfgraph.ingest.tabular.raw_table import RawTable, Spelling, distinct
from epfgraph.ingest.tabular.time_columns import TimeColumns
from epfgraph.ingest.tabular.time_text import clock_text, split_times, time_text

log = logging.getLogger(__name__)

SECOND = np.timedelta64(1, "s")

_NO_CLOCK = "has no readable time of day. Write it like 13:00+01:00."


@dataclass(frozen=True, eq=False)
class Stamps:
    """The time of each row of `table` as it is written. Footers have been removed."""

    table: RawTable
    columns: TimeColumns
    wall: np.ndarray  # datetime64[s]
    offset: np.ndarray  # seconds east of UTC; NaN where the row does not say
    summer: np.ndarray  # 1 or 0 where the row names summer or winter time, else NaN
    minutes: np.ndarray  # the length of the interval; 0 where the row does not say
    zone: tzinfo | None  # as far as the table states one
    are_ends: bool = False  # `wall` is the end of each interval


def read_stamps(
    table: RawTable, columns: TimeColumns, spelling: Spelling, usual_order: str | None = None
) -> Stamps:
    """`usual_order` is how the file's publisher writes a date such as 01/02/2024."""
    table = _without_footer(table, columns.start)
    text = time_text(table, columns.start, spelling)
    date_text, start_text, end_text = split_times(text)
    if columns.clock is not None:
        rest, start_text, end_text = split_times(clock_text(table, columns.clock))
        table.refuse(pc.not_equal(rest, "").fill_null(False).to_numpy(), columns.clock, _NO_CLOCK)
    stated = None
    if columns.zone is not None:
        start_text, stated = _with_zones(table, columns.zone, start_text)
    if columns.end is not None:
        end_text = split_times(time_text(table, columns.end, spelling))[1]

    positions, clocks = _clocks(table, start_text, columns.clock or columns.start)
    seconds = np.array([clock.seconds for clock in clocks], dtype=np.int64)[positions]
    timed = columns.counter is not None or bool(seconds.any())
    days = read_days(table, columns.start, spelling, date_text, usual_order, timed)
    end_positions, end_texts = distinct(end_text)
    ends = np.array([c.seconds if t and (c := parse_clock(t)) else -1 for t in end_texts], np.int64)
    # Whole hours drop out, so that a change of the clock within an interval does no harm.
    lengths = (ends[end_positions] - seconds) // 60 % 1440
    is_block = (lengths > 120) & (lengths < 1380) & (columns.end is None)
    lengths = np.where(is_block, lengths, (lengths - 1) % 60 + 1)
    minutes = np.where(ends[end_positions] < 0, 0, lengths)
    are_ends = columns.are_ends
    if not minutes.any() and (closing := _closing_midnights(days, seconds)).any():
        seconds, are_ends = np.where(closing, 86400, seconds), True

    named = [ZoneInfo(clock.zone) for clock in clocks if clock.zone]
    time_columns = (columns.start, columns.clock, columns.counter)
    labels = " ".join(table.label(column) for column in time_columns if column is not None)
    zone = next(iter(named), stated) or named_time_zone(labels)
    zone = zone or time_zone_in_title(f"{table.title} {table.outer}")
    return Stamps(
        table,
        columns,
        wall=days + seconds * SECOND,
        offset=np.array([clock.offset for clock in clocks])[positions],
        summer=np.array([clock.summer for clock in clocks], dtype=float)[positions],
        minutes=minutes,
        zone=zone,
        are_ends=are_ends,
    )


def read_days(
    table: RawTable,
    column: int,
    spelling: Spelling,
    text: pa.ChunkedArray | None = None,
    usual_order: str | None = None,
    timed: bool = False,
) -> np.ndarray:
    """The dates of a column. Unless their `text` is given, an empty cell is NaT."""
    optional = text is None
    positions, texts = distinct(split_times(table.text(column))[0] if text is None else text)
    readings = {order: parse_dates(texts, order) for order in ("dmy", "mdy")}
    failures = {order: int(np.isnat(days).sum()) for order, days in readings.items()}
    order: str | None = min(failures, key=lambda order: failures[order])
    differ = readings["dmy"].astype(int) != readings["mdy"].astype(int)
    if failures["dmy"] == failures["mdy"] and differ.any():
        dotted = "dmy" if all("." in texts[i] for i in np.flatnonzero(differ)) else None
        # Hours that run on from one day to the next settle it too.
        running = [o for o, d in readings.items() if len(d) > 1 and np.ptp(d).astype(int) < len(d)]
        proven = running[0] if timed and len(running) == 1 else None
        order = spelling.date_order or proven or dotted or usual_order
    if order is None:
        problem = (
            "may have the day or the month first. Say which with `import --date-order dmy` or "
            "`--date-order mdy`."
        )
        raise table.error(int(differ[positions].argmax()), column, problem)
    bad = np.isnat(readings[order]) & np.array([bool(t) or not optional for t in texts], bool)
    problem = f"is not a date from {YEARS[0]} to {YEARS[-1]}. Write it like 2024-01-31 13:00."
    table.refuse(bad[positions], column, problem)
    return readings[order][positions]


def _with_zones(
    table: RawTable, column: int, clocks: pa.ChunkedArray
) -> tuple[pa.ChunkedArray, tzinfo | None]:
    """Clock times with each row's CET, UTC or offset; or the one place that all rows name."""
    names = distinct(table.text(column))[1]
    if all(parse_clock(f"0:00 {name}") for name in names):
        is_bare = pc.match_substring_regex(clocks, r"^[\d:]+$")
        with_zone = pc.binary_join_element_wise(clocks, table.text(column), " ")
        return pc.if_else(is_bare, with_zone, clocks), None
    if len(names) > 1:
        row = pc.index(pc.not_equal(table.text(column), table.text(column)[0]), True).as_py()
        raise table.error(row, column, "is a second time zone. Keep one to a file.")
    return clocks, named_time_zone(names[0])


def _closing_midnights(days: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Where every midnight is 24:00, or comes last under its date, times are ends of intervals."""
    closing = seconds == 86400
    closing[1:] |= (seconds[1:] == 0) & (seconds[:-1] >= 82800) & (days[1:] == days[:-1])
    return closing & (closing | (seconds != 0)).all()


def _without_footer(table: RawTable, column: int) -> RawTable:
    """Rows after the last time, such as totals, are not data."""
    if not pa.types.is_string(table.columns[column].type):
        return table
    timed = pc.match_substring_regex(table.text(column), r"^\p{Nd}|^\S{2,10} (\S{3,9} )?\d{1,2}\b")
    keep = np.logical_or.accumulate(timed.to_numpy()[::-1])[::-1]
    if not keep.any():
        raise table.error(0, column, "is not a date. Write it like 2024-01-31 13:00.")
    if not keep.all():
        log.info(
            "%s: line %d and what follows is not data.", table.name, table.lines[keep.argmin()]
        )
    return table.take(keep)


def _clocks(
    table: RawTable, text: pa.ChunkedArray, column: int
) -> tuple[np.ndarray, list[TimeOfDay]]:
    positions, texts = distinct(text)
    clocks = [parse_clock(text) for text in texts]
    table.refuse(np.array([clock is None for clock in clocks], bool)[positions], column, _NO_CLOCK)
    return positions, [clock for clock in clocks if clock]
