"""The series in a wide or long table. The readers of all table layouts end here."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np

from epfgraph.common.errors import DataError
from epfgraph.common.wording import some
from epfgraph.data.variables import PRICE_FORECAST, VARIABLES, may_have_issues
from epfgraph.ingest.importing.currency import euros_first
from epfgraph.ingest.importing.files import File
from epfgraph.ingest.importing.reader import Hints
from epfgraph.ingest.recognising import advice, money
from epfgraph.ingest.recognising.context import Context
from epfgraph.ingest.recognising.installed import summed_over_types
from epfgraph.ingest.recognising.joint_zone import without_exaa
from epfgraph.ingest.recognising.meaning import Beside, Dialect, Interpreter
from epfgraph.ingest.recognising.row_keys import RowKeys, read_row_keys
from epfgraph.ingest.recognising.target import Target
from epfgraph.ingest.series import DAILY, Item, RawSeries, ReadAs, Skipped, days_of
from epfgraph.ingest.tabular.instants import day_starts, instants, is_daily, time_zone_of
from epfgraph.ingest.tabular.issue_times import issue_column, issue_times
from epfgraph.ingest.tabular.numbers import read_numbers
from epfgraph.ingest.tabular.periods import PERIODS_OF_A_DAY
from epfgraph.ingest.tabular.raw_table import RawTable, Spelling, distinct
from epfgraph.ingest.tabular.reshape import with_time_columns
from epfgraph.ingest.tabular.selection import choices
from epfgraph.ingest.tabular.spans import PERIODS, are_periods
from epfgraph.ingest.tabular.stamps import Stamps, read_stamps
from epfgraph.ingest.tabular.text import squashed
from epfgraph.ingest.tabular.time_columns import TimeColumns

# Where the platform's prices were not in euros, a file that names no currency may hold either.
_OTHER_CURRENCIES = {
    "PL": ("PLN", np.datetime64("2017-03-02"), np.datetime64("2019-11-19")),
    "GB": ("GBP", np.datetime64("1990-01-01"), np.datetime64("2100-01-01")),
}
_BOOKKEEPING = r"year|month|day|weekday|unnamed\d*|index|row|id|version|percentage"


class _Part(NamedTuple):
    """The cells of one column that belong to one series."""

    column: int
    rows: np.ndarray
    values: np.ndarray


Parts = dict[tuple[Target, int], list[_Part]]  # by series and resolution


def read_columns(file: File, hints: Hints, dialect: Dialect) -> list[Item]:
    if not len(file.known_table):
        return [Skipped("all", "the table has no rows with values")]
    table, hints = _with_chosen_series(file.known_table, hints)
    table, time_columns = with_time_columns(table)
    if time_columns is None:
        return [Skipped("all", advice.without_times(table))]
    stamps = read_stamps(table, time_columns, hints.spelling, dialect.spelling.date_order)
    table = stamps.table
    _check_whole_days(stamps, hints)
    issued_at = issue_column(table)
    if issued_at is None and issue_column(file.known_table) is not None:
        raise DataError(f"{file.name} has times of issue. Give it one row for each time and issue.")
    if issued_at is not None and not hints.variable and file.stem.startswith(PRICE_FORECAST):
        hints = replace(hints, variable=PRICE_FORECAST)
    of_times = time_columns.all if issued_at is None else {*time_columns.all, issued_at}
    keys = read_row_keys(table, of_times, _renamed(table, hints))
    columns = _value_columns(table, of_times | keys.columns)
    beside = Beside.of([dialect.relabel(table.label(column)) for column in columns], keys.keys)
    columns = columns if hints.column is None else _chosen(table, columns, hints.column)
    context = Context.of(file, table)
    interpreter = Interpreter(context, hints, dialect, len(columns) == 1, beside)
    parts, skipped = _collect(stamps, keys, columns, interpreter)
    by_interval = not all(target.holds for target, _ in parts)
    if are_periods(stamps, hints.spelling, context.text, by_interval):
        return [Skipped("all", PERIODS)]
    if not parts:
        return [*advice.with_choices(skipped, table, columns, keys, hints)]
    if all(target.is_fuel for target, _ in parts):
        stamps = _by_trading_day(stamps, hints.spelling)
    skipped += _without_unlikely_unit(table, parts)

    filled = np.zeros(len(table), dtype=bool)
    for part in (part for found in parts.values() for part in found):
        filled[part.rows] = True
    issued, groups = None, keys.of_row
    if (
        issued_at is not None
        and filled.any()
        and any(may_have_issues(t.variable) for t, _ in parts)
    ):
        issued = issue_times(stamps, issued_at, hints.spelling, filled)
        groups = groups + len(keys.keys) * np.unique(issued, return_inverse=True)[1]

    by_day = is_daily(stamps) and (
        np.ptp(stamps.wall).astype(int) > 0 or all(t.holds for t, _ in parts)
    )
    is_local = np.isnan(stamps.offset).all() and stamps.zone is None
    are_quotes = is_local and all(target.is_fuel for target, _ in parts)
    if by_day:
        times = day_starts(stamps.wall)
    elif are_quotes:  # only their day counts, so they need no time zone
        times = day_starts(stamps.wall.astype("datetime64[D]"))
    else:
        times = instants(stamps, hints.spelling, filled, groups, dialect.spelling.time_zone)

    items: list[Item] = []
    installed, revisions = [], _revisions(table)
    clock = "none (whole days)" if by_day or are_quotes else _clock(stamps, hints.spelling, dialect)
    for (target, minutes), found in parts.items():
        if by_day and target.variable in VARIABLES and not target.holds:
            reason = "one value a day, not one for each hour or quarter-hour"
            skipped.append(Skipped(table.label(found[0].column), reason))
            continue
        order = _times_of_quotes(stamps) + revisions if target.is_fuel else revisions
        issues = issued if may_have_issues(target.variable) else None
        series = _series(table, target, DAILY if by_day else minutes, found, times, order, issues)
        label = some(table.label(part.column) for part in found)
        series = replace(
            series, read_as=ReadAs(label, target.unit_as_read, clock, target.unit_source)
        )
        if target.variable == "installed_capacity":
            installed.append((target.production_type, series))
        else:
            items += _with_currency(series, target.currency)
    items = without_exaa(euros_first(items))
    return [*items, *summed_over_types(file.name, installed), *skipped]


def _with_chosen_series(table: RawTable, hints: Hints) -> tuple[RawTable, Hints]:
    """What is a column of a wide table is a name in the column `series` of a long one."""
    column, chosen = table.find("series|variable"), squashed(hints.column or "")
    if column is None or not chosen or table.find(re.escape(chosen)) is not None:
        return table, hints
    rows = table.rows_where(column, lambda cell: squashed(cell) == chosen)
    if not rows.any():
        return table, hints
    table = table.take(rows)
    numbers = [c for c in table.positions if table.is_named(c, "values?")]
    return table, replace(hints, column=table.label(numbers[0]) if numbers else None)


def _renamed(table: RawTable, hints: Hints) -> list[int]:
    """The columns in which --where picks the one area that --zone names."""
    names = {squashed(name) for name, cells in hints.selection.where.items() if len(cells) == 1}
    return [c for c in table.positions if hints.zone and squashed(table.headers[c][0]) in names]


def _check_whole_days(stamps: Stamps, hints: Hints) -> None:
    """The length of numbered periods shows only in how many a day has."""
    if hints.selection.rows and (counter := stamps.columns.counter) is not None:
        numbers = distinct(stamps.table.text(counter))[1]
        if len(numbers) not in PERIODS_OF_A_DAY:
            raise DataError(
                f"{stamps.table.name} numbers its periods. Let --rows span a whole day."
            )


def _by_trading_day(stamps: Stamps, spelling: Spelling) -> Stamps:
    """A quote is known from the day on which it was traded, whichever days it is for."""
    column = stamps.table.find("trad(e|ing)(day|date)")
    if column not in stamps.columns.others or column in (None, stamps.columns.start):
        return stamps
    traded = read_stamps(stamps.table, TimeColumns(column), spelling)
    return traded if len(traded.table) == len(stamps.table) else stamps


def _without_unlikely_unit(table: RawTable, parts: Parts) -> list[Skipped]:
    """Removes prices that name no unit, if they are too small to be those of a MWh."""
    assumed = [
        (target, minutes)
        for target, minutes in parts
        if target.unit_source == "assumed" and target.is_price and target.unit_as_read
    ]
    values = [part.values for found in assumed for part in parts[found]]
    if not values or not money.looks_per_kwh(
        np.concatenate(values), (t.column for t, _ in assumed)
    ):
        return []
    reason = f"it names no unit, and its prices look like those of a kWh. Give {money.UNIT_CHOICES}"
    reason = reason.replace("EUR", assumed[0][0].currency or "EUR")
    labels = [table.label(parts.pop(found)[0].column) for found in assumed]
    return [Skipped(label, reason, needs_flag=True) for label in labels]


def _clock(stamps: Stamps, spelling: Spelling, dialect: Dialect) -> str:
    zone = "UTC" if (stamps.offset == 0).all() else "as each row states"
    if np.isnan(stamps.offset).any():
        zone = str(time_zone_of(stamps, spelling, dialect.spelling.time_zone))
    return f"{zone}, ends of intervals" if stamps.are_ends else zone


def _times_of_quotes(stamps: Stamps) -> np.ndarray:
    """Of a day's quotes the last one counts, as a later revision does."""
    column, order = stamps.table.find("time"), stamps.wall.astype(np.int64)
    if column is None or column in (stamps.columns.start, stamps.columns.clock):
        return order
    return order + stamps.table.ranks(column)


def _value_columns(table: RawTable, others: set[int]) -> list[int]:
    columns = [
        column
        for column in table.positions
        if column not in others
        and not table.is_named(column, _BOOKKEEPING)
        and not table.label(column).endswith(("_id", "Id"))
    ]
    if len(columns) > 1 and columns[0] == 0 and not table.label(0):  # pandas' row numbers
        columns = columns[1:]
    return columns


def _chosen(table: RawTable, columns: list[int], chosen: str) -> list[int]:
    names = {column: (*table.headers[column], table.label(column)) for column in columns}
    if found := [c for c in columns if squashed(chosen) in map(squashed, names[c])]:
        return found
    labels = [table.label(column) for column in columns]
    if (series := table.find("series|variable")) is not None and series not in columns:
        labels += distinct(table.text(series))[1]
    options = f" Give {choices('--column', labels)}." if labels else ""
    raise DataError(f"{table.name} has no column of numbers {chosen!r}.{options}")


def _collect(
    stamps: Stamps, keys: RowKeys, columns: list[int], interpreter: Interpreter
) -> tuple[Parts, list[Skipped]]:
    """The known values of each series and resolution, and what is left out."""
    table, skipped = stamps.table, []
    given = {name: value for name, value in asdict(interpreter.hints.spelling).items() if value}
    spelling: Spelling = replace(interpreter.dialect.spelling, **given)
    order = np.argsort(keys.of_row, kind="stable")
    rows_by_key = np.split(order, np.cumsum(np.bincount(keys.of_row))[:-1])
    parts: Parts = defaultdict(list)
    for column in columns:
        values, header = None, table.headers[column]
        for key, rows in zip(keys.keys, rows_by_key, strict=True):
            target = interpreter.target(table.label(column), key, header[-1] if header else "")
            if isinstance(target, Skipped):
                skipped += [target] if table.has_values(column) else []
                continue
            if values is None:
                values = read_numbers(table, column, spelling, target.is_price)
            known = rows[~np.isnan(values[rows])]
            lengths = (
                np.full(len(known), max(key.minutes, 0)) if key.minutes else stamps.minutes[known]
            )
            for minutes in np.unique(lengths).tolist():
                if minutes not in (0, 15, 30, 60):
                    problem = "begins an interval that is not 15, 30 or 60 minutes long."
                    raise table.error(known[lengths == minutes][0], stamps.columns.start, problem)
                chosen = known[lengths == minutes]
                parts[target, minutes].append(_Part(column, chosen, values[chosen]))
    best: dict[tuple[str, str, str], tuple[int, ...]] = {}
    for target, _ in sorted(parts, key=lambda found: found[0].rank):
        best.setdefault((target.variable, target.column, target.currency or "EUR"), target.rank)
    for target, minutes in list(parts):
        if target.rank != best[target.variable, target.column, target.currency or "EUR"]:
            label = table.label(parts.pop((target, minutes))[0].column)
            skipped.append(
                Skipped(label, "the file has the same series under a more exact name, or earlier")
            )
    return parts, skipped


def _revisions(table: RawTable) -> np.ndarray:
    """A number for each row that is higher for a later revision."""
    column = table.find("updatetime(utc)?|submissionts|publicationts(utc)?")
    return np.zeros(len(table), dtype=np.int64) if column is None else table.ranks(column)


def _series(
    table: RawTable,
    target: Target,
    minutes: int,
    parts: list[_Part],
    times_by_row: np.ndarray,
    revisions: np.ndarray,
    issued: np.ndarray | None,
) -> RawSeries:
    rows = np.concatenate([part.rows for part in parts])
    columns = np.concatenate([np.full(len(part.rows), part.column) for part in parts])
    values, times = np.concatenate([part.values for part in parts]), times_by_row[rows]
    if target.is_fuel:
        real = ~np.isnat(times)  # all but the hour that spring skips
        times[real] = day_starts(days_of(times[real]))
    issues = np.zeros(len(table), dtype=np.int64) if issued is None else issued
    order = np.lexsort((-revisions[rows], issues[rows], times))
    order = order[~np.isnat(times[order])]
    rows, columns, values, times = rows[order], columns[order], values[order], times[order]
    again = np.concatenate([[False], times[1:] == times[:-1]])[: len(times)]
    again &= issues[rows] == np.roll(issues[rows], 1)
    clashes = (
        again & (values != np.roll(values, 1)) & (revisions[rows] == np.roll(revisions[rows], 1))
    )
    if clashes.any():
        at = int(clashes.argmax())
        line = f"{table.row_word} {table.lines[rows[at - 1]]}"
        if (other := table.label(columns[at - 1])) != table.label(columns[at]):
            labels = [other, *(table.label(part.column) for part in parts)]
            earlier = f"{other!r} has another. Pick one, with {choices('--column', labels)}"
        elif columns[at] != columns[at - 1]:
            earlier = "another column of that name has another. Rename one of them"
        else:
            remedy = advice.way_to_tell_apart(table, rows[at - 1 : at + 1], columns[at], rows)
            earlier = f"{line} has {values[at - 1]:g}. {remedy}"
        when = "at a time" if issued is None else "at a time and in an issue"
        problem = f"is the {target.variable} of {target.column} {when} for which {earlier}."
        raise table.error(rows[at], columns[at], problem)
    values = (values + target.unit.offset if target.unit else values) * target.factor
    series = RawSeries(target.variable, target.column, times, values, minutes)
    if issued is None:
        series = replace(series, available=target.available).only(~again)
    else:
        series = replace(series, issued=issued[rows]).only(~again)
    if target.is_stamped_at_end and len(series.times):
        lengths = series.lengths()
        series = replace(series, times=series.times - lengths * np.timedelta64(1, "m"))
    if target.is_energy and len(series.times):
        steps = np.diff(np.unique(series.times)) / np.timedelta64(1, "h")
        if target.unit and not minutes and len(steps) and steps.min() > 1:
            problem = (
                f"is in {target.unit.name}, but the rows are {steps.min():g} hours apart, so it "
                "may be a sum over any of them. Give hourly values, or convert them to W/m²."
            )
            raise table.error(rows[0], columns[0], problem)
        return replace(series, values=series.values * (60 / series.lengths()))
    return series


def _with_currency(series: RawSeries, currency: str | None) -> Iterator[Item]:
    if currency is None and series.variable == "price" and series.column in _OTHER_CURRENCIES:
        other, first, last = _OTHER_CURRENCIES[series.column]
        if (doubtful := (series.days() >= first) & (series.days() <= last)).any():
            reason = f"prices that may be in {other}. Give --currency {other} or --currency EUR"
            yield Skipped(f"price of {series.column}", reason, needs_flag=True)
            series = series.only(~doubtful)
    yield replace(series, currency=currency or "EUR")
