"""Which columns of a table say the time, and what the clock on the wall reads in each row."""

import logging
import re
from dataclasses import dataclass
from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epfgraph.ingest.tabular.dates import YEARS, Clock, named_time_zone, parse_clock, parse_dates
from epfgraph.ingest.tabular.numbers import read_numbers
from epfgraph.ingest.tabular.table import Spelling, Table, distinct, is_date
from epfgraph.ingest.tabular.text import words

log = logging.getLogger(__name__)

SECOND = np.timedelta64(1, "s")

_TIME_NAME = (
    r"(unix|utc|cet|local|start|delivery|date|datum|timestamp|time|zeit|mtu|ds|seconds|cest)+"
)
_END = r"\b(end|ende|ending|bis|until|to|stop)\b|endtime|enddate"
_OTHER_TIME = r"updat|creat|publi|issue|submi|retriev|intraday|version|\brun\b"
_COUNTER = (
    r"(delivery)?(hour|hours|hr|he|hourending|hora|ora|stunde|uur|heure|period|periodo)(cet)?"
)
_PARTS = (
    r"(?s)^(?P<date>.*?)(?:(?:^|[Tt\s\x{a0}\x{202f},_]+)(?P<clock>\d{1,2}:\d\d.*?)"
    r"(?:(?:[\s\x{a0}]+[-–—][\s\x{a0}]|[–—]).*?(?P<end>\d{1,2}:\d\d).*)?)?$"
)


@dataclass(frozen=True)
class TimeColumns:
    start: int
    clock: int | None = None  # where the time of day has a column of its own
    counter: int | None = None  # or the periods of a day are numbered
    end: int | None = None
    others: tuple[int, ...] = ()  # further times, which are no values either

    @property
    def all(self) -> set[int]:
        return {
            c
            for c in (self.start, self.clock, self.counter, self.end, *self.others)
            if c is not None
        }


@dataclass(frozen=True, eq=False)
class Stamps:
    """One entry for each row of `table`, from which footers have been removed."""

    table: Table
    columns: TimeColumns
    wall: np.ndarray  # datetime64[s]
    offset: np.ndarray  # seconds east of UTC; NaN where the row does not say
    summer: np.ndarray  # 1 or 0 where the row names summer or winter time, else NaN
    minutes: np.ndarray  # the length of the interval; 0 where the row does not say
    zone: tzinfo | None  # as far as the table states one


def find_time_columns(table: Table) -> TimeColumns | None:
    dated = [column for column in table.positions if _holds_dates(table, column)]
    names = {column: words(table.label(column)) for column in table.positions}
    clocks = [c for c in table.positions if _mostly(table.sample(c), r"\d{1,2}:\d\d.*")]
    ends = [column for column in dated + clocks if re.search(_END, names[column])]
    starts = [c for c in dated if c not in ends and not re.search(_OTHER_TIME, names[c])]
    if not starts:
        return None

    def merit(column: int) -> tuple[bool, ...]:
        first = table.sample(column)[0]
        exact = "utc" in names[column] or bool(re.search(r":\d\d ?(Z|[-+]\d\d:?\d\d)$", first))
        return "deliver" in names[column], ":" in first, exact, is_date(first)

    start = max(starts, key=merit)
    others = tuple(dated + clocks)
    if any(re.search(r"(?<![\d:+-])(?!00?:00)\d{1,2}:\d\d", cell) for cell in table.sample(start)):
        return TimeColumns(start, end=next(iter(ends), None), others=others)
    clock = next((column for column in clocks if column not in ends), None)
    counter = table.find(_COUNTER) if clock is None else None
    return TimeColumns(start, clock, counter, next(iter(ends), None), others)


def read_stamps(
    table: Table, columns: TimeColumns, spelling: Spelling, usual_order: str | None = None
) -> Stamps:
    """`usual_order` is how the file's publisher writes a date such as 01/02/2024."""
    table = _without_footer(table, columns.start)
    text = _time_text(table, columns.start, spelling)
    date_text, clock_text, end_text = _split(text)
    if columns.clock is not None:
        _, clock_text, end_text = _split(table.text(columns.clock))
    if columns.end is not None:
        end_text = _split(_time_text(table, columns.end, spelling))[1]

    positions, clocks = _clocks(table, clock_text, columns.clock or columns.start)
    seconds = np.array([clock.seconds for clock in clocks], dtype=np.int64)[positions]
    timed = columns.counter is not None or bool(seconds.any())
    days = read_days(table, columns.start, spelling, date_text, usual_order, timed)
    end_positions, end_texts = distinct(end_text)
    ends = np.array([c.seconds if t and (c := parse_clock(t)) else -1 for t in end_texts], np.int64)
    # Whole hours drop out, so that a change of the clock within an interval does no harm.
    minutes = np.where(
        ends[end_positions] < 0, 0, ((ends[end_positions] - seconds) // 60 - 1) % 60 + 1
    )

    named = [ZoneInfo(clock.zone) for clock in clocks if clock.zone]
    labels = [
        table.label(c) for c in (columns.start, columns.clock, columns.counter) if c is not None
    ]
    return Stamps(
        table,
        columns,
        wall=days + seconds * SECOND,
        offset=np.array([clock.offset for clock in clocks])[positions],
        summer=np.array([clock.summer for clock in clocks], dtype=float)[positions],
        minutes=minutes,
        zone=next(iter(named), None) or named_time_zone(" ".join(labels)),
    )


def read_days(
    table: Table,
    column: int,
    spelling: Spelling,
    text: pa.ChunkedArray | None = None,
    usual_order: str | None = None,
    timed: bool = False,
) -> np.ndarray:
    """The dates of a column. Unless their `text` is given, an empty cell is NaT."""
    optional = text is None
    positions, texts = distinct(_split(table.text(column))[0] if text is None else text)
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
        raise table.error(
            int(differ[positions].argmax()),
            column,
            "may have the day or the month first. Say which with `import --date-order dmy` or "
            "`--date-order mdy`.",
        )
    bad = np.isnat(readings[order]) & np.array([bool(t) or not optional for t in texts], bool)
    if bad.any():
        problem = f"is not a date from {YEARS[0]} to {YEARS[-1]}. Write it like 2024-01-31 13:00."
        raise table.error(int(bad[positions].argmax()), column, problem)
    return readings[order][positions]


def _mostly(cells: list[str], pattern: str) -> bool:
    return 2 * sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > len(cells)


def _holds_dates(table: Table, column: int) -> bool:
    cells = table.sample(column)
    if cells and 2 * sum(map(is_date, cells)) >= len(cells):
        return True
    counted = r"(\d{5}|\d{8}|\d{10}|\d{12,13})([.,]\d+)?"
    return table.is_named(column, _TIME_NAME) and _mostly(cells, counted)


def _without_footer(table: Table, column: int) -> Table:
    """Rows after the last time, such as totals, are not data."""
    if not pa.types.is_string(table.columns[column].type):
        return table
    timed = pc.match_substring_regex(table.text(column), r"^\p{Nd}|^\S{2,10} (\S{3,9} )?\d{1,2}\b")
    keep = np.logical_or.accumulate(timed.to_numpy()[::-1])[::-1]
    if not keep.all():
        log.info(
            "%s: line %d and what follows is not data.", table.name, table.lines[keep.argmin()]
        )
    return table.take(keep)


def _time_text(table: Table, column: int, spelling: Spelling) -> pa.ChunkedArray:
    cells = table.columns[column]
    if pa.types.is_timestamp(cells.type) and cells.type.tz:
        return cells.cast(pa.timestamp("s", "UTC"), safe=False).cast(pa.string()).fill_null("")
    if any(map(is_date, table.sample(column))):
        return table.text(column)
    numbers = read_numbers(table, column, spelling)
    typical = np.nanmedian(numbers)
    if 19e6 < typical < 21e6 or 19e10 < typical < 21e10:  # 20240131, 202401311300
        compact = r"^(\d{8})(\d\d)(\d\d)$"
        return pc.replace_substring_regex(table.text(column), compact, r"\1 \2:\3")
    if typical < 1e5:  # a spreadsheet counts days, in local time
        seconds, suffix = np.round((numbers - 25569) * 1440) * 60, ""
    else:
        seconds, suffix = numbers / (1000 if typical > 1e11 else 1), "Z"
    times = np.clip(np.nan_to_num(seconds), 0, 1e10).astype("datetime64[s]")
    return pa.chunked_array([np.char.add(np.datetime_as_string(times), suffix)], pa.string())


def _split(text: pa.ChunkedArray) -> list[pa.ChunkedArray]:
    """Each cell's date, clock time and, of an interval, the clock time at its end."""
    texts = pc.unique(text)
    parts = pa.chunked_array([pc.extract_regex(texts, _PARTS)]).take(pc.index_in(text, texts))
    return list(parts.flatten())


def _clocks(table: Table, text: pa.ChunkedArray, column: int) -> tuple[np.ndarray, list[Clock]]:
    positions, texts = distinct(text)
    clocks = [parse_clock(text) for text in texts]
    if None in clocks:
        row = int((positions == clocks.index(None)).argmax())
        raise table.error(row, column, "has no readable time of day. Write it like 13:00+01:00.")
    return positions, [clock for clock in clocks if clock]
