"""Tables whose rows are not intervals, or name no day, brought to one dated row an interval."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epfgraph.ingest.tabular.issue_times import issue_column
from epfgraph.ingest.tabular.named_days import DAY, NOT_A_DELIVERY_DAY, day_of, with_years
from epfgraph.ingest.tabular.numbers import is_text, is_unknown
from epfgraph.ingest.tabular.periods import PERIOD_WORDS, period_in
from epfgraph.ingest.tabular.raw_table import RawTable, is_date, is_value
from epfgraph.ingest.tabular.text import plain
from epfgraph.ingest.tabular.time_columns import (
    TimeColumns,
    find_time_columns,
    holds_clocks,
    holds_periods,
    is_timed,
)
from epfgraph.ingest.tabular.time_text import CLOCK, range_in

_FEWEST_PERIODS = 23
_NAMED_PERIOD = re.compile(rf"(?i)(.*?)[ _]((?:{PERIOD_WORDS})[ _]?\d.*)")  # price_h13
_DATE_PARTS = (
    "year|jahr|ano|anno|annee|rok",
    "month|monat|mes|mese|mois",
    "day|tag|dia|giorno|jour",
)


def with_time_columns(table: RawTable) -> tuple[RawTable, TimeColumns | None]:
    """The table with a row for each interval, and the columns that say which."""
    columns = find_time_columns(table)
    for reshaped in (_days_across, _date_from_parts, _series_of_one_day, _blocks_of_days):
        if columns is None and len(table) and (found := reshaped(table)) is not None:
            table, columns = found, find_time_columns(found)
    if columns is None:
        return table, None
    if (period := columns.counter if columns.clock is None else columns.clock) is not None:
        if pc.any(pc.equal(table.text(columns.start), "")).as_py():
            table = _filled_down(table, columns.start, table.rows_where(period, _is_period))
        return table, columns
    if (found := _periods_across(table, columns)) is not None:
        return found, find_time_columns(found)
    return table, columns


def _periods_across(table: RawTable, times: TimeColumns) -> RawTable | None:
    """One row a day and a column for each period. Other numbers, such as means, are left out."""
    if len(table.columns) < _FEWEST_PERIODS or is_timed(table, times.start):
        return None
    series: dict[str, list[tuple[str, int]]] = {}
    for column in table.positions:
        label, *rest = (plain(part) for part in table.headers[column])
        if not _is_period(label) and (named := _NAMED_PERIOD.fullmatch(label)):
            label, rest = named[2], [named[1], *rest]
        if _is_period(label):
            series.setdefault(" ".join(filter(None, rest)), []).append((label, column))
    every = [period for found in series.values() for period in found]
    if len(series) == 2 and "" in series and len(dict(every)) == len(every):
        series = {max(series): every}  # a title that begins above one of the periods
    series = {name: found for name, found in series.items() if len(found) >= _FEWEST_PERIODS}
    labels = {tuple(label for label, _ in found) for found in series.values()}
    if len(labels) != 1:
        return None
    periods = labels.pop()
    values = {name: [column for _, column in found] for name, found in series.items()}
    kept = [times.start, *(c for c in table.positions if c not in times.all and is_text(table, c))]
    kept += [c for c in [issue_column(table)] if c is not None and c not in kept]
    kept = [c for c in kept if not any(c in columns for columns in values.values())]
    rows = np.repeat(np.arange(len(table)), len(periods))
    across = np.tile(np.arange(len(periods)), len(table))
    return replace(
        table,
        headers=[
            table.headers[kept[0]],
            *(_named(table, c) for c in kept[1:]),
            ("hour",),
            *((n or "value",) for n in values),
        ],
        columns=[
            *(table.columns[column].take(rows) for column in kept),
            _texts(list(periods)).take(across),
            *(_stacked(table, found).take(across * len(table) + rows) for found in values.values()),
        ],
        lines=table.lines[rows],
    )


def _days_across(table: RawTable) -> RawTable | None:
    """One row a period and a column for each day."""
    labels = with_years([header[0] for header in table.headers], table)
    days = [column for column in table.positions if is_date(plain(labels[column]))]
    if not days or 0 in days:
        return None
    # A further column may say what each row is, as by its unit. Then periods may be merged cells.
    kept = [column for column in table.positions[1 : days[0]] if is_text(table, column)]
    if kept:
        table = _filled_down(table, 0, table.rows_where(kept[0], bool))
    table = table.take(table.rows_where(0, _is_period))
    rows = np.tile(np.arange(len(table)), len(days))
    return replace(
        table,
        headers=[
            ("date",),
            ("hour", *table.headers[0]),
            *(_named(table, column) for column in kept),
            ("value", *table.headers[days[0]][1:]),
        ],
        columns=[
            _texts([labels[c] for c in days]).take(np.repeat(np.arange(len(days)), len(table))),
            *(table.text(column).take(rows) for column in (0, *kept)),
            _stacked(table, days),
        ],
        lines=table.lines[rows],
    )


def _series_of_one_day(table: RawTable) -> RawTable | None:
    """A column for each period and a row for each series, of the day that the title names."""
    if sum(_is_period(plain(header[0])) for header in table.headers) < _FEWEST_PERIODS:
        return None
    if not (day := next(iter(re.findall(DAY, table.headers[0][0])), "") or day_of(table)):
        return None
    headers, columns = list(table.headers), list(table.columns)
    if is_text(table, 0):  # a row without numbers is the heading of those below it
        is_heading = np.all([pc.equal(table.text(c), "") for c in table.positions[1:]], axis=0)
        heading, names = " ".join(table.headers[0][1:]), []
        for name, begins in zip(table.text(0).to_pylist(), is_heading, strict=True):
            heading = name if begins else heading
            names.append(f"{heading} {name}".strip())
        headers[0], columns[0] = ("series",), _texts(names)
        table = replace(table, columns=columns).take(~is_heading)
    dates = _texts([day] * len(table))
    return replace(table, headers=[("date",), *headers], columns=[dates, *table.columns])


def _named(table: RawTable, column: int) -> tuple[str, ...]:
    """So that --where can name it."""
    return (table.headers[column][0] or "kind",)


def _date_from_parts(table: RawTable) -> RawTable | None:
    found = [table.find(name) for name in _DATE_PARTS]
    if len(parts := [column for column in found if column is not None]) < len(found):
        return None
    dates = pc.binary_join_element_wise(*(table.text(column) for column in parts), "-")
    hour, minute = table.find("hour|stunde|hora|ora|heure"), table.find("minute|min|minuto")
    if hour is not None and minute is not None:
        clock = (table.text(hour), pc.utf8_lpad(table.text(minute), 2, "0"))
        dates = pc.binary_join_element_wise(dates, pc.binary_join_element_wise(*clock, ":"), " ")
        parts += [hour, minute]
    kept = [column for column in table.positions if column not in parts]
    headers, columns = [table.headers[c] for c in kept], [table.columns[c] for c in kept]
    return replace(table, headers=[("date",), *headers], columns=[dates, *columns])


def _blocks_of_days(table: RawTable) -> RawTable | None:
    """Each day's periods below a row that names the day, or for the first below the title."""
    column = next(
        (c for c in table.positions if holds_clocks(table, c) or holds_periods(table, c)), None
    )
    if column is None:
        return None
    is_period = table.rows_where(column, _is_period)
    days, day_of_row = [""], np.zeros(len(table), dtype=np.int64)
    between = table.take(~is_period)
    texts = zip(*(between.text(other).to_pylist() for other in table.positions), strict=True)
    for row, row_cells in zip(np.flatnonzero(~is_period), texts, strict=True):
        text = plain(" ".join(row_cells))
        named = re.findall(DAY, text) or ([text] if is_date(text) else [])
        if named and not re.search(NOT_A_DELIVERY_DAY, text):
            days.append(named[0])
            day_of_row[row] = len(days) - 1
        elif re.match(r"\d", row_cells[column]) or (
            # Without its first period, a day that counts from 0 would seem to count from 1.
            is_period[row + 1 : row + 2].any()
            and not is_period[max(row - 1, 0) : row].any()
            and any(map(is_value, row_cells))
            and (is_unknown(row_cells[column]) or re.search(r"\d$", row_cells[column]))
        ):
            raise table.error(int(row), column, "is neither a day nor a time of day. Correct it.")
    day_of_row = np.maximum.accumulate(day_of_row)
    if (day_of_row[is_period] == 0).any():
        days[0] = day_of(table)
        if not days[0]:
            return None
    dates = _texts(days).take(day_of_row)
    dated = replace(table, headers=[("date",), *table.headers], columns=[dates, *table.columns])
    return dated.take(is_period)


def _filled_down(table: RawTable, column: int, rows: np.ndarray) -> RawTable:
    """As in merged cells, a text may stand only in the first of the `rows` that it is for."""
    blank = pc.equal(table.text(column), "").to_numpy() & rows
    columns = list(table.columns)
    columns[column] = columns[column].take(
        np.maximum.accumulate(np.where(blank, 0, np.arange(len(table))))
    )
    return replace(table, columns=columns)


def _is_period(label: str) -> bool:
    return bool(period_in(label) or range_in(label) or re.match(CLOCK, label))


def _stacked(table: RawTable, columns: list[int]) -> pa.ChunkedArray:
    kinds = {table.columns[column].type for column in columns}
    if all(pa.types.is_floating(kind) or pa.types.is_integer(kind) for kind in kinds):
        parts = [table.columns[column].cast(pa.float64(), safe=False) for column in columns]
    else:
        parts = [table.text(column) for column in columns]
    return pa.chunked_array([chunk for part in parts for chunk in part.chunks], parts[0].type)


def _texts(cells: list[str]) -> pa.ChunkedArray:
    return pa.chunked_array([cells], pa.string())
