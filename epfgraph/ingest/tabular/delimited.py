"""Text tables, whatever their separator, quoting and line ends."""

import csv
import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from epfgraph.common.errors import DataError
from epfgraph.ingest.tabular.blocks import Grid
from epfgraph.ingest.tabular.raw_table import SAMPLE_ROWS, RawTable, find_heading, is_value

log = logging.getLogger(__name__)

_SEPARATORS = ",;\t|"
_SAMPLE_BYTES = 2**20
_ROWS_TO_TRUST = 12  # so many rows with decimals make a last number without them suspect
_SMALL_BYTES, _MOST_BYTES_IN_BLOCKS = 2**17, 2**26
_LINE_WITHOUT_NUMBER = re.compile(rb"\n(?:[^\d\n]++|(?<=\w)\d++)*+\n\s*+\S")


def read_delimited(name: str, text: bytes) -> RawTable:
    """The table in UTF-8 `text`."""
    with _readable(name):
        text, head, separator = _opened(text)
        _check_ending(name, text, separator)
        sample = list(islice(_rows(head, separator), SAMPLE_ROWS))
        quick = None if f'{separator} "' in head else _read_regular(name, text, separator, sample)
        return _grid(text, separator).table(name) if quick is None else quick


def read_grid(name: str, text: bytes) -> Grid:
    with _readable(name):
        text, _, separator = _opened(text)
        return _grid(text, separator)


def check_last_block(name: str, text: bytes, block: Grid) -> None:
    """As for a whole table: a text that ends within this block must not be cut short."""
    _check_ending(name, b"".join(text.splitlines(True)[block.lines[0] - 1 :]), block.separator)


def may_hold_blocks(text: bytes) -> bool:
    """A quick look, which spares a long plain table the slow reader."""
    if len(text) <= _SMALL_BYTES:
        return True
    first_number = re.search(rb"\n[^\w\n]*\d|[,;\t]\d", text[:_SMALL_BYTES])
    start = first_number.end() if first_number else 0
    return len(text) <= _MOST_BYTES_IN_BLOCKS and bool(_LINE_WITHOUT_NUMBER.search(text, start))


@contextmanager
def _readable(name: str) -> Iterator[None]:
    try:
        yield
    except csv.Error as error:
        raise DataError(f"{name} is not a readable table ({error}). Check its quotes.") from None


def _opened(text: bytes) -> tuple[bytes, str, str]:
    """The text without quotes around whole lines, its first lines, and its separator."""
    head = text[:_SAMPLE_BYTES].decode(errors="ignore")
    head = "".join(islice(io.StringIO(head, newline=""), 2 * SAMPLE_ROWS))
    separator = _separator(head)
    if not _is_wrapped(list(islice(_rows(head, separator), SAMPLE_ROWS))):
        return text, head, separator
    return _opened("".join(f"{''.join(r)}\n" for _, r in _rows(text.decode(), separator)).encode())


def _grid(text: bytes, separator: str) -> Grid:
    numbered = list(_rows(text.decode(), separator))
    return Grid([row for _, row in numbered], [line for line, _ in numbered], separator)


def split_rows(text: str) -> list[list[str]]:
    """The cells of a small text that is not one table."""
    return [[cell.strip() for cell in row] for _, row in _rows(text, _separator(text))]


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    for row in reader:
        is_markup = bool(row) and row[0].startswith(("sep=", "```"))
        yield reader.line_num, [] if is_markup else row


def _separator(head: str) -> str:
    """The separator that leaves the most cells that are numbers or dates."""

    def score(separator: str) -> tuple[int, int]:
        rows = [row[:40] for _, row in islice(_rows(head, separator), SAMPLE_ROWS) if len(row) > 1]
        return sum(is_value(cell) for row in rows for cell in row), len(rows)

    return max((s for s in _SEPARATORS if s in head), key=score, default=",")


def _is_wrapped(sample: list[tuple[int, list[str]]]) -> bool:
    """A spreadsheet that expected another separator saves each line as one quoted cell."""
    rows = [row for _, row in sample if row]
    return len(rows) > 1 and all(len(row) == 1 and re.search('[,;\t]"', row[0]) for row in rows)


def _read_regular(
    name: str, text: bytes, separator: str, sample: list[tuple[int, list[str]]]
) -> RawTable | None:
    """Arrow's reader is many times faster, but takes only rows of one length."""
    heading = find_heading([row for _, row in sample])
    if not 0 < heading.rows < len(sample):
        return None
    skipped = sample[heading.rows - 1][0]
    names = [str(column) for column in range(len(sample[heading.rows][1]))]
    if not heading.headers[len(names) - 1][0]:
        return None
    try:
        cells = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(skip_rows=skipped, column_names=names, block_size=2**24),
            pyarrow.csv.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, newlines_in_values=True
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    empty = [pa.chunked_array([pa.repeat("", len(cells))]) for _ in heading.headers[len(names) :]]
    lines = np.arange(len(cells)) + skipped + 1
    table = RawTable(name, heading.headers, cells.columns + empty, lines, heading.title, separator)
    return table.without_blanks()


def _check_ending(name: str, text: bytes, separator: str) -> None:
    """A last line without a line end must look like those before it."""
    if text.endswith((b"\n", b"\r")):
        return
    lines = text[-(2**18) :].decode(errors="ignore").splitlines()[1:][-SAMPLE_ROWS:]
    rows = [row for line in lines for _, row in _rows(line, separator) if any(map(is_value, row))]
    if len(rows) < 2 or not lines[-1].lstrip('" ')[:1].isalnum():
        return
    *earlier, last = rows
    decimals = [len(re.sub(r"^[^.,]*[.,]?", "", row[-1])) for row in rows if is_value(row[-1])]
    cut = (
        lines[-1].count('"') % 2 == 1
        or len(last) < min(map(len, earlier))
        or (len(decimals) > _ROWS_TO_TRUST and decimals[-1] < min(decimals[:-1]))
        or (lines[-1][:1].isdigit() and separator not in lines[-1])
    )
    if cut:
        raise DataError(
            f"{name} seems cut short in its last line, {lines[-1][-60:]!r}. Download or save it "
            "again; if that line is whole, end it with a line break."
        )
    if last[-1][-1:].isdigit() and lines[-1][-1].isdigit():
        log.warning(
            "%s ends without a line break. Check that its last %s is whole.", name, last[-1]
        )
