"""What a client of a data service is, and the requests that it puts together into calls."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import pandas as pd

from epfgraph.common.errors import SettingsError, suggest
from epfgraph.data.variables import VARIABLES
from epfgraph.ingest.fetching.connection import Access, Connection
from epfgraph.ingest.fetching.weather_run import WeatherRun
from epfgraph.ingest.importing.reader import modules_in
from epfgraph.ingest.series import Item
from epfgraph.market.calendar import day_start

ONE_DAY = timedelta(days=1)

Days = tuple[date, date]  # the first and the last
ALWAYS: Days = date.min, date.max


@dataclass(frozen=True)
class SeriesRequest:
    """One series for the delivery days `first` to `last`."""

    variable: str
    column: str
    first: date
    last: date


RequestBatch = Sequence[SeriesRequest]  # what one call answers


def extent(batch: RequestBatch) -> tuple[date, date]:
    return min(request.first for request in batch), max(request.last for request in batch)


def within(requests: Iterable[SeriesRequest], first: date, last: date) -> list[SeriesRequest]:
    """The parts of the requests that lie from `first` to `last`."""
    return [
        replace(request, first=max(request.first, first), last=min(request.last, last))
        for request in requests
        if request.first <= last and first <= request.last
    ]


def runs(series: SeriesRequest, days: pd.DatetimeIndex) -> list[SeriesRequest]:
    """A request for each run of consecutive `days`."""
    breaks = np.flatnonzero(np.diff(days.to_numpy()) != np.timedelta64(1, "D")) + 1
    parts = np.split(days.date, breaks)
    return [replace(series, first=part[0], last=part[-1]) for part in parts if len(part)]


def bundled(
    requests: Iterable[SeriesRequest], call: Callable[[SeriesRequest], Hashable], window_days: int
) -> list[RequestBatch]:
    """Requests with the same `call` together, in windows of at most so many days."""
    groups: dict[Hashable, list[SeriesRequest]] = defaultdict(list)
    for request in requests:
        groups[call(request)].append(request)
    batches: list[RequestBatch] = []
    for group in groups.values():
        while group:
            first = extent(group)[0]
            last = covered = _window_end(first, window_days)
            if VARIABLES[group[0].variable].holds:  # any day brings the value of its year
                covered = date(first.year, 12, 31)
            batches.append(within(group, first, min(last, covered)))
            group = within(group, covered + ONE_DAY, date.max)
    return batches


def _window_end(first: date, days: int) -> date:
    """Services count in UTC, where autumn's extra hour makes a window too long."""
    after = first + timedelta(days=days)
    too_long = day_start(after) - day_start(first) > timedelta(days=days)
    return max(first, after - ONE_DAY * (1 + too_long))


@dataclass(frozen=True)
class Client:
    """A data service: what it offers, and how to ask it for that."""

    source: str  # as dataset.yaml names it
    url_variable: str  # the environment variable that overrides the base URL
    variables: tuple[str, ...]
    offers: Callable[[str, str], Days | None]  # for one of its variables and a column
    access: Callable[[], Access]
    batches: Callable[[Sequence[SeriesRequest]], list[RequestBatch]]  # what each call asks for
    download: Callable[[Connection, RequestBatch], Sequence[Item]]
    threads: int = 4  # replies take a second or more, so one would stay far below a rate limit
    cuts_short: bool = False  # a reply may end early without a word
    has_holes: bool = False  # old days that it lacks of a series will hardly come any more
    extras: tuple[str, ...] = ()  # variables whose failure does not stop a fetch of others
    run: WeatherRun | None = None  # if it gives these, as issues
    credit: str | None = None  # what its licence wants shown with the data


@cache
def clients() -> dict[str, Client]:
    found: dict[str, Client] = {}
    for name, module in modules_in("clients").items():
        found |= getattr(module, "CLIENTS", None) or {name.replace("_", "-"): module.CLIENT}
    return found


def client_named(source: str) -> Client:
    if source not in clients():
        raise SettingsError(f"Unknown source {source!r}. {suggest(source, clients())}")
    return clients()[source]
