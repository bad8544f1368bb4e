"""Series and order books merged into a dataset."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from epfgraph.common.errors import DataError
from epfgraph.common.wording import some
from epfgraph.data.dataset import Dataset
from epfgraph.data.metadata import Availability, Span
from epfgraph.data.mistaken import without_mistaken
from epfgraph.data.orders import checked_orders
from epfgraph.data.variables import ORDERS, PRICE_FORECAST, VARIABLES, WIND_PARTS
from epfgraph.ingest.merging.availability import ready_for_usual_values, usual_time
from epfgraph.ingest.merging.column import (
    CONFLICT_REMEDY,
    QUARTER,
    ColumnMerge,
    DayNotes,
    OnConflict,
    Quarters,
    Tally,
)
from epfgraph.ingest.series import Orders, RawSeries, days_of, utc_times
from epfgraph.market.calendar import day_start

log = logging.getLogger(__name__)

_BOOK = ["time", "zone"]


@dataclass(frozen=True)
class SeriesChange:
    """What came in for one series. Values that are neither added, replaced nor kept agreed."""

    variable: str
    column: str
    first: date
    last: date
    read: int
    added: int
    replaced: int
    kept: int  # they differed, and the stored values were kept


def merge(
    dataset: Dataset, incoming: Sequence[RawSeries | Orders], on_conflict: OnConflict
) -> tuple[Dataset, list[SeriesChange]]:
    """Where values differ, those later in `incoming` are the new ones."""
    by_variable: dict[str, dict[str, list[RawSeries]]] = defaultdict(lambda: defaultdict(list))
    for item in incoming:
        if isinstance(item, RawSeries) and len(item.times):
            by_variable[item.variable][item.column].append(item)
    borders = by_variable.get("capacity", {})
    days = {edge: np.concatenate([s.days() for s in found]) for edge, found in borders.items()}
    dataset = without_mistaken(dataset, days)
    for variable, columns in by_variable.items():
        if variable == PRICE_FORECAST:  # it becomes an input only if the user declares it so
            continue
        is_own = is_own_table(variable, [*dataset.columns.get(variable, ()), *columns])
        times = [series.available for found in columns.values() for series in found]
        metadata = dataset.metadata
        if is_own and variable not in metadata.availability and any(times):  # now it is an input
            declared = metadata.availability | {variable: next(filter(None, times))}
            metadata = metadata.model_copy(update={"availability": declared})
        elif not is_own and None in times:
            metadata = ready_for_usual_values(dataset, variable)
        if metadata is not dataset.metadata:
            dataset = replace(dataset, metadata=metadata)
    tables, spans = dict(dataset.tables), dict(dataset.metadata.series)
    hindsight = list(dataset.metadata.hindsight)
    changes: list[SeriesChange] = []
    for variable, columns in sorted(by_variable.items()):
        table = tables.get(variable, pd.DataFrame(index=pd.DatetimeIndex([], tz="UTC")))
        stated = dataset.metadata.availability.get(variable)
        undeclared = Availability.parse(stated) if stated else usual_time(variable)
        tables[variable], spans[variable], found = _merge_table(
            variable, table, spans.get(variable, {}), columns, on_conflict, undeclared
        )
        changes += found
        if variable not in hindsight and any(s.hindsight for new in columns.values() for s in new):
            hindsight.append(variable)
    _warn_of_hidden_wind(tables, changes)
    books = [item for item in incoming if isinstance(item, Orders) and len(item.table)]
    orders = dataset.orders
    if books:
        orders, found = _merge_orders(orders, books, on_conflict)
        changes += found
    notes = {"series": dict(sorted(spans.items())), "hindsight": hindsight}
    metadata = dataset.metadata.model_copy(update=notes)
    return replace(dataset, tables=tables, orders=orders, metadata=metadata), changes


def is_own_table(variable: str, columns: Sequence[str]) -> bool:
    """Without sites, a table that has the name of a weather table is the user's own."""
    if variable not in VARIABLES or VARIABLES[variable].scope != "site":
        return variable not in VARIABLES
    if len(sited := {"/" in column for column in columns}) > 1:
        raise DataError(
            f"Table {variable} would mix sites, such as DE_LU/Hamburg, with columns that name "
            "none. Give the table without sites another name, in its file and in dataset.yaml."
        )
    return sited == {False}


def _warn_of_hidden_wind(tables: dict[str, pd.DataFrame], changes: list[SeriesChange]) -> None:
    if (total := tables.get("wind_forecast")) is None:
        return
    zones = [
        change.column
        for change in changes
        if change.variable in WIND_PARTS
        and change.column in total
        and total[change.column][day_start(change.first) : day_start(change.last)].count()
    ]
    if zones:
        log.warning(
            "Where %s has a total wind_forecast, that is used and not its parts.", some(zones)
        )


def _merge_table(
    variable: str,
    table: pd.DataFrame,
    spans: dict[str, list[Span]],
    incoming: dict[str, list[RawSeries]],
    on_conflict: OnConflict,
    undeclared: Availability,
) -> tuple[pd.DataFrame, dict[str, list[Span]], list[SeriesChange]]:
    """Only the days that new values touch are laid out, so a day costs the same in any dataset."""
    extents = {
        column: days_of(np.array([min(s.times[0] for s in new), max(s.times[-1] for s in new)]))
        for column, new in sorted(incoming.items())
    }
    ends = np.concatenate(list(extents.values()))
    quarters = Quarters(ends.min(), ends.max())
    stored_times = utc_times(table.index)
    inside = (stored_times >= quarters.start) & (stored_times < quarters.end)
    stored_days = days_of(stored_times)
    first = np.concatenate([ends, stored_days]).min()
    day_count = int((np.concatenate([ends, stored_days]).max() - first).astype(int)) + 1
    stored_day = (stored_days - first).astype(int)

    names = sorted({*table.columns, *incoming})
    window = np.full((len(quarters), len(names)), np.nan, order="F")
    outside = table.reindex(columns=names)
    window[quarters.positions(stored_times[inside])] = outside.to_numpy(float)[inside]
    spans, changes = dict(spans), []
    for column, (first_day, last_day) in extents.items():
        values = outside[column].to_numpy(float)
        known = ~np.isnan(values)
        notes = DayNotes(spans.get(column, ()), first, day_count)
        notes.count_before[1:] = np.bincount(stored_day[known], minlength=day_count)[:-1]
        stored = RawSeries(variable, column, stored_times, values).only(known & inside)
        merging = ColumnMerge(stored, quarters, notes, undeclared)
        for series in incoming[column]:
            merging.add(series, on_conflict)
        merged = window[:, names.index(column)] = merging.finish()
        has_value = np.zeros(day_count, dtype=bool)
        has_value[stored_day[known]] = True
        has_value[quarters.day[~np.isnan(merged)] + (quarters.first - first).astype(int)] = True
        spans[column] = notes.spans(np.flatnonzero(has_value))
        tally = asdict(merging.tally)
        changes.append(SeriesChange(variable, column, first_day.item(), last_day.item(), **tally))

    rows = np.flatnonzero(~np.isnan(window).all(axis=1))
    times = pd.DatetimeIndex(quarters.start + rows * QUARTER, tz="UTC")
    parts = [outside[~inside], pd.DataFrame(window[rows], times, names)]
    return pd.concat([part for part in parts if len(part)]), dict(sorted(spans.items())), changes


def _merge_orders(
    stored: pd.DataFrame | None, incoming: Sequence[Orders], on_conflict: OnConflict
) -> tuple[pd.DataFrame, list[SeriesChange]]:
    """The book of one zone and interval is one value: it is kept or replaced as a whole."""
    tables = [checked_orders(item.origin.file, item.table) for item in incoming]
    parts = [tables[0][:0] if stored is None else stored, *tables]
    orders = pd.concat(parts, ignore_index=True)
    digest = pd.util.hash_pandas_object(orders, index=False)  # summed, so order does not count
    part = np.repeat(np.arange(len(parts)), [len(table) for table in parts])
    books = digest.groupby([part, orders["time"], orders["zone"]]).agg(["sum", "size"])

    chosen: dict[tuple[pd.Timestamp, str], tuple[int, int]] = {}
    tallies: dict[str, Tally] = defaultdict(Tally)
    for (position, time, zone), content, size in books.itertuples():
        tally = tallies[zone] if position else Tally()
        tally.read += size
        if (time, zone) not in chosen:
            chosen[time, zone] = position, content
            tally.added += size
        elif chosen[time, zone][1] != content:
            if on_conflict == "error":
                raise DataError(
                    f"{incoming[position - 1].origin.file}: the orders of {zone} at "
                    f"{time:%Y-%m-%d %H:%M} UTC differ from those stored. {CONFLICT_REMEDY}"
                )
            if on_conflict == "replace":
                chosen[time, zone] = position, content
                tally.replaced += size
            else:
                tally.kept += size
    winners = [(position, *book) for book, (position, _) in chosen.items()]
    keep = pd.MultiIndex.from_arrays([part, orders["time"], orders["zone"]]).isin(winners)
    changes = []
    for zone, tally in sorted(tallies.items()):
        days = days_of(utc_times(pd.Index(orders["time"][(part > 0) & (orders["zone"] == zone)])))
        changes.append(
            SeriesChange(ORDERS, zone, days.min().item(), days.max().item(), **asdict(tally))
        )
    return orders[keep].sort_values(_BOOK, kind="stable", ignore_index=True), changes
