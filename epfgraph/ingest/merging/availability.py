"""When merged values count as known. An empty text stands for the table's time, else the usual."""

import logging
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from epfgraph.data.dataset import Dataset
from epfgraph.data.declarations import is_public, tables_of
from epfgraph.data.metadata import Availability, Metadata, Span
from epfgraph.data.rule import USUAL_TIMES
from epfgraph.data.variables import WIND_PARTS
from epfgraph.ingest.series import days_of, utc_times

log = logging.getLogger(__name__)


def usual_time(variable: str) -> Availability:
    """For a table of the user's own, any declared time is later."""
    return Availability.parse(USUAL_TIMES.get(variable, "D-999 00:00"))


def by_lateness(texts: Iterable[str], undeclared: Availability) -> list[str]:
    """
    >>> by_lateness(["D-1 18:00", "", "D-1 07:00"], usual_time("load_forecast"))
    ['D-1 07:00', '', 'D-1 18:00']
    """
    return sorted(set(texts), key=lambda t: (Availability.parse(t) if t else undeclared, t))


def ready_for_usual_values(dataset: Dataset, variable: str) -> Metadata:
    """An early time of the whole table moves to its stored days, so that new ones don't take it."""
    availability, series = dict(dataset.metadata.availability), dict(dataset.metadata.series)
    total = "wind_forecast" if variable in WIND_PARTS else variable
    family = tables_of(total)
    stated = {name: availability.get(name) or availability.get(total) for name in family}
    early = {n: t for n, t in stated.items() if t and Availability.parse(t) < usual_time(n)}
    if variable not in early:
        return dataset.metadata
    log.info(
        "The stored values of %s stay known at %s. New ones count as known at the usual time, "
        "unless they are imported with --available.",
        *(variable, early[variable]),
    )
    noted = [span for name in family for spans in series.get(name, {}).values() for span in spans]
    # As the information rule reads it, a vendor's time is not that of public values beside it.
    has_vendor = not all(map(is_public, noted))
    for name, time in early.items():
        availability.pop(name, None)
        for column, values in dataset.tables.get(name, pd.DataFrame()).items():
            spans = [
                span
                if span.available or (has_vendor and is_public(span))
                else span.model_copy(update={"available": time})
                for span in _covering(values, series.get(name, {}).get(str(column), ()))
            ]
            series[name] = series.get(name, {}) | {str(column): spans}
    return dataset.metadata.model_copy(update={"availability": availability, "series": series})


def _covering(values: pd.Series, spans: Sequence[Span]) -> list[Span]:
    """The spans, and bare ones for the other days that have a value."""
    days = np.unique(days_of(utc_times(values.dropna().index)))
    for span in spans:
        days = days[(days < np.datetime64(span.start)) | (days > np.datetime64(span.end))]
    runs = np.split(days, np.flatnonzero(np.diff(days).astype(int) > 1) + 1)
    added = [Span(start=run[0].item(), end=run[-1].item()) for run in runs if len(run)]
    return sorted([*spans, *added], key=lambda span: span.start)
