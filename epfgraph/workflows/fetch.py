"""Download what a dataset lacks from a data service."""

import logging
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from epfgraph.common.errors import DataError, SettingsError, suggest
from epfgraph.data.dataset import Dataset
from epfgraph.data.mistaken import mistake_notices
from epfgraph.data.variables import LONGEST_HORIZON, RESERVED_SINCE_FORMAT_2, VARIABLES, WIND_PARTS
from epfgraph.ingest.fetching import planning
from epfgraph.ingest.fetching.client import Client, SeriesRequest, client_named, clients, runs
from epfgraph.ingest.fetching.sites import LEADS, built_in_sites, read_sites, sites_for
from epfgraph.ingest.fetching.update import Fetch, connect
from epfgraph.ingest.importing.currency import read_rates
from epfgraph.ingest.merging.dataset import SeriesChange
from epfgraph.ingest.recognising import joint_zone
from epfgraph.ingest.series import Skipped
from epfgraph.ingest.storage.folder import load_for_update
from epfgraph.ingest.tabular.dates import YEARS
from epfgraph.ingest.tabular.raw_table import Spelling
from epfgraph.market.calendar import MARKET_TIME_ZONE
from epfgraph.market.zones import all_zones, resolve_zone

log = logging.getLogger(__name__)

_FUELS = ("gas_price", "carbon_price")


@dataclass(frozen=True)
class FetchResult:
    """What `fetch` returns."""

    requests: int
    changes: list[SeriesChange]
    skipped: list[Skipped]
    unpublished: list[SeriesRequest]  # days that are still missing; the next call asks again
    absent: list[SeriesRequest]  # series of which neither the service nor the dataset has anything
    not_offered: list[SeriesRequest]  # missing days that the service is known not to have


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
    sites: str | Path | None = None,
    days: int = 1,
) -> FetchResult:
    """Download the days that a dataset lacks. What is not published yet is no failure.

    Args:
        into: The dataset's folder, old or new.
        start: The first delivery day.
        end: The last delivery day.
        zones: By default those of the dataset, or all.
        variables: By default all that the source has.
        source: `"entsoe"`, `"energy-charts"`, `"open-meteo"` or `"jao"`.
        base_url: Another address of that source.
        refresh: Ask for stored days too, and replace their values.
        rates: For prices in other currencies, in units for one euro: `"PLN=4.3"`, or a file.
        split_de_at_lu: Store the joint zone of before October 2018 under `DE_LU` and `AT`.
        retries: How often a request is repeated after a passing fault.
        retry_wait: The first wait in seconds. Each further one is twice as long.
        requests_per_minute: By default what the source allows.
        sites: For weather, a file of your own places.
        days: For weather, adds the tables as forecast up to so many mornings before delivery.

    Returns:
        An account of what was fetched.

    Raises:
        EpfgraphError: If the source fails. What has arrived is stored first.
    """
    client, first, last = client_named(source), _day("start", start), _day("end", end)
    if first > last:
        raise SettingsError(f"The start, {first}, is after the end, {last}.")
    if not 1 <= days <= LONGEST_HORIZON:
        raise SettingsError(f"--days must be from 1 to {LONGEST_HORIZON}, not {days}.")
    if (sites is not None or days > 1) and not LEADS.keys() & client.variables:
        raise SettingsError("--sites and --days are for weather. Add --source open-meteo.")
    dataset = load_for_update(into)
    names = _variables(dataset, client, _listed(variables), days)
    own_sites = None if sites is None else read_sites(Path(sites).expanduser())
    named = [resolve_zone(zone) for zone in _listed(zones)] or [s.zone for s in own_sites or ()]
    codes = list(dict.fromkeys(named or _usual_zones(dataset, client)))
    places = sites_for(dataset, codes, own_sites)
    wanted = planning.wanted_series(dataset, codes, names, first, last, places)
    joint = planning.joint_zone_series(codes, names, first, last)
    if split_de_at_lu:
        wanted = list(dict.fromkeys(wanted + joint))
    elif joint and joint_zone.JOINT not in codes and "price" in client.variables:
        log.warning("Before 2018-10-01, DE_LU and AT were DE_AT_LU. --split-de-at-lu fetches that.")
    wanted, beyond = planning.split_by_offer(wanted, client)

    known_rates, now = read_rates(rates, Spelling()), pd.Timestamp.now(MARKET_TIME_ZONE)
    with closing(connect(client, base_url, retries, retry_wait, requests_per_minute)) as connection:
        if client.credit:
            log.warning(client.credit)
        if LEADS.keys() & names and set(places) & set(built_in_sites()):
            log.warning("The built-in sites are model-estimated. --sites takes your own.")
        job = Fetch(
            Path(into), dataset, client, connection, now, refresh, known_rates, split_de_at_lu
        )
        job.run(wanted, () if named else codes)
    for notice in mistake_notices(job.dataset):
        log.warning(notice)
    if "price" in client.variables and not variables:
        fuels = [name for name in _FUELS if name not in dataset.tables]
        job.skipped += [Skipped(name, "no source has it: use `epfgraph import`") for name in fuels]
    return _result(job, wanted, beyond)


def _result(
    job: Fetch, wanted: Sequence[SeriesRequest], beyond: Sequence[SeriesRequest]
) -> FetchResult:
    holdings = planning.Holdings(job.dataset, [*wanted, *beyond], job.client.run)
    unpublished: list[SeriesRequest] = []
    nowhere: list[SeriesRequest] = []
    for series in (stored for asked in wanted for stored in job.stored_as(asked)):
        exists = job.client.run or job.dataset.has_series(series.variable, series.column)
        state = unpublished if exists or series.variable in planning.ALWAYS_PUBLISHED else nowhere
        state += runs(series, holdings.lacking(series))
    not_offered = [
        part
        for series in (stored for asked in beyond for stored in job.stored_as(asked))
        if series.variable != "early_price"  # most zones have no earlier auction
        for part in runs(series, holdings.lacking(series))
    ]
    skipped = list(dict.fromkeys(job.skipped))
    return FetchResult(
        job.connection.requests, job.changes, skipped, unpublished, nowhere, not_offered
    )


def _day(name: str, given: date | str) -> date:
    try:
        day = date.fromisoformat(given) if isinstance(given, str) else given
    except ValueError:
        day = date.min
    if day.year not in YEARS:
        raise SettingsError(f"The {name} {given!r} is not a day such as 2024-01-31.")
    return date(day.year, day.month, day.day)


def _usual_zones(dataset: Dataset, client: Client) -> list[str]:
    """A fetch that was cut off has left the prices of only some of its zones."""
    zones = [*dataset.metadata.unfinished.get(client.source, ()), *dataset.tables.get("price", ())]
    return [zone for zone in zones if zone in all_zones()] or list(all_zones())


def _variables(dataset: Dataset, client: Client, given: Sequence[str], days: int) -> list[str]:
    names = [part for name in given for part in (WIND_PARTS if name == "wind_forecast" else [name])]
    for name in names:
        if name not in client.variables:
            raise SettingsError(f"{client.source} has no {name!r}. {_where_else(name, client)}")
    for name in client.variables:
        weather, lead = LEADS.get(name, (name, 1))
        if (lead <= days and weather in (given or [weather])) or (
            not given and name in dataset.tables
        ):
            names.append(name)
    names = list(dict.fromkeys(names))
    metadata = dataset.metadata
    closed = dict.fromkeys(
        RESERVED_SINCE_FORMAT_2 & metadata.availability.keys(), "availability, as your own table"
    )
    closed |= dict.fromkeys(metadata.hindsight, "hindsight")
    if marked := [name for name in names if name in closed]:
        problem = (
            f"dataset.yaml lists {', '.join(f'{name} under {closed[name]}' for name in marked)}. "
            "Nothing is mixed into such a table: fetch into another folder, or delete the table's "
            "file and its entries in dataset.yaml."
        )
        if marked == names:
            raise DataError(problem)
        log.warning("Not fetched: %s", problem)
    return [name for name in names if name not in marked]


def _where_else(name: str, client: Client) -> str:
    if others := [source for source, other in clients().items() if name in other.variables]:
        return f"Use --source {others[0]}."
    if name in VARIABLES:
        return "No source has it: download a file, and use `epfgraph import`."
    return suggest(name, client.variables)


def _listed(names: Sequence[str] | None) -> list[str]:
    """Names, which may also be given with commas between them."""
    given = [names] if isinstance(names, str) else names or ()
    return [name.strip() for text in given for name in text.split(",") if name.strip()]
