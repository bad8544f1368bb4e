"""Rows that each cover a period of their own length, as the messages about outages do."""

import re

import numpy as np
import pyarrow.compute as pc

from epfgraph.common.errors import DataError
from epfgraph.ingest.tabular.raw_table import RawTable, Spelling, is_date
from epfgraph.ingest.tabular.stamps import Stamps, read_stamps
from epfgraph.ingest.tabular.text import words
from epfgraph.ingest.tabular.time_columns import TimeColumns

PERIODS = (
    "its rows are periods with a start and an end, such as outages, and no series. Each may count "
    "only from its time of publication. Sum them for every interval and time of publication, into "
    "the columns issued_at, time, zone and value"
)

_OUTAGES = r"outage|unavailab|indisponib|nichtverfug|nichtbeanspr|\b(umms?|remit)\b"
_SAMPLE = 300  # rows
_HOUR, _DAY = 3600, 86400


def are_periods(stamps: Stamps, spelling: Spelling, context: str, by_interval: bool) -> bool:
    """Days, weeks or months are a series, as are quotes and all else that is not `by_interval`."""
    try:
        starts, ends = _bounds(stamps, spelling)
    except DataError:  # an end that cannot be read says nothing
        return False
    lengths = (ends - starts).astype(np.int64)
    is_whole_days = (starts == starts.astype("datetime64[D]")).all()
    if not len(lengths) or lengths.max() <= _HOUR + is_whole_days * _DAY:
        return False
    if len(set(starts)) > max(2 * len(set(ends)), 12):  # the end of a day, or of the file
        return False
    labels = " ".join(map(stamps.table.label, stamps.table.positions))
    is_long = lengths > 2 * _HOUR  # the clock may show an hour too many
    if re.search(_OUTAGES, words(f"{context} {labels}")):
        return bool(is_long.any() or (lengths > _HOUR).mean() > 0.1)
    is_regular = is_whole_days and np.ptp(lengths[lengths > 0]) <= 3 * _DAY + _HOUR
    return by_interval and bool(is_long.any()) and not is_regular


def _bounds(stamps: Stamps, spelling: Spelling) -> tuple[np.ndarray, np.ndarray]:
    """Of the first rows that have a dated end, in a column of its own or after a dash."""
    table, end = stamps.table, stamps.columns.end
    cells = table.columns[stamps.columns.start if end is None else end].slice(0, _SAMPLE)
    text = pc.utf8_trim_whitespace(cells.cast("string").fill_null(""))
    if end is None:
        text = pc.replace_substring_regex(text, r"^.*? - |^.*$| \(.*", "")
    is_dated = np.array([is_date(cell) for cell in text.to_pylist()], dtype=bool)
    starts = stamps.wall[:_SAMPLE][is_dated]
    if not len(starts):
        return starts, starts
    ends = RawTable(table.name, [("",)], [text], table.lines[:_SAMPLE]).take(is_dated)
    spellings = (
        [spelling] if spelling.date_order else [Spelling(None, "dmy"), Spelling(None, "mdy")]
    )
    readings = [read_stamps(ends, TimeColumns(0), one).wall for one in spellings]
    found = min(readings, key=lambda wall: np.abs(wall - starts[: len(wall)]).sum())
    return starts[: len(found)], found
