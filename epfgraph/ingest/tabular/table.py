"""A table whose cells are not interpreted yet, and how its header is told from its rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epfgraph.common.errors import DataError
from epfgraph.ingest.tabular.text import plain, squashed

SAMPLE_ROWS = 60  # the header is looked for among these

DATE = (
    r"(?:[^\W\d]{2,9}\.?,? )??"  # a weekday
    r"(\d{1,4}|[^\W\d]{3,9})[-/. ]+(\d{1,2}|[^\W\d]{3,9})[-/., ]+(\d{4}|\d{1,2})\.?"
)
_DATE_CELL = re.compile(rf"{DATE}(?:[Tt\s,_]+\d{{1,2}}:\d\d.*)?")
_NUMBER_CELL = re.compile(r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][-+]?\d+)?|[nN]/[aAeE]")


@dataclass(frozen=True)
class Spelling:
    """What the user says of a file that does not say it itself."""

    time_zone: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    headers: Sequence[tuple[str, ...]]  # each column's name, then its cells in other header rows
    columns: Sequence[pa.ChunkedArray]
    lines: np.ndarray  # where each row stands in the file
    title: str = ""  # the text above the header
    separator: str = ""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def positions(self) -> range:
        return range(len(self.columns))

    def label(self, column: int) -> str:
        return " ".join(filter(None, self.headers[column]))

    def is_named(self, column: int, pattern: str) -> bool:
        """Whether the column's name, in lower case and without punctuation, matches."""
        return any(re.fullmatch(pattern, squashed(part)) for part in self.headers[column])

    def find(self, *patterns: str) -> int | None:
        """The first column that `is_named`, by the first pattern that fits any."""
        found = (c for pattern in patterns for c in self.positions if self.is_named(c, pattern))
        return next(found, None)

    def text(self, column: int) -> pa.ChunkedArray:
        return pc.utf8_trim_whitespace(self.columns[column].cast(pa.string()).fill_null(""))

    def sample(self, column: int) -> list[str]:
        """The first cells of a column that are not empty."""
        cells = self.columns[column].slice(0, SAMPLE_ROWS).to_pylist()
        return [text for cell in cells if cell is not None and (text := plain(str(cell)))]

    def has_values(self, column: int) -> bool:
        return bool(self.sample(column) or pc.any(pc.not_equal(self.text(column), "")).as_py())

    def take(self, keep: np.ndarray) -> "Table":
        if keep.all():
            return self
        columns = [column.filter(keep) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[keep])

    def error(self, row: int, column: int, problem: str) -> DataError:
        """The error for one cell. `problem` continues a sentence that begins with its text."""
        cell = str(self.columns[column][int(row)].as_py() or "").strip()[:60]
        name = self.headers[column][0][:60] or column + 1
        return DataError(
            f"{self.name}, line {self.lines[row]}, column {name!r}: {cell!r} {problem}"
        )

    def without_blanks(self) -> "Table":
        """The table without empty rows, repeated headers and unnamed empty columns."""
        blank = np.ones(len(self), dtype=bool)
        for column in self.positions:
            if blank.any():
                fillers = pa.array(
                    ["", self.headers[column][0], f"\ufeff{self.headers[column][0]}"]
                )
                blank &= pc.is_in(self.text(column), fillers).to_numpy()
        used = [
            column
            for column in self.positions
            if self.headers[column][0] or self.has_values(column)
        ]
        headers, columns = [self.headers[c] for c in used], [self.columns[c] for c in used]
        return replace(self, headers=headers, columns=columns).take(~blank)


def distinct(cells: pa.ChunkedArray) -> tuple[np.ndarray, list[str]]:
    """Each cell's position among the distinct texts, and those texts."""
    texts = pc.unique(cells)
    return pc.index_in(cells, texts).to_numpy(), [plain(text) for text in texts.to_pylist()]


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
    headers: list[tuple[str, ...]]
    title: str
    rows: int  # how many rows come before the data


def find_heading(sample: Sequence[Sequence[str]]) -> Heading:
    """The header is the fullest row of words above the data, with the rows of words next to it."""
    rows = [[cell.strip() for cell in row] for row in sample]
    filled = [sum(map(bool, row)) for row in rows]
    # pandas writes a series without a name under the header ",0".
    data = [any(map(is_value, row)) and row[:2] != ["", "0"] for row in rows]
    end = max((i for i in range(len(rows)) if data[i]), default=len(rows))
    wordy = [i for i in range(end) if filled[i] and not data[i]]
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
    title = " ".join(cell for row in rows[:top] for cell in row if cell)
    return Heading(list(zip(padded[names], *above, *below, strict=False)), title, first_data)


def _spread(row: list[str]) -> list[str]:
    """A group's name, as in merged cells, stands for the columns up to the next one."""
    spread = row[:2]
    for cell in row[2:]:
        spread.append(cell or spread[-1])
    return spread


def table_of_rows(
    name: str, rows: Sequence[Sequence[str]], lines: Sequence[int], separator: str = ""
) -> Table:
    heading = find_heading(rows[:SAMPLE_ROWS])
    body, lines = rows[heading.rows :], lines[heading.rows :]
    width = len(heading.headers)
    if any(header[0] for header in heading.headers):
        width = max(column for column, header in enumerate(heading.headers) if header[0]) + 1
    for row, line in zip(body, lines, strict=True):
        if len(row) > width and any(cell.strip() for cell in row[width:]):
            raise DataError(
                f"{name}, line {line}: the row has more cells than the header has names. "
                "Name every column, and put numbers with a decimal comma in quotes."
            )
    columns = [
        pa.chunked_array([[row[column] if column < len(row) else "" for row in body]], pa.string())
        for column in range(width)
    ]
    table = Table(name, heading.headers[:width], columns, np.array(lines), heading.title, separator)
    return table.without_blanks()
