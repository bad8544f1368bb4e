"""Download what a dataset lacks from a data service."""

import logging
import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from epfgraph.common.errors import DataError, SettingsError, suggest
from epfgraph.data.dataset import Dataset
from epfgraph.data.mistaken import mistake_notices
from epfgraph.data.variables import LONGEST_HORIZON, RESERVED_SINCE_FORMAT_2, VARIABLES, WIND_PARTS
from epfgraph.ingest.clients.entsoe import TOKEN_VARIABLE
from epfgraph.ingest.fetching import planning
from epfgraph.ingest.fetching.client import (
    ONE_DAY,
    Client,
    SeriesRequest,
    client_named,
    clients,
    runs,
)
from epfgraph.ingest.fetching.sites import LEADS, built_in_sites, read_sites, sites_for
from epfgraph.ingest.fetching.update import Fetch, connect
from epfgraph.ingest.importing.currency import read_rates
from epfgraph.ingest.merging.dataset import SeriesChange
from epfgraph.ingest.recognising import joint_zone
from epfgraph.ingest.series import Skipped
from epfgraph.ingest.storage.folder import load_for_update
from epfgraph.ingest.tabular.raw_table import Spelling
from epfgraph.live.day import instant, named_day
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
    start: date | str | None = None,
    end: date | str | None = None,
    zones: Sequence[str] | None = None,
    *,
    variables: Sequence[str] | None = None,
    source: str | None = None,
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
        start: The first delivery day; by default the dataset's, or else a year before the end.
        end: The last one; by default `"tomorrow"`, and for weather as far as it is forecast.
        zones: By default those of the dataset, or all.
        variables: By default all that the source has.
        source: `"entsoe"`, `"energy-charts"`, `"apg"`, `"jao"`, `"open-meteo"`, or for fresher
            weather `"open-meteo-00"` or `"open-meteo-18"`. The default is ENTSO-E if its token is
            set, and otherwise the source of the dataset's latest prices.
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
    dataset = load_for_update(into)
    client = client_named(source or usual_source(dataset))
    last = _day("end", end or "tomorrow")
    first = _day("start", start or _usual_start(dataset, last))
    if first > last:
        raise SettingsError(f"The start, {first}, is after the end, {last}.")
    if not 1 <= days <= LONGEST_HORIZON:
        raise SettingsError(f"--days must be from 1 to {LONGEST_HORIZON}, not {days}.")
    if (sites is not None or days > 1) and not LEADS.keys() & client.variables:
        raise SettingsError("--sites and --days are for weather. Add --source open-meteo.")
    names = _variables(dataset, client, listed(variables), days)
    own_sites = None if sites is None else read_sites(Path(sites).expanduser())
    named = [resolve_zone(zone) for zone in listed(zones)] or [s.zone for s in own_sites or ()]
    codes = list(dict.fromkeys(named or _usual_zones(dataset, client)))
    places = sites_for(dataset, codes, own_sites)
    wanted = planning.wanted_series(dataset, codes, names, first, last, places)
    if end is None:  # tomorrow's forecast reads the weather of the days after it
        wanted = [replace(s, last=s.last + _days_further(s.variable) * ONE_DAY) for s in wanted]
    joint = planning.joint_zone_series(codes, names, first, last)
    if split_de_at_lu:
        wanted = list(dict.fromkeys(wanted + joint))
    elif joint and joint_zone.JOINT not in codes and "price" in client.variables:
        log.warning("Before 2018-10-01, DE_LU and AT were DE_AT_LU. --split-de-at-lu fetches that.")
    wanted, beyond = planning.split_by_offer(wanted, client)

    known_rates, now = read_rates(rates, Spelling()), instant()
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


def has_token() -> bool:
    return bool(os.environ.get(TOKEN_VARIABLE, "").strip())


def usual_source(dataset: Dataset) -> str:
    """ENTSO-E with a token. Without one, where the dataset's latest prices came from."""
    spans = [span for own in dataset.metadata.series.get("price", {}).values() for span in own]
    names = {client.source: name for name, client in clients().items()}
    fetched = [span for span in spans if span.source in names]
    if has_token() or not fetched:
        return "entsoe"
    return names[str(max(fetched, key=lambda span: span.end).source)]


def _usual_start(dataset: Dataset, last: date) -> date:
    if "price" in dataset.tables:
        return min(dataset.price_days[0].date(), last)
    return last - 365 * ONE_DAY


def _days_further(variable: str) -> int:
    return LEADS[variable][1] - 1 if variable in LEADS else 0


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
    day = named_day(given, what=name)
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


def listed(names: Sequence[str] | None) -> list[str]:
    """Names, which may also be given with commas between them."""
    given = [names] if isinstance(names, str) else names or ()
    return [name.strip() for text in given for name in text.split(",") if name.strip()]
