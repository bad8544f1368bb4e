"""The rows of a sheet or a text, which may hold several tables: below or beside each other."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise, zip_longest

from epfgraph.ingest.tabular.named_days import DAY
from epfgraph.ingest.tabular.numbers import is_unknown
from epfgraph.ingest.tabular.periods import PERIOD_WORDS, period_in
from epfgraph.ingest.tabular.raw_table import (
    SAMPLE_ROWS,
    RawTable,
    find_heading,
    is_date,
    is_value,
    names_columns,
    table_of_rows,
)
from epfgraph.ingest.tabular.text import plain, words
from epfgraph.ingest.tabular.time_text import CLOCK, range_in

Row = Sequence[str]

MAX_BLOCKS = 1000  # more are read as one table

_WIDE = 23  # cells, of a row that holds a whole day
_TIME_WITHIN = 8  # cells from the left


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of text, before the header is told from the data."""

    rows: Sequence[Row]
    lines: Sequence[int]
    separator: str = ""
    title: str = ""  # what stood above these rows, and is about them
    outer: str = ""  # the title of the whole sheet

    def table(self, name: str) -> RawTable:
        table = table_of_rows(name, self.rows, self.lines, self.separator)
        return replace(table, title=f"{self.title} {table.title}".strip(), outer=self.outer)

    def blocks(self) -> list["Grid"]:
        """Each table with its own title and header; the grid itself if it is one."""
        found = list(self._transposed()) or [
            block for part in self._with_plain_corner()._stacked() for block in part._side_by_side()
        ]
        return found if len(found) <= MAX_BLOCKS else [self]

    def between(self, first: int, last: int) -> "Grid":
        """These lines. The title above them still holds, as does the header if they have none."""
        if (plain_cornered := self._with_plain_corner()) is not self:
            return plain_cornered.between(first, last)
        inside = [i for i, line in enumerate(self.lines) if first <= line <= last]
        inside = [i for i in inside if _filled(self.rows[i])]
        if not inside or any(map(_holds_times, self.rows[inside[0] : inside[-1] + 1])):
            return self._taken(inside)
        starts = _starts(self.rows)
        begin = max(start for start in starts if start <= inside[0])
        grid = replace(self, outer=self._first_title(starts)) if begin else self
        header: Row = ()
        above, titles = [], []
        for i in range(begin, inside[0]):
            row = self.rows[i]
            if header and len(_filled(row)) == 1 and not re.search(DAY, "".join(row)):
                titles = [i]  # of the rows below it, under the same header
            elif not _is_interval(row, header):
                above.append(i)
                header = row if _is_header(row) else header
        has_header = any(_is_header(self.rows[i]) for i in inside[:SAMPLE_ROWS])
        if _is_interval(self.rows[inside[0]], header) or not has_header:
            inside, above = above + inside, []
        title = " ".join(cell for i in above + titles for cell in _filled(self.rows[i]))
        return replace(grid._taken(inside), title=title)

    def _with_plain_corner(self) -> "Grid":
        """The only date may stand before the numbers of its day's periods, which are a header."""
        dated = [i for i, row in enumerate(self.rows[:SAMPLE_ROWS]) if row and is_date(row[0])]
        if len(dated) != 1 or not any(map(_holds_numbers, self.rows[dated[0] + 1 : SAMPLE_ROWS])):
            return self
        day, *rest = self.rows[dated[0]]
        if rest[: _WIDE - 1] != [str(number) for number in range(1, _WIDE)]:
            return self
        header = [f"day: {day}", *rest]
        return replace(self, rows=[*self.rows[: dated[0]], header, *self.rows[dated[0] + 1 :]])

    def _taken(self, kept: Sequence[int]) -> "Grid":
        return replace(self, rows=[self.rows[i] for i in kept], lines=[self.lines[i] for i in kept])

    def _top_line(self) -> str:
        """A title that does not begin in the first column is still of all columns."""
        cells = _filled(self.rows[0])
        return cells[0] if len(cells) == 1 and not self.rows[0][0].strip() else ""

    def _first_title(self, starts: list[int]) -> str:
        return self.outer or find_heading(self.rows[: min(starts[1], SAMPLE_ROWS)]).title

    def _stacked(self) -> list["Grid"]:
        if not 1 < len(starts := _starts(self.rows)) <= MAX_BLOCKS:
            return [self]
        first, *later = (self._taken(range(*span)) for span in pairwise([*starts, len(self.rows)]))
        outer = self._first_title(starts)
        return [first, *(replace(block, title=block._top_line(), outer=outer) for block in later)]

    def _side_by_side(self) -> list["Grid"]:
        """Tables with an empty column between them, of which each has dates of its own."""
        sample = self.rows[:SAMPLE_ROWS]
        used = [bool(_filled(column)) for column in zip_longest(*sample, fillvalue="")]
        sides = [
            list(run) for is_used, run in groupby(range(len(used)), used.__getitem__) if is_used
        ]
        lefts = []
        for side in sides if 1 < len(sides) <= SAMPLE_ROWS else []:
            cut = [row[side[0] : side[-1] + 1] for row in sample]
            if sum(_is_interval(row, ()) and any(map(is_date, row)) for row in cut) > 1:
                lefts.append(side[0])
        if len(lefts) < 2:
            return [self]
        bounds = pairwise([0, *lefts[1:], None])
        first, *later = (replace(self, rows=[row[a:b] for row in self.rows]) for a, b in bounds)
        outer = self.outer or find_heading(first.rows[:SAMPLE_ROWS]).title
        return [first, *(replace(block, outer=outer) for block in later)]

    def _transposed(self) -> Iterator["Grid"]:
        """Tables with a row of times, and below it a row for each series."""
        end = 0
        for top in (i for i, row in enumerate(self.rows) if _holds_times(row)):
            begin, end, times = end, top + 1, self.rows[top]
            while end < len(self.rows) and _holds_numbers(self.rows[end]):
                end += 1
            if end == top + 1:
                continue
            left = next(i for i, cell in enumerate(times) if is_date(cell))
            series = self.rows[top + 1 : end]
            header = ["time", *(" ".join(row[:left]).strip() or "value" for row in series)]
            body = list(zip_longest(times[left:], *(row[left:] for row in series), fillvalue=""))
            title = " ".join(cell for row in self.rows[begin:top] for cell in _filled(row))
            lines = [self.lines[begin], *[self.lines[end - 1]] * len(body)]
            title = f"{title} {' '.join(times[:left])}"
            header[0] += f" {' '.join(times[:left])}"  # it may name the time zone
            yield Grid([header, *body], lines, self.separator, title)


def _starts(rows: Sequence[Row]) -> list[int]:
    """A table ends where another header or title follows its data. A repeated one goes on."""
    starts, intervals, since = [0], 0, 0
    header: Row = ()
    heading: set[tuple[str, ...]] = set()
    for i, row in enumerate(rows):
        if not _is_data(row):
            continue
        if headers := [other for other in rows[since:i] if _is_header(other)]:
            said = {_wording(other) for other in rows[since:i]} - {()}
            names = max(reversed(headers), key=lambda other: len(_filled(other)))
            is_table = intervals > 1 or (intervals and _filled(names) == _filled(header))
            if is_table and not said <= heading:
                gap = next((j for j in range(since, i) if not _filled(rows[j])), i)
                gap = gap if any(map(_is_header, rows[gap:i])) else since
                starts.append(next(j for j in range(gap, i) if _filled(rows[j])))
                intervals, heading = 0, set()
            header = names
            heading |= said
        if intervals < 2 and _is_interval(row, header):
            intervals += 1 + (len(_filled(row)) >= _WIDE)
        since = i + 1
    if len(starts) > 1 and not intervals:  # a summary that fits below the table is its footer
        widths = [len(_filled(row)) for row in rows[starts[-2] :]]
        if max(widths[starts[-1] - starts[-2] :]) <= max(widths[: starts[-1] - starts[-2]]):
            starts.pop()
    return starts


def _filled(row: Row) -> list[str]:
    return [text for cell in row if (text := cell.strip())]


def _wording(row: Row) -> tuple[str, ...]:
    """A title is the same if only its day differs."""
    cells = _filled(row)
    if not _is_header(row):
        cells = [re.sub(rf"(?:{DAY})(?: 00:00:00)?", "", cell) for cell in cells]
    return tuple(filter(None, map(words, cells)))


def _is_data(row: Row) -> bool:
    cells = _filled(row)
    if len(cells) < 2:
        return False
    if _is_period(cells[0]):
        return len(cells) < _WIDE or sum(map(_is_period, cells)) < _WIDE
    return any(map(is_value, cells)) and not names_columns(list(row))


def _is_header(row: Row) -> bool:
    cells = _filled(row)
    return not all(map(is_unknown, cells[1:])) and not _is_data(row)


def _is_period(cell: str) -> bool:
    cell = plain(cell)
    return bool(range_in(cell) or re.match(CLOCK, cell) or (period_in(cell) and not is_value(cell)))


def _is_interval(row: Row, header: Row) -> bool:
    """A time beside a number. A bare number is a time only below a name such as `Hour`."""
    if len(header) >= _WIDE and _holds_numbers(row) and _is_data(row):  # its times are the header
        return True
    for i, cell in enumerate(row[:_TIME_WITHIN]):
        is_counter = re.search(rf"\b({PERIOD_WORDS})\b", words("".join(header[i : i + 1])))
        is_time = is_date(cell := cell.strip()) or re.fullmatch(r"\d{8,19}", cell)
        if is_time or _is_period(cell) or (is_counter and period_in(cell)):
            return any(is_value(c) and not is_date(c) for c in (*row[:i], *row[i + 1 :]))
    return False


def _holds_times(row: Row) -> bool:
    if len(row) < _WIDE or sum(":" in cell for cell in row) < _WIDE:
        return False
    times = {cell for cell in row if is_date(cell)}
    return len(times) >= _WIDE - 1 and any(re.search(r"[T ](?!00:00)\d+:", cell) for cell in times)


def _holds_numbers(row: Row) -> bool:
    return 2 * sum(is_value(cell) and not is_date(cell) for cell in row) >= _WIDE
