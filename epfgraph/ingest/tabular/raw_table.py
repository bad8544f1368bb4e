"""A table whose cells are not interpreted yet, and how its header is told from its rows."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epfgraph.common.errors import DataError
from epfgraph.ingest.tabular.text import plain, squashed

log = logging.getLogger(__name__)

SAMPLE_ROWS = 60  # the header is looked for among these
_LONGEST_LABEL = 500

DATE = (
    r"(?:[^\W\d]{2,9}\.?,? )??"  # a weekday
    r"(\d{1,4}|[^\W\d]{3,9})[-/. ]+(\d{1,2}|[^\W\d]{3,9})[-/., ]+(\d{4}|\d{1,2})\.?"
)
_DATE_CELL = re.compile(rf"{DATE}(?:[Tt\s,_]+\d{{1,2}}[abAB]?:\d\d.*)?")
_CLOCK_CELL = re.compile(r"\d{1,2}(:\d\d.*| ?- ?\d{1,2})")
_NUMBER_CELL = re.compile(r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][-+]?\d+)?|[nN]/[aAeE]")


@dataclass(frozen=True)
class Spelling:
    """What the user says of a file that does not say it itself."""

    time_zone: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None


class RowError(DataError):
    """A fault in one row of a table, below others that may be sound."""

    def __init__(self, message: str, line: int = 0, rows_above: int = 0) -> None:
        super().__init__(message)
        self.line, self.rows_above = line, rows_above


@dataclass(frozen=True, eq=False)
class RawTable:
    """The cells of a table as a file has them, before any is read as a time or a number."""

    name: str
    headers: Sequence[tuple[str, ...]]  # each column's name, then its cells in other header rows
    columns: Sequence[pa.ChunkedArray]
    lines: np.ndarray  # where each row stands in the file
    title: str = ""  # the text above the header
    separator: str = ""
    row_word: str = "line"  # what `lines` counts
    outer: str = ""  # the title of the sheet, if this is a later table in it
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def positions(self) -> range:
        return range(len(self.columns))

    def label(self, column: int) -> str:
        return " ".join(filter(None, self.headers[column]))[:_LONGEST_LABEL]

    def is_named(self, column: int, pattern: str) -> bool:
        """Whether the column's name, in lower case and without punctuation, matches."""
        return any(re.fullmatch(pattern, squashed(part)) for part in self.headers[column])

    def find(self, *patterns: str) -> int | None:
        """The first column that `is_named`, by the first pattern that fits any."""
        names = [(c, squashed(part)) for c in self.positions for part in self.headers[c]]
        matchers = (re.compile(pattern).fullmatch for pattern in patterns)
        return next((c for matches in matchers for c, name in names if matches(name)), None)

    def untrimmed(self, column: int) -> pa.ChunkedArray:
        return self.columns[column].cast(pa.string()).fill_null("")

    def text(self, column: int) -> pa.ChunkedArray:
        return pc.utf8_trim_whitespace(self.untrimmed(column))

    def sample(self, column: int) -> list[str]:
        """The first cells of a column that are not empty."""
        if column not in self._samples:
            self._samples[column] = _filled(self.columns[column].slice(0, SAMPLE_ROWS))
        return self._samples[column]

    def spread(self, column: int) -> list[str]:
        """Some cells from all over a column."""
        cells = self.columns[column]
        rows = np.random.default_rng(0).integers(len(cells), size=SAMPLE_ROWS // 2)
        return _filled(pa.array([cells[row].as_py() for row in rows.tolist()], cells.type))

    def rows_where(self, column: int, test: Callable[[str], bool]) -> np.ndarray:
        positions, texts = distinct(self.text(column))
        return np.array([test(text) for text in texts], dtype=bool)[positions]

    def ranks(self, column: int) -> np.ndarray:
        """A number for each row that is higher for a text that sorts later."""
        positions, texts = distinct(self.text(column))
        return np.argsort(np.argsort(texts))[positions]

    def has_values(self, column: int) -> bool:
        return bool(self.sample(column) or pc.any(pc.not_equal(self.text(column), "")).as_py())

    def take(self, keep: np.ndarray) -> "RawTable":
        if keep.all():
            return self
        columns = [column.filter(keep) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[keep])

    def error(self, row: int, column: int, problem: str) -> DataError:
        """The error for one cell. `problem` continues a sentence that begins with its text."""
        value = self.columns[column][int(row)].as_py()
        cell = "" if value is None else str(value).strip()[:60]
        name = self.headers[column][0][:60] or column + 1
        line = int(self.lines[row])
        message = f"{self.name}, {self.row_word} {line}, column {name!r}: {cell!r} {problem}"
        return RowError(message, line, int((self.lines < line).sum()))

    def refuse(self, wrong: np.ndarray, column: int, problem: str) -> None:
        """Raise the error for the first row that is `wrong`, if there is one."""
        if wrong.any():
            raise self.error(int(wrong.argmax()), column, problem)

    def without_blanks(self) -> "RawTable":
        """The table without empty rows, repeated headers and unnamed empty columns."""
        blank = np.ones(len(self), dtype=bool)
        for column in self.positions:
            if blank.any():
                name = self.headers[column][0]
                fillers = pa.array(["", name, f"\ufeff{name}"])
                blank &= pc.is_in(self.text(column), fillers).to_numpy()
        used = [c for c in self.positions if self.headers[c][0] or self.has_values(c)]
        headers, columns = [self.headers[c] for c in used], [self.columns[c] for c in used]
        return replace(self, headers=headers, columns=columns).take(~blank)


def _filled(cells: pa.ChunkedArray | pa.Array) -> list[str]:
    return [text for cell in cells.to_pylist() if cell is not None and (text := plain(str(cell)))]


def distinct(cells: pa.ChunkedArray) -> tuple[np.ndarray, list[str]]:
    """Each cell's position among the distinct texts, and those texts."""
    coded = cells.dictionary_encode().combine_chunks()
    return coded.indices.to_numpy(), [plain(text) for text in coded.dictionary.to_pylist()]


def is_date(cell: str) -> bool:
    """
    >>> [is_date(cell) for cell in ("Jan 1, 2018", "1.2.2024 00:00 - 01:00", "Sweden 1 2", "1.5")]
    [True, True, False, False]
    """
    match = _DATE_CELL.fullmatch(cell)
    return match is not None and (match[1].isdigit() or len(match[3]) == 4)


def is_value(cell: str) -> bool:
    cell = plain(cell)
    return bool(_NUMBER_CELL.fullmatch(cell)) or is_date(cell)


@dataclass(frozen=True)
class Heading:
    """What stands above the data of a table: the names of its columns, and its title."""

    headers: list[tuple[str, ...]]
    title: str
    rows: int  # how many rows come before the data


def find_heading(sample: Sequence[Sequence[str]]) -> Heading:
    """The header is the fullest row of words above the data, with the rows of words next to it."""
    rows = [[cell.strip() for cell in row] for row in sample]
    filled = [sum(map(bool, row)) for row in rows]
    data = [any(map(is_value, row)) and not names_columns(row) for row in rows]
    end = max((i for i in range(len(rows)) if data[i]), default=len(rows))
    wordy = [i for i in range(end) if filled[i] and not data[i]]
    preamble = _preamble_rows(rows, data, wordy)
    wordy = [i for i in wordy if i >= preamble]
    if not wordy:
        return Heading([("",)] * max(map(len, rows), default=0), "", 0)
    fullest = max(wordy, key=lambda i: filled[i])
    first_data = next((i for i in range(fullest, len(rows)) if data[i]), len(rows))
    names = [i for i in wordy if i < first_data and filled[i] == filled[fullest]][-1]
    top = names
    while top - 1 in wordy and any(rows[top - 1][1:]):
        top -= 1
    width = max(len(rows[i]) for i in range(top, min(first_data + 1, len(rows))))
    padded = [row + [""] * (width - len(row)) for row in rows]
    below = [padded[i] for i in range(names + 1, first_data)]
    above = [_spread(padded[i]) for i in range(top, names)]
    headers = list(zip(padded[names], *above, *below, strict=False))
    return Heading(headers, _title(rows[:top]), first_data)


def names_columns(row: list[str]) -> bool:
    """A header that looks like values: of numbered hours, of days, or pandas' ",0" of a series."""
    if row[:2] == ["", "0"]:
        return not any(map(is_date, row))
    if is_value(row[0]) or _CLOCK_CELL.fullmatch(plain(row[0])):
        return False
    days = [cell for cell in row[1 if len(row) < 2 or is_value(row[1]) else 2 :] if cell]
    if len(row) > 2 and all(map(is_date, days)):
        is_timed = any(re.search(r"(?<![\d:])(?!00:00)\d+:", day) for day in days)
        return len(set(days)) > 2 and not is_timed
    numbers = [int(cell) for cell in row if re.fullmatch(r"\d{1,3}", cell)]
    counts = len(numbers) >= 22 and numbers[0] < 2 and set(np.diff(numbers)) <= {0, 1, 2}
    return counts and numbers[-1] >= 23 and not any(map(is_date, row))


def _preamble_rows(rows: list[list[str]], data: list[bool], wordy: list[int]) -> int:
    """How many rows describe the file: a small table of their own, or `name:` and a value."""

    def time_at(row: list[str]) -> int | None:
        timed = (i for i, c in enumerate(row) if is_date(c) or _CLOCK_CELL.fullmatch(plain(c)))
        return next(timed, None)

    count = 0
    above_data = [i for i in wordy if data[i + 1 : i + 2] == [True]]
    for header in (i for i in above_data if sum(map(bool, rows[i])) > 1):
        if (column := time_at(rows[header + 1])) is None:
            continue
        earlier = [i for i in range(header) if data[i]]
        if any(time_at(rows[i]) == column and sum(map(bool, rows[i])) > 1 for i in earlier):
            break
        if sum(data[header:]) >= len(earlier):
            remarks = [i for i in range(header) if any(cell.endswith(":") for cell in rows[i])]
            count = max([*earlier, *remarks], default=-1) + 1
    return count


def _title(rows: list[list[str]]) -> str:
    """Names above a row of values are paired with them."""
    parts: list[str] = []
    for above, row in zip([[], *rows], rows, strict=False):
        is_pair = len(above) == len(row) > 2 and all(above[:3]) and not any(map(is_value, above))
        if is_pair and any(map(is_value, row)):
            parts[-1] = " ".join(f"{n}: {cell}" for n, cell in zip(above, row, strict=True) if cell)
        else:
            parts.append(" ".join(filter(None, row)))
    return " ".join(filter(None, parts))


def _spread(row: list[str]) -> list[str]:
    """A group's name, as in merged cells, stands for the columns up to the next one."""
    spread = row[:2]
    for cell in row[2:]:
        spread.append(cell or spread[-1])
    return spread


def _check_margin(
    name: str, rows: Sequence[Sequence[str]], lines: Sequence[int], width: int, separator: str
) -> None:
    """What stands to the right of the named columns is a note, unless the row may have slipped."""
    noted = [i for i, row in enumerate(rows) if any(cell.strip() for cell in row[width:])]
    if not noted:
        return
    others = set(range(min(len(rows), SAMPLE_ROWS))).difference(noted)
    ends_in_numbers = any(is_value(cell) for i in others for cell in rows[i][width - 1 : width])
    for i in noted:
        next_cell = rows[i][width].strip()
        is_note = ends_in_numbers and not is_value(next_cell)
        if next_cell and not (is_note or (not separator and 2 * len(noted) < len(rows))):
            raise RowError(
                f"{name}, line {lines[i]}: the row has more cells than the header has names. "
                "Name every column, and put numbers with a decimal comma in quotes.",
                *(lines[i], i),
            )
    log.info("%s: the notes beside the table, as in line %d, are not read.", name, lines[noted[0]])


def table_of_rows(
    name: str, rows: Sequence[Sequence[str]], lines: Sequence[int], separator: str = ""
) -> RawTable:
    heading = find_heading(rows[:SAMPLE_ROWS])
    body, lines = rows[heading.rows :], lines[heading.rows :]
    width = len(heading.headers)
    # In a sheet no cell can slip, so a full column counts even without a name.
    is_full = not separator and 2 * sum(any(row[width - 1 : width]) for row in body) > len(body)
    if any(header[0] for header in heading.headers) and not is_full:
        width = max(column for column, header in enumerate(heading.headers) if header[0]) + 1
    _check_margin(name, body, lines, width, separator)
    columns = [
        pa.chunked_array([[row[column] if column < len(row) else "" for row in body]], pa.string())
        for column in range(width)
    ]
    headers = heading.headers[:width]
    table = RawTable(name, headers, columns, np.array(lines), heading.title, separator)
    return table.without_blanks()
