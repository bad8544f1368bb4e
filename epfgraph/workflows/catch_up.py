"""Fetch what a dataset lacks for the forecast of one day, from every source that it came from."""

import logging
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from epfgraph.common.errors import EpfgraphError, SettingsError
from epfgraph.common.wording import some
from epfgraph.data.dataset import Dataset
from epfgraph.data.information import InformationRule, InformationSet
from epfgraph.data.rule import minutes_of
from epfgraph.data.variables import VARIABLES, WIND_PARTS
from epfgraph.ingest.fetching import planning
from epfgraph.ingest.fetching.client import Client, SeriesRequest, client_named, within
from epfgraph.ingest.fetching.connection import Connection
from epfgraph.ingest.fetching.sites import LEADS, stored_sites
from epfgraph.ingest.fetching.update import Fetch, connect
from epfgraph.live.day import next_auction
from epfgraph.live.deadline import Clock
from epfgraph.market.calendar import DAY, delivery_days
from epfgraph.market.zones import COUPLED_AUCTION, all_zones, auction_of

log = logging.getLogger(__name__)

_LOOK_BACK_DAYS = 14  # so long, a series that is late is asked for again
_WAITS_FOR_A_PRICE = 12  # times the first retry wait: an auction's result takes minutes to arrive


@dataclass(frozen=True)
class Service:
    """The source of the prices, and how to reach it and the other sources."""

    source: str
    base_url: str | None
    retries: int
    retry_wait: float
    other_urls: Mapping[str, str] = field(default_factory=dict)  # by source
    _last: dict[str, Connection] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.retries < 0 or not self.retry_wait >= 0:
            raise SettingsError("Retries and their wait cannot be negative.")
        if "price" not in client_named(self.source).variables:
            raise SettingsError(
                f"{self.source} has no prices. Give entsoe or energy-charts: whatever the dataset "
                f"has from {self.source} is kept up to date beside them."
            )

    def connect(self, source: str, seconds: float) -> Connection:
        """Sessions that follow each other share the source's rate limit."""
        url = (source == self.source and self.base_url) or self.other_urls.get(source)
        session = connect(client_named(source), url, self.retries, self.retry_wait, seconds=seconds)
        session.follow(self._last.get(source, session))
        self._last[source] = session
        return session


@dataclass(frozen=True)
class Fetched:
    """Tells `daily` that its caller has fetched, and what went wrong in that."""

    failure: str | None


def catch_up(
    folder: Path,
    dataset: Dataset,
    day: pd.Timestamp,
    information: InformationSet,
    known_zones: Collection[str],
    service: Service,
    clock: Clock,
    minutes: int | None = None,
    zones: Collection[str] | None = None,
) -> str | None:
    """Extend the dataset's tables by what is due at that time. Returns what went wrong."""
    if dataset.simulated or not all_zones().keys() & dataset.zones:
        log.info("Nothing is fetched for %s, which holds no real European zone.", dataset.name)
        return None
    failures: list[str] = []

    def run(job: Fetch, wanted: Sequence[SeriesRequest]) -> None:
        try:
            job.run(wanted)
            if next_auction(clock.now) <= day:
                early = [series for series in wanted if _is_early_price(series, known_zones)]
                _ask_again(job, within(early, day.date(), day.date()), service)
        except EpfgraphError as error:
            failures.append(str(error))
        added = sum(change.added for change in job.changes)
        log.info("Fetched %s new values from %s.", f"{added:,}", job.client.source)
        if corrected := [change for change in job.changes if change.replaced]:
            names = some(f"{change.variable} of {change.column}" for change in corrected)
            log.info("%s has corrected %s.", job.client.source, names)

    # Side by side, so that a slow source takes no time from the others. Connections close first.
    with ThreadPoolExecutor() as pool, ExitStack() as connections:
        jobs = []
        kept = dataset if zones is None else dataset.with_zones(zones)
        due = due_series(kept, day, information, minutes) if "price" in kept.tables else []
        for source, wanted in _by_source(dataset, due, service.source).items():
            try:
                connection = service.connect(source, clock.seconds_left)
            except EpfgraphError as error:
                failures.append(str(error))
            else:
                connections.enter_context(closing(connection))
                job = Fetch(folder, dataset, client_named(source), connection, clock.now)
                jobs.append(pool.submit(run, job, wanted))
        for started in jobs:
            started.result()
    return " ".join(failures) or None


def _is_early_price(series: SeriesRequest, known_zones: Collection[str]) -> bool:
    is_known = series.variable == "price" and series.column in known_zones
    return is_known or series.variable == "early_price"


def _ask_again(job: Fetch, early: Sequence[SeriesRequest], service: Service) -> None:
    """The result of an auction that has closed is often a few minutes away."""
    wait = _WAITS_FOR_A_PRICE * service.retry_wait
    for _ in range(service.retries):
        if not (late := job.lacking(early)):
            return
        names = some(f"{series.variable} of {series.column}" for series in late)
        log.info("Not out yet: %s. Asking again in %g s, if there is time.", names, wait)
        if not job.connection.pause(wait):
            return
        job.run(late)


def _by_source(
    dataset: Dataset, due: Sequence[SeriesRequest], prices: str
) -> dict[str, list[SeriesRequest]]:
    """Capacities and EXAA's prices go on coming from where the latest ones came."""
    jao, apg = client_named("jao"), client_named("apg")
    wanted: dict[str, list[SeriesRequest]] = {prices: [], "open-meteo": [], "jao": [], "apg": []}
    for series in due:
        spans = dataset.metadata.series.get(series.variable, {}).get(series.column)
        latest = str(spans and max(spans, key=lambda span: span.end).source)
        if series.variable in LEADS:
            source = "open-meteo"
        elif series.variable == "capacity":
            source = "jao" if latest.startswith(jao.source) else prices
        elif latest == apg.source:
            source = "apg"
        else:
            source = "jao" if series.variable in jao.variables else prices
        if source == prices or dataset.has_series(series.variable, series.column):
            wanted[source] += _worth_asking(dataset, series, client_named(source))
    wanted |= planning.due_runs(dataset, due)
    return {source: found for source, found in wanted.items() if found}


def _worth_asking(dataset: Dataset, series: SeriesRequest, client: Client) -> list[SeriesRequest]:
    """Not a series of which the source has lately had nothing, such as offshore wind inland."""
    if planning.absences(dataset, series, client.source) and not client.has_holes:
        return []
    return planning.split_by_offer([series], client)[0]


def due_series(
    dataset: Dataset, day: pd.Timestamp, information: InformationSet, minutes: int | None
) -> list[SeriesRequest]:
    """A value is not fetched before it is due, since a preliminary one would stay for good."""
    # A table that is declared as a whole is the user's own, and hindsight takes no forecasts.
    own = {*dataset.metadata.availability, *dataset.metadata.hindsight}
    own |= set(WIND_PARTS) if "wind_forecast" in own else set()
    names = {*dataset.tables, *(WIND_PARTS if "wind_forecast" in dataset.tables else ())} - own
    zones = [zone for zone in dataset.zones if zone in all_zones()]
    first, last = dataset.price_days
    start = max(first, min(last, day) - _LOOK_BACK_DAYS * DAY)
    rule, sites, due = InformationRule(information), stored_sites(dataset), []
    minutes = minutes or rule.issue_minutes
    # From gate closure on, any price may be out.
    results = {zone: min(auction_of(zone).result, COUPLED_AUCTION.closes) for zone in zones}
    cleared = [zone for zone in zones if minutes_of(results[zone]) <= minutes]
    for name in VARIABLES:
        if name != "price" and (name not in names or VARIABLES[name].scope == "index"):
            continue
        if name in LEADS:
            ends = {day + (LEADS[name][1] - 1) * DAY: zones}
        elif name == "price":
            ends = {day: cleared, day - DAY: [zone for zone in zones if zone not in cleared]}
        else:
            is_out = rule.lag_at(rule.known_at(name).minutes, minutes) <= 0
            ends = {day if is_out else day - DAY: zones}
        # An archive is dear, and may be left for later: it is not extended backwards here.
        since = delivery_days(dataset.tables[name].index[:1]) if name in LEADS else []
        for end, group in ends.items():
            days = min(max([start, *since]), end).date(), end.date()
            due += planning.wanted_series(dataset, group, [name], *days, sites)
    return due
