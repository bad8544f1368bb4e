"""Which columns of a table say the time."""

import re
from dataclasses import dataclass

from epfgraph.ingest.tabular.dates import named_time_zone
from epfgraph.ingest.tabular.periods import PERIOD_WORDS, period_in
from epfgraph.ingest.tabular.raw_table import RawTable, is_date
from epfgraph.ingest.tabular.text import words
from epfgraph.ingest.tabular.time_text import CLOCK, are_ranges, are_unix_stamps, range_in

_TIME_NAME = (
    r"(unix|epoch|utc|cet|cest|local|start|end|delivery|date|datum|data|doba|fecha|day|timestamp"
    r"|d?time|zeit|mtu|ds|ts|seconds|ms|hour|dk|business|publication)+"
)
_END = r"\b(end|ende|ending|bis|until|till?|to|tot|do|fin|hasta|slut|stop)\b|endtime|enddate"
_OTHER_TIME = r"updat|creat|publi|issue|submi|retriev|intraday|version|\brun\b|cutoff|modifi|known"
_LESSER_TIME = r"trad(e|ing)|auction|fetch|download|ingest|scrap|insert|source|origin|as ?of"
_COUNTER = rf"(delivery|settlement|trading)?({PERIOD_WORDS})(cet|utc|id|no|nr|number|index)?"
_ZONE_NAME = r"(time|zeit)zone.*|tz|(utc)?offset"
_PLAIN_NUMBER = r"-?\d{1,6}([.,]\d+)?"
# PSE stamps the end of an interval, under names that do not say so.
_PSE_STAMP = r"(plan)?dtime(utc)?|udtczas"
_PSE_MARKS = r"businessdate|doba|publicationts.*|.*pln|.*fcst.*"


@dataclass(frozen=True)
class TimeColumns:
    """The positions of the columns that together give the time of each row."""

    start: int
    clock: int | None = None  # where the time of day has a column of its own
    counter: int | None = None  # or the periods of a day are numbered
    end: int | None = None
    others: tuple[int, ...] = ()  # further times, which are no values either
    zone: int | None = None  # names each row's time zone
    are_ends: bool = False  # `start` and `clock` give the end of each interval

    @property
    def all(self) -> set[int]:
        named = (self.start, self.clock, self.counter, self.end, self.zone, *self.others)
        return {column for column in named if column is not None}


def find_time_columns(table: RawTable) -> TimeColumns | None:
    dated = [column for column in table.positions if _holds_dates(table, column)]
    if not dated:
        return None
    names = {column: words(table.label(column)) for column in table.positions}
    clocks = [c for c in table.positions if c not in dated and holds_clocks(table, c)]
    counters = [c for c in table.positions if c not in dated + clocks and holds_periods(table, c)]
    zones = [column for column in table.positions if _holds_zones(table, column)]
    others = (*dated, *clocks, *counters, *zones)
    usable = [c for c in dated + clocks + zones if not re.search(_OTHER_TIME, names[c])]
    ends = [c for c in usable if _is_end(table, c, names[c])]
    zone = next((c for c in zones if c not in ends), None)
    ends = [column for column in ends if column not in zones]
    starts = [column for column in dated if column in usable and column not in ends]
    timed_ends = [column for column in ends if column in dated and is_timed(table, column)]

    def best(columns: list[int]) -> int:
        has_delivery_time = any("deliver" in names[c] and is_timed(table, c) for c in columns)

        def merit(column: int) -> tuple[bool, ...]:
            exact, first = _is_exact(table, column), table.sample(column)[0]
            return (
                "deliver" in names[column] or (exact and has_delivery_time),
                not re.search(_LESSER_TIME, names[column]),
                is_timed(table, column) or (exact and ":" in first),
                _varies(table, column),
                exact,
                ":" in first,
                is_date(first),
            )

        return max(columns, key=merit) if len(columns) > 1 else columns[0]

    by_ends = None
    if timed_ends:
        by_ends = TimeColumns(best(timed_ends), others=others, zone=zone, are_ends=True)
    if not starts:
        return by_ends
    start = best(starts)
    # The end of the whole file may stand in every row.
    end = next((c for c in ends if _varies(table, c) or not _varies(table, start)), None)
    # Of a local and a UTC clock, the one that goes with the date.
    clocks.sort(key=lambda column: _in_utc(table, column) != _in_utc(table, start))
    clocks = [column for column in clocks if column in usable]
    if is_timed(table, start):
        are_ends = end is None and _ends_its_interval(table, start, clocks)
        return TimeColumns(start, None, None, end, others, zone, are_ends)
    if (clock := next((column for column in clocks if column not in ends), None)) is not None:
        return TimeColumns(start, clock, None, end, others, zone)
    if counters:  # of hours and quarter-hours, the finer
        counter = max(counters, key=lambda column: len(set(table.sample(column))))
        return TimeColumns(start, None, counter, end, others, zone)
    if clocks:
        return TimeColumns(start, clocks[0], None, None, others, zone, True)
    if by_ends and not re.search(CLOCK, table.sample(start)[0]):
        return by_ends
    return TimeColumns(start, None, None, end, others, zone)


def holds_clocks(table: RawTable, column: int) -> bool:
    cells = table.sample(column)
    if _mostly(cells, _PLAIN_NUMBER):
        return False
    return _mostly(cells, f"{CLOCK}.*") or are_ranges(cells)


def holds_periods(table: RawTable, column: int) -> bool:
    if not table.is_named(column, _COUNTER):
        return False
    cells = table.sample(column)
    return 2 * sum(period_in(cell) is not None for cell in cells) > len(cells)


def is_timed(table: RawTable, column: int) -> bool:
    """Whether a column of dates also has times of day, and these are on the quarter-hour."""
    cells = table.sample(column)
    counted = r"\d{10,}([.,]\d+)?|\d{5}[.,]\d*[1-9]\d*"  # seconds, or days with a fraction
    if any(re.fullmatch(counted, cell) for cell in (*cells[:2], cells[-1])):
        return True
    cells = cells[:8] + table.spread(column)
    clocks = [found[0] for cell in cells if (found := re.search(rf"{CLOCK}(:\d\d)?", cell))]
    return any(re.fullmatch(r"(?!00?:00)\w+:(00|15|30|45)(:00)?", clock) for clock in clocks)


def _varies(table: RawTable, column: int) -> bool:
    return len(set(table.sample(column))) > 1


def _mostly(cells: list[str], pattern: str) -> bool:
    return 2 * sum(map(bool, map(re.compile(pattern).fullmatch, cells))) > len(cells)


def _holds_dates(table: RawTable, column: int) -> bool:
    cells = table.sample(column)
    if _mostly(cells, _PLAIN_NUMBER) and not table.is_named(column, _TIME_NAME):
        return False
    if (cells and 2 * sum(map(is_date, cells)) >= len(cells)) or are_unix_stamps(cells):
        return True
    counted = r"(\d{5}|\d{8}|\d{10}|\d{12,14}|\d{16}|\d{19})([.,]\d+)?"
    if table.is_named(column, "data|day|ms|end"):  # as likely to hold values
        counted = r"(19|20)\d{6}|\d{10,}"
    if table.is_named(column, _TIME_NAME):
        return _mostly(cells, counted)
    return table.is_named(column, ".*(date|day|datum)") and _mostly(cells, r"20\d\d[01]\d[0-3]\d")


def _holds_zones(table: RawTable, column: int) -> bool:
    cells = table.sample(column) if table.is_named(column, _ZONE_NAME) else []
    return bool(cells) and all(named_time_zone(cell) for cell in set(cells))


def _is_end(table: RawTable, column: int, name: str) -> bool:
    """A column such as `from - to` holds both ends."""
    if not re.search(_END, name) or re.search(r"\b(from|von|od|van|start)\b", name):
        return False
    return not are_ranges(table.sample(column))


def _in_utc(table: RawTable, column: int) -> bool:
    return str(named_time_zone(table.label(column))) == "UTC"


def _is_exact(table: RawTable, column: int) -> bool:
    cells = table.sample(column)
    has_offset = re.search(r":\d\d(\.\d+)? ?(Z|UTC|[-+]\d\d:?\d\d)$", cells[0])
    return _in_utc(table, column) or bool(has_offset) or are_unix_stamps(cells)


def _ends_its_interval(table: RawTable, column: int, clocks: list[int]) -> bool:
    """By a column of ranges beside it, else by the publisher's habit."""
    if clocks and _in_utc(table, clocks[0]) == _in_utc(table, column):
        votes = [
            [(60 * int(stamp[1]) + int(stamp[2]) - bound) % 1440 == 0 for bound in bounds]
            for cell, other in zip(table.sample(column), table.sample(clocks[0]), strict=False)
            if (stamp := re.search(r"(\d{1,2}):(\d\d)", cell)) and (bounds := range_in(other))
        ]
        at_start, at_end = (sum(vote[side] for vote in votes) for side in (0, 1))
        # An offset may put a stamp an hour from a local range.
        is_utc = table.sample(column)[0].endswith(("Z", "+00:00"))
        if 2 * max(at_start, at_end) > len(votes) and not is_utc:
            return at_end > at_start
    if not table.is_named(column, _PSE_STAMP):
        return False
    begins_late = re.search(r"(?<![\d:])\d\d:15", table.sample(column)[0])
    return table.find(_PSE_MARKS) is not None or bool(begins_late)
