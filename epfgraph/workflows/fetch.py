"""Download what a dataset lacks from a data service."""

import logging
import os
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from epfgraph.common import progress
from epfgraph.common.errors import FetchError, SettingsError, suggest
from epfgraph.data.dataset import Dataset
from epfgraph.data.variables import VARIABLES, WIND_PARTS
from epfgraph.ingest import joint_zone, planning
from epfgraph.ingest.client import Client, Request, client_named
from epfgraph.ingest.connection import Connection
from epfgraph.ingest.currency import Rates, in_euros, read_rates
from epfgraph.ingest.download import Refused, download_all
from epfgraph.ingest.folder import load_for_update, update_dataset
from epfgraph.ingest.merging.merge import Change, merge
from epfgraph.ingest.series import Item, Series, Skipped
from epfgraph.ingest.tabular.dates import YEARS
from epfgraph.ingest.tabular.table import Spelling
from epfgraph.market.calendar import day_range
from epfgraph.market.zones import all_zones, resolve_zone

log = logging.getLogger(__name__)

_SAVE_EVERY = 120  # seconds


@dataclass(frozen=True)
class FetchResult:
    requests: int
    changes: list[Change]
    skipped: list[Skipped]
    unpublished: list[Request]  # days that are still missing; the next call asks for them again
    absent: list[Request]  # series of which neither the service nor the dataset has anything


def fetch(
    into: str | Path,
    start: date | str,
    end: date | str,
    zones: Sequence[str] | None = None,
    *,
    variables: Sequence[str] | None = None,
    source: str = "entsoe",
    base_url: str | None = None,
    refresh: bool = False,
    rates: Sequence[str | Path] = (),
    split_de_at_lu: bool = False,
    retries: int = 5,
    retry_wait: float = 1.0,
    requests_per_minute: int | None = None,
) -> FetchResult:
    """Add the delivery days from `start` to `end`, both included, to the dataset `into`.

    `zones` are by default those of the dataset, or all. Only missing days are asked for, unless
    `refresh` is set, which also replaces stored values. What is not published yet is no failure.
    On a failure, FetchError is raised after what has arrived has been stored.
    """
    client, first, last = client_named(source), _day("start", start), _day("end", end)
    if first > last:
        raise SettingsError(f"The start, {first}, is after the end, {last}.")
    per_minute = client.requests_per_minute if requests_per_minute is None else requests_per_minute
    if retries < 0 or not retry_wait >= 0 or per_minute < 1:
        raise SettingsError("Retries and their wait cannot be negative, nor the rate below 1.")
    dataset = load_for_update(into)
    wanted = _wanted(dataset, client, zones, variables, first, last, split_de_at_lu)
    store = _Store(
        Path(into), client.source, refresh, read_rates(rates, Spelling()), split_de_at_lu
    )

    holdings, requests = planning.Holdings(dataset, first, last), []
    for series in wanted:
        days = day_range(series.first, series.last)
        if not refresh:
            days = days[:0]
            for stored in store.stored_as(series):
                absent = holdings.known_absent(stored, client.source)
                days = days.union(holdings.lacking(stored).difference(absent))
        requests += [
            part for run in planning.runs(series, days) for part in planning.windows(run, client)
        ]

    url = base_url or os.environ.get(client.url_variable) or client.base_url
    connection = Connection(url, client.credentials(), per_minute, retries, retry_wait)
    try:
        with closing(connection), progress.task("Fetching", len(requests)) as advance:
            for request, items in download_all(client, connection, requests):
                store.add(request, items)
                advance(1)
    except FetchError as error:
        kept = " What has arrived is stored: the same command fetches the rest."
        raise FetchError(f"{error}{kept if store.has_values else ''}") from None
    finally:
        store.save()

    if store.refused_prices:
        raise FetchError(f"{client.source} gave no {store.refused_prices[0]}. The rest is stored.")
    dataset = store.saved or dataset
    holdings = planning.Holdings(dataset, first, last)
    unpublished: list[Request] = []
    nowhere: list[Request] = []
    for series in (stored for asked in wanted for stored in store.stored_as(asked)):
        exists = planning.has_series(dataset, series.variable, series.column)
        state = unpublished if exists or series.variable in planning.ALWAYS_PUBLISHED else nowhere
        state += planning.runs(series, holdings.lacking(series))
    skipped = list(dict.fromkeys(store.skipped))
    return FetchResult(connection.requests, store.changes, skipped, unpublished, nowhere)


class _Store:
    """Collects answers, and merges them into the dataset now and then."""

    def __init__(self, folder: Path, source: str, refresh: bool, rates: Rates, split: bool) -> None:
        self._folder, self._source, self._rates, self._split = folder, source, rates, split
        self._refresh = refresh
        self._series: list[Series] = []
        self._empty: list[Request] = []
        self._last_save = time.monotonic()
        self.has_values = False
        self.saved: Dataset | None = None
        self.changes: list[Change] = []
        self.skipped: list[Skipped] = []
        self.refused_prices: list[str] = []

    def stored_as(self, request: Request) -> list[Request]:
        if not self._split:
            return [request]
        names = joint_zone.successors(request.variable, request.column)
        return [replace(request, column=name) for name in names]

    def add(self, request: Request, items: Sequence[Item]) -> None:
        if not items or all(isinstance(item, Refused) for item in items):
            self._empty += self.stored_as(request)
        for item in items:
            if isinstance(item, Refused) and request.variable == "price":
                self.refused_prices.append(f"{item.what} ({item.reason})")
            for part in in_euros(item, self._rates) if isinstance(item, Series) else [item]:
                if isinstance(part, Skipped):
                    self.skipped.append(Skipped(part.what, part.reason))
                elif isinstance(part, Series) and len(part.times):
                    self._series += [
                        replace(part, column=r.column) for r in self.stored_as(request)
                    ]
                    self.has_values = True
        if time.monotonic() - self._last_save > _SAVE_EVERY:
            self.save()

    def save(self) -> None:
        if self._series or self._empty:
            update_dataset(self._folder, self._merged)
        self._series, self._empty, self._last_save = [], [], time.monotonic()

    def _merged(self, dataset: Dataset) -> Dataset:
        merged, changes = merge(dataset, self._series, "replace" if self._refresh else "keep")
        self.changes += changes
        metadata = planning.with_absences(merged, self._empty, self._source)
        self.saved = replace(merged, metadata=metadata)
        return self.saved


def _day(name: str, given: date | str) -> date:
    try:
        day = date.fromisoformat(given) if isinstance(given, str) else given
    except ValueError:
        day = date.min
    if day.year not in YEARS:
        raise SettingsError(f"The {name} {given!r} is not a day such as 2024-01-31.")
    return date(day.year, day.month, day.day)


def _wanted(
    dataset: Dataset,
    client: Client,
    zones: Sequence[str] | None,
    variables: Sequence[str] | None,
    first: date,
    last: date,
    split: bool,
) -> list[Request]:
    present = dataset.tables["price"].columns if "price" in dataset.tables else ()
    codes = [resolve_zone(zone) for zone in _listed(zones)] or [
        z for z in present if z in all_zones()
    ]
    codes = list(dict.fromkeys(codes or all_zones()))
    offered = [name for name in VARIABLES if client.offers(name, "FR")]
    names = [
        part
        for name in _listed(variables)
        for part in (WIND_PARTS if name == "wind_forecast" else [name])
    ]
    for name in names:
        if name not in offered:
            raise SettingsError(f"{client.source} has no {name!r}. {suggest(name, offered)}")
    names = list(dict.fromkeys(names or offered))
    wanted = planning.wanted_series(dataset, codes, names, first, last)
    joint = planning.joint_zone_series(codes, names, first, last)
    if split:
        wanted = list(dict.fromkeys(wanted + joint))
    elif joint and joint_zone.JOINT not in codes:
        log.warning("Before 2018-10-01, DE_LU and AT were DE_AT_LU. --split-de-at-lu fetches that.")
    return [series for series in wanted if client.offers(series.variable, series.column)]


def _listed(names: Sequence[str] | None) -> list[str]:
    """Names, which may also be given with commas between them."""
    given = [names] if isinstance(names, str) else names or ()
    return [name.strip() for text in given for name in text.split(",") if name.strip()]
