"""When merged values count as known. An empty text stands for the table's time, else the usual."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from datetime import time

import numpy as np
import pandas as pd

from epfgraph.data.metadata import GATE_CLOSURE, Availability, Span
from epfgraph.data.variables import VARIABLES, WIND_PARTS
from epfgraph.ingest.series import days_of, utc_times

log = logging.getLogger(__name__)

# A declared time after these is, under every information set, no earlier than the usual one.
_USUAL = {
    **dict.fromkeys(("price", "scheduled_exchange", "external_export"), "D-1 13:00"),
    **dict.fromkeys(("load_forecast", "capacity"), "D-1 10:00"),
    **dict.fromkeys(("early_price", "net_position_min", "net_position_max"), "D-1 10:30"),
    **{name: "D-1 08:30" for name, known in VARIABLES.items() if known.scope == "site"},
    **dict.fromkeys(("physical_flow", "gas_price", "carbon_price"), "D 23:59"),
    "installed_capacity": "D-1 00:00",
}
_AFTER_THE_AUCTION = ("solar_forecast", "wind_forecast", *WIND_PARTS, "generation_forecast")


def usual_time(variable: str) -> Availability:
    if variable in _AFTER_THE_AUCTION:  # `standard` counts them as known at the closure
        return GATE_CLOSURE
    return Availability.parse(_USUAL[variable]) if variable in _USUAL else Availability(-1, time())


def by_lateness(texts: Iterable[str], undeclared: Availability) -> list[str]:
    """
    >>> by_lateness(["D-1 18:00", "", "D-1 07:00"], usual_time("load_forecast"))
    ['D-1 07:00', '', 'D-1 18:00']
    """
    return sorted(set(texts), key=lambda t: (Availability.parse(t) if t else undeclared, not t, t))


def moved_to_spans(
    variable: str, table: pd.DataFrame, spans: Mapping[str, Sequence[Span]], available: str
) -> dict[str, list[Span]]:
    """The spans with a whole table's time on every stored day, so that new days do not take it."""
    log.info(
        "The stored values of %s stay known at %s. New ones count as known at the usual time, "
        "unless they are imported with --available.",
        *(variable, available),
    )
    moved = {column: list(found) for column, found in spans.items()}
    for column in table.columns:
        days = np.unique(days_of(utc_times(table[column].dropna().index)))
        bare = np.ones(len(days), dtype=bool)
        for span in moved.get(column, ()):
            bare &= (days < np.datetime64(span.start)) | (days > np.datetime64(span.end))
        runs = np.split(days[bare], np.flatnonzero(np.diff(days[bare]).astype(int) > 1) + 1)
        added = [Span(start=run[0].item(), end=run[-1].item()) for run in runs if len(run)]
        moved[column] = [
            span.model_copy(update={"available": span.available or available})
            for span in sorted([*moved.get(column, ()), *added], key=lambda span: span.start)
        ]
    return moved
