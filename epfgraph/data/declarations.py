"""When a dataset says that its values become known, column by column and day by day."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from epfgraph.data.dataset import Dataset
from epfgraph.data.layout import Layout
from epfgraph.data.metadata import GATE_CLOSURE, Availability, Span, time_at_source
from epfgraph.data.rule import USUAL_TIMES, InformationRule
from epfgraph.data.variables import VARIABLES, WEATHER, WIND_PARTS
from epfgraph.market.calendar import delivery_days

_PUBLISHERS = ("ENTSO-E", "Energy-Charts", "SMARD", "Open Power System Data")


def declared_minutes(
    dataset: Dataset, layout: Layout, variable: str, days: pd.DatetimeIndex
) -> np.ndarray | None:
    """[day, column]: when each becomes known, as `Availability.minutes`; NaN for the usual time.

    None if nothing is declared.
    """
    if not any(_times(dataset, name) for name in tables_of(variable)):
        return None
    columns = layout.columns(variable)
    if variable != "wind_forecast":
        return _of_table(dataset, variable, columns, days)
    # The latest of the tables that the day's values come from.
    latest = np.full((len(days), len(columns)), -np.inf)
    has_usual = np.zeros(latest.shape, dtype=bool)
    has_total = _counts(dataset, variable, columns, days)
    for name in tables_of(variable):
        counts, minutes = (
            _counts(dataset, name, columns, days),
            _of_table(dataset, name, columns, days),
        )
        used = counts > 0 if name == variable else counts > has_total
        latest = np.where(used, np.fmax(latest, minutes), latest)
        has_usual |= used & np.isnan(minutes)
    latest[has_usual & (latest <= GATE_CLOSURE.minutes)] = np.nan
    return np.where(np.isinf(latest), _of_table(dataset, variable, columns, days), latest)


def with_declarations(rule: InformationRule, dataset: Dataset, layout: Layout) -> InformationRule:
    """The rule that looks for each table as early as any part of it is known."""
    availability, mixed = dict(dataset.metadata.availability), []
    days = dataset.days_with_prices
    for variable in layout.scopes:
        if (minutes := declared_minutes(dataset, layout, variable, days)) is None:
            continue
        columns = layout.columns(variable)
        held = sum(_counts(dataset, name, columns, days) for name in tables_of(variable)) > 0
        times = {
            time.minutes: time for name in tables_of(variable) for time in _times(dataset, name)
        }
        if variable in USUAL_TIMES:
            usual = rule.usual_time(variable)
            minutes = np.nan_to_num(minutes, nan=usual.minutes)
        if not len(found := np.unique(minutes[held & ~np.isnan(minutes)]).astype(int)):
            continue
        availability[variable] = str(times.get(found[0]) or usual)
        if max(rule.lag_at(found[-1]), 0) > max(rule.lag_at(found[0]), 0):
            mixed.append(variable)
    for variable in layout.issued:  # an issue may come at any time
        if any(name in dataset.issues for name in tables_of(variable)):
            availability[variable] = _last_run(rule, dataset, variable) or "D-1 00:00"
            mixed += [] if variable in mixed else [variable]
    return replace(rule, availability=availability, mixed=tuple(mixed))


def _last_run(rule: InformationRule, dataset: Dataset, variable: str) -> str | None:
    """A weather run that comes out during the morning begins a stage of it."""
    times = map(Availability.parse, dataset.metadata.weather_runs.values())
    in_time = [time for time in times if rule.lag_at(time.minutes) <= 0]
    return str(max(in_time)) if in_time and variable in WEATHER else None


def doubts(dataset: Dataset, layout: Layout) -> Iterator[str]:
    """Whole tables that are declared early, although only a part of them was imported."""
    for name, text in dataset.metadata.availability.items():
        if name not in VARIABLES or name not in dataset.tables or name in layout.own:
            continue
        imported = dataset.metadata.series.get(name, {})
        others = [column for column in dataset.tables[name] if column not in imported]
        if imported and others and Availability.parse(text) < Availability.parse(USUAL_TIMES[name]):
            yield (
                f"dataset.yaml declares all of {name} known at {text}, also for "
                f"{', '.join(others)}. If that holds only for what you imported, remove the line "
                "and import again with --available."
            )


def tables_of(variable: str) -> tuple[str, ...]:
    return (variable, *WIND_PARTS) if variable == "wind_forecast" else (variable,)


def _spans(dataset: Dataset, name: str) -> list[Span]:
    return [span for spans in dataset.metadata.series.get(name, {}).values() for span in spans]


def _table_time(dataset: Dataset, name: str) -> Availability | None:
    declared = dataset.metadata.availability
    text = declared.get(name) or (declared.get("wind_forecast") if name in WIND_PARTS else None)
    return Availability.parse(text) if text else None


def _times(dataset: Dataset, name: str) -> set[Availability]:
    times = {
        Availability.parse(span.available) if span.available else time_at_source(name, span.source)
        for span in _spans(dataset, name)
    }
    return {time for time in (*times, _table_time(dataset, name)) if time}


def _of_table(
    dataset: Dataset, name: str, columns: tuple[str, ...], days: pd.DatetimeIndex
) -> np.ndarray:
    whole = _table_time(dataset, name)
    minutes = np.full((len(days), len(columns)), whole.minutes if whole else np.nan, dtype=float)
    # Format 1 could declare only whole tables. A vendor's early time is not that of the public
    # values beside it.
    vendors = (span for table in tables_of(_total(name)) for span in _spans(dataset, table))
    is_vendors = (
        whole is not None
        and name in USUAL_TIMES
        and whole < Availability.parse(USUAL_TIMES[name])
        and not all(map(is_public, vendors))
    )
    for position, column in enumerate(columns):
        spans = dataset.metadata.series.get(name, {}).get(column, ())
        for span in spans:
            covered = days.slice_indexer(pd.Timestamp(span.start), pd.Timestamp(span.end))
            if span.available:
                minutes[covered, position] = Availability.parse(span.available).minutes
            elif (is_vendors or not whole) and (later := time_at_source(name, span.source)):
                is_last = span.end == max(other.end for other in spans)  # the next days will be too
                minutes[covered.start : None if is_last else covered.stop, position] = later.minutes
            elif is_vendors and is_public(span):
                minutes[covered, position] = np.nan
    return minutes


def _total(name: str) -> str:
    return "wind_forecast" if name in WIND_PARTS else name


def is_public(span: Span) -> bool:
    return (span.source or "").startswith(_PUBLISHERS)


def _counts(
    dataset: Dataset, name: str, columns: tuple[str, ...], days: pd.DatetimeIndex
) -> np.ndarray:
    """[day, column]: in how many hours the table has a value."""
    if name not in dataset.tables:
        return np.zeros((len(days), len(columns)), dtype=int)
    present = dataset.tables[name].reindex(columns=list(columns)).notna()
    hours = present.groupby(present.index.floor("h")).any()
    return hours.groupby(delivery_days(hours.index)).sum().reindex(days, fill_value=0).to_numpy()
