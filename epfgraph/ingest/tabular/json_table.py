"""The table in a JSON document: records or arrays, at any depth.

Text on the way down, such as an area or a unit, becomes a column. Lists of the same shape under
different keys become one long table, with those keys in the column `series`.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from epfgraph.common.errors import DataError
from epfgraph.ingest.tabular.binary import MAX_SHEET_CELLS, as_text
from epfgraph.ingest.tabular.periods import PERIOD_WORDS, PERIODS_OF_A_DAY
from epfgraph.ingest.tabular.raw_table import RawTable, is_date, is_value
from epfgraph.ingest.tabular.text import squashed
from epfgraph.ingest.tabular.time_text import CLOCK, are_unix_stamps

JsonRow = dict[str, Any]
Keys = tuple[str, ...]

_SUMMARIES = r"block|aggregat|average|summary|statistic"
_ABOUT_TIME = r"utcoffsetseconds|timezone.*|tz"
_HEADER = r".*(header|meta|metadata|info)"
_DAY_NAME = r"(delivery)?(date|day|datum)"
_OF_HEADERS = rf".*(unit|currency|area|zone|market)|{_DAY_NAME}"
_PERIOD = rf"(delivery|trading)?({PERIOD_WORDS})(index|id|no|nr|number)?"
_COMPACT_DATE = r"20\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}"
_LONGEST_KEY = 200
_LONGEST_LABEL = 60  # longer text is a description or a licence
_MOST_COLUMNS = 5000
_CELLS_FOR_A_VALUE = 50  # at most: text on the way down is repeated in every record


def is_json(head: str) -> bool:
    return bool(re.match(r'\{\s*["}]|\[\s*[\[{\]"]', head))


def read_json(name: str, text: bytes) -> RawTable | None:
    """None if nothing in the document has a time."""
    try:
        return table_in(name, _parsed(text.decode()))
    except (ValueError, RecursionError) as error:
        problem = "it is nested too deep" if isinstance(error, RecursionError) else error
        raise DataError(f"{name} is not whole JSON ({problem}). Download it again.") from None


def table_in(name: str, document: Any) -> RawTable | None:
    """The largest list of records that have times, or else only the periods of a day."""
    finder = _Finder(name)
    finder.visit(document, (), {})
    found = {
        keys: records
        for keys, records in finder.lists.items()
        if records and not re.search(_SUMMARIES, squashed(" ".join(keys)))
    }
    lists = {keys: records for keys, records in found.items() if _time_names(records[0])}
    lists = lists or {keys: records for keys, records in found.items() if _has_period(records[0])}
    if not lists:
        return None
    main = max(lists, key=lambda keys: len(lists[keys]) * len(lists[keys][0]))
    alike = [
        keys
        for keys, records in lists.items()
        if len(keys) == len(main) and _time_names(records[0]) == _time_names(lists[main][0])
    ]
    shared = [all(keys[depth] == key for keys in alike) for depth, key in enumerate(main)]
    records: list[JsonRow] = []
    for keys in alike:
        own = " ".join(key for key, is_shared in zip(keys, shared, strict=True) if not is_shared)
        records += [record | {"series": own} for record in lists[keys]] if own else lists[keys]
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(names) > _MOST_COLUMNS or len(names) * len(records) > finder.most_cells:
        raise finder.too_many_keys()
    title = [key for key, is_shared in zip(main, shared, strict=True) if is_shared]
    try:
        return RawTable(
            name,
            [(_whole(n), *filter(None, [finder.units.get(n)])) for n in names],
            [_column([record.get(n) for record in records]) for n in names],
            np.arange(len(records)) + 1,
            _whole(" ".join([*title, *finder.about])),
            row_word="record",
        )
    except UnicodeError:
        raise DataError(f"{name} holds text that is not Unicode. Download it again.") from None


class _Finder:
    """Walks through a JSON document, and collects every list that could be its table."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.lists: dict[Keys, list[JsonRow]] = defaultdict(list)
        self.units: dict[str, str] = {}
        self.about: dict[str, None] = {}  # remarks on the whole document
        self._values = self._cells = 0

    @property
    def most_cells(self) -> int:
        return min(10**6 + _CELLS_FOR_A_VALUE * self._values, MAX_SHEET_CELLS)

    def too_many_keys(self) -> DataError:
        return DataError(f"{self.name} has too many different keys for one table. Split it.")

    def visit(self, node: Any, keys: Keys, outer: JsonRow) -> None:
        if isinstance(node, dict):
            self._visit_object(node, keys, outer)
        elif isinstance(node, list) and node and all(isinstance(row, list) for row in node):
            has_header = all(isinstance(cell, str) and not is_value(cell) for cell in node[0])
            self._add(keys, outer, _rows(node[0] if has_header else [], node[has_header:]))
        elif isinstance(node, list):
            for item in node:
                if isinstance(item, dict):
                    leaves = dict(_leaves(item))
                    record = {k: v for k, v in leaves.items() if not isinstance(v, list)}
                    self._add(keys, outer, [record])
                    if len(record) < len(leaves) or any(map(_is_keyed_by_time, item.values())):
                        self._visit_object(item, (*keys, ""), outer)

    def _visit_object(self, node: JsonRow, keys: Keys, outer: JsonRow) -> None:
        if _is_keyed_by_time(node):
            for time, item in node.items():
                if isinstance(item, list) and not _is_array(item):
                    self.visit(item, keys, outer | {"date": time})
                elif isinstance(item, list):
                    self._add(keys, outer | {"date": time}, _numbered(item))
                else:
                    leaves = _leaves(item if isinstance(item, dict) else {"value": item})
                    self._add(keys, outer, [{"time": time, **dict(leaves)}])
            return
        outer = outer | self._labels(node, is_record=keys[-1:] == ("",))
        by_time: dict[str, JsonRow] = defaultdict(dict)
        arrays = {key: value for key, value in _leaves(node) if _is_array(value)}
        rows = node.get("data") or node.get("rows") or node.get("values")
        names = node.get("columns", [])
        if _is_array(names) and isinstance(rows, list) and all(isinstance(r, list) for r in rows):
            index = node["index"] if _is_array(node.get("index")) else [None] * len(rows)
            records = zip(index, _rows(names, rows), strict=False)
            self._add(keys, outer, ({"": time} | record for time, record in records))
        elif times := next((a for k, a in arrays.items() if k in node and _is_time(a[0])), None):
            arrays = {key: array for key, array in arrays.items() if len(array) == len(times)}
            self._add(keys, outer, _rows(list(arrays), zip(*arrays.values(), strict=True)))
        else:
            for key, item in node.items():
                if _is_keyed_by_time(item) and _is_array(list(item.values())):
                    for time, value in item.items():
                        by_time[time][key] = value
                elif _is_array(item) and len(item) in PERIODS_OF_A_DAY and _names_day(outer):
                    self._add((*keys, key), outer, _numbered(item))
                else:
                    self.visit(item, (*keys, key), outer)
            self._add(keys, outer, ({"time": time} | record for time, record in by_time.items()))

    def _labels(self, node: JsonRow, is_record: bool) -> JsonRow:
        labels = {}
        for key, value in node.items():
            if isinstance(value, dict) and squashed(key).endswith("units"):
                self.units |= {k: _whole(v) for k, v in value.items() if isinstance(v, str)}
            elif re.fullmatch(_ABOUT_TIME, squashed(key)):
                self.about[f"{key}: {value}"] = None
            elif isinstance(value, dict) and re.fullmatch(_HEADER, squashed(key)):
                said = (k for k in value if re.fullmatch(_OF_HEADERS, squashed(k)))
                self.about |= {f"{k}: {value[k]}": None for k in said if _is_label(value[k])}
            elif _is_label(value) or (is_record and isinstance(value, str | int) and _is_hour(key)):
                labels[key] = value
        return labels

    def _add(self, keys: Keys, outer: JsonRow, records: Iterable[JsonRow]) -> None:
        for record in records:
            self._values += len(record)
            self._cells += len(record) + len(outer)
            if self._cells > self.most_cells:
                raise self.too_many_keys()
            self.lists[keys].append(outer | record)


def _parsed(text: str) -> Any:
    """One document, or one on each line."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return [json.loads(line) for line in text.split("\n") if line.strip()]


def _leaves(node: JsonRow, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if not isinstance(value, dict):
            yield prefix + key, value
        elif list(islice(value, 2)) == ["0", "1"]:  # pandas numbers the rows of a column
            yield prefix + key, list(value.values())
        else:
            yield from _leaves(value, f"{prefix}{key} "[-_LONGEST_KEY:])


def _rows(names: list[Any], rows: Any) -> Iterator[JsonRow]:
    for row in rows:
        unnamed = ["time", "value", *(f"column {n + 1}" for n in range(2, len(row)))]
        yield dict(zip(map(str, names or unnamed), row, strict=False))


def _numbered(values: list[Any]) -> Iterator[JsonRow]:
    return ({"period": number, "value": value} for number, value in enumerate(values, 1))


def _names_day(labels: JsonRow) -> bool:
    days = (cell for name, cell in labels.items() if re.fullmatch(_DAY_NAME, squashed(name)))
    return any(_is_time(day) and ":" not in day for day in days)


def _is_label(value: Any) -> bool:
    is_short = isinstance(value, str) and len(value) <= _LONGEST_LABEL
    return is_short and (_is_time(value) or not is_value(value))


def _is_array(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and not isinstance(value[0], list | dict)


def _is_time(value: Any) -> bool:
    text = str(value) if isinstance(value, str | int | float) else ""
    if not re.search(r"\d{4}", text):
        return False
    return is_date(text) or are_unix_stamps([text]) or bool(re.fullmatch(_COMPACT_DATE, text))


def _is_hour(name: str) -> bool:
    return bool(re.fullmatch(_PERIOD, squashed(name)))


def _has_period(record: JsonRow) -> bool:
    return any(
        _is_hour(name) or (isinstance(cell, str) and re.match(CLOCK, cell))
        for name, cell in record.items()
    )


def _is_keyed_by_time(node: Any) -> bool:
    return isinstance(node, dict) and bool(node) and all(map(_is_time, islice(node, 3)))


def _time_names(record: JsonRow) -> set[str]:
    return {name for name, value in record.items() if _is_time(value)}


def _column(cells: list[Any]) -> pa.ChunkedArray:
    kinds = {type(cell) for cell in cells} - {type(None)}
    if kinds <= {int, float}:
        try:
            return pa.chunked_array([cells], pa.float64() if float in kinds else pa.int64())
        except (OverflowError, pa.ArrowException):
            pass  # too large: the error comes with its place, if the column is read
    texts = ["" if isinstance(cell, list | dict) else as_text(cell) for cell in cells]
    return pa.chunked_array([texts], pa.string())


def _whole(text: str) -> str:
    """JSON can spell half of a character."""
    return text.encode(errors="replace").decode()
