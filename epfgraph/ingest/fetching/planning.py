"""Which days of which series a fetch has to ask for."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import pandas as pd

from epfgraph.data.checks import split_site
from epfgraph.data.dataset import Dataset
from epfgraph.data.metadata import Metadata, Span, time_at_source
from epfgraph.data.mistaken import mistaken_spans
from epfgraph.data.resolution import resample
from epfgraph.data.variables import VARIABLES, WIND_PARTS
from epfgraph.ingest.fetching.client import (
    ONE_DAY,
    Client,
    SeriesRequest,
    clients,
    extent,
    runs,
    within,
)
from epfgraph.ingest.fetching.sites import LEADS, Site
from epfgraph.ingest.fetching.weather_run import WeatherRun
from epfgraph.ingest.recognising.joint_zone import JOINT, SPLIT, successors
from epfgraph.market.borders import edge_name, edges_among, european_edges, zones_in
from epfgraph.market.calendar import DAY, day_range, delivery_days, exaa_auction_day
from epfgraph.market.zones import all_zones, auction_of

# Many series do not exist at all: offshore wind inland, capacities of flow-based borders. If one
# had nothing for days so long past, it is left alone for a while; never for good.
_SETTLED_AFTER = timedelta(days=14)
_ABSENT_FOR = timedelta(days=7)
CORRECTED_WITHIN = timedelta(days=14)  # so long, a distrusted day is asked for again
ALWAYS_PUBLISHED = ("price", "load_forecast")
_EXAA_CLOSES = time(10, 15)
_WEATHER_IS_OUT = time(4)  # the last model runs of the day before


def wanted_series(
    dataset: Dataset,
    zones: Sequence[str],
    variables: Sequence[str],
    first: date,
    last: date,
    sites: Sequence[Site],
) -> list[SeriesRequest]:
    """Each variable of each zone, border and site, for the days on which that existed."""
    present = dataset.tables["price"].columns if "price" in dataset.tables else ()
    european = all_zones().keys() & {*zones, *present}
    edges = edges_among([*european_edges(), *(dataset.borders or ())], european)
    lives = {zone: (all_zones()[zone].since, all_zones()[zone].until) for zone in european}
    wanted = []
    for variable in variables:
        columns = {zone: [lives[zone]] for zone in zones}
        if VARIABLES[variable].scope == "edge":
            columns = {
                edge.name: [(edge.since, edge.until), lives[edge.sender], lives[edge.receiver]]
                for edge in edges
                if edge.sender in zones or edge.receiver in zones
            }
        elif variable in LEADS:
            columns = {
                site.column: [lives[site.zone]]
                for site in sites
                if site.weather == LEADS[variable][0] and site.zone in zones
            }
        for column, limits in columns.items():
            since = max([first] + [begin for begin, _ in limits if begin])
            until = min([last] + [end for _, end in limits if end])
            if since <= until:
                wanted.append(SeriesRequest(variable, column, since, until))
    return wanted


def joint_zone_series(
    zones: Collection[str], variables: Sequence[str], first: date, last: date
) -> list[SeriesRequest]:
    """The series of DE_AT_LU that serve `zones` on days before its split."""
    last = min(last, date.fromisoformat(str(SPLIT - 1)))
    others = [zone for zone in zones if zone not in ("DE_LU", "AT", JOINT)]
    known = {edge.name for edge in edges_among(european_edges(), all_zones())}
    edges = [edge_name(*ends) for zone in others for ends in ((zone, JOINT), (JOINT, zone))]
    return [
        SeriesRequest(variable, column, first, last)
        for variable in variables
        for column in (edges if VARIABLES[variable].scope == "edge" else [JOINT])
        if first <= last
        and variable not in LEADS
        and any(
            set(zones_in(name)) <= set(zones) and (">" not in name or name in known)
            for name in successors(variable, column)
        )
    ]


def split_by_offer(
    wanted: Sequence[SeriesRequest], client: Client
) -> tuple[list[SeriesRequest], list[SeriesRequest]]:
    """The parts that the source has, and those that it has not."""
    inside: list[SeriesRequest] = []
    outside: list[SeriesRequest] = []
    for series in wanted:
        has = series.variable in client.variables and client.offers(series.variable, series.column)
        if not has or not (parts := within([series], *has)):
            outside.append(series)
            continue
        inside += parts
        outside += within([series], date.min, parts[0].first - ONE_DAY)
        outside += within([series], parts[0].last + ONE_DAY, date.max)
    return inside, outside


def last_out(series: SeriesRequest, client: Client, now: pd.Timestamp) -> date:
    """The last delivery day of a series that can be out at a time in Brussels.

    Weather would be served earlier too, but from older runs than its history comes from.
    """
    if later := time_at_source(series.variable, client.source):
        ahead, clock = -later.day_offset, later.clock
    elif series.variable in LEADS:
        ahead, clock = LEADS[series.variable][1], client.run.out if client.run else _WEATHER_IS_OUT
    elif series.variable == "price":
        ahead, clock = 1, auction_of(series.column).closes
    elif series.variable == "early_price":
        ahead, clock = 1, _EXAA_CLOSES
    else:
        return date.max
    last = now.date() + ONE_DAY * (ahead - (now.time() < clock))
    while series.variable == "early_price" and exaa_auction_day(last + ONE_DAY) < last:
        last += ONE_DAY  # it was sold in one auction with the day before
    return last


def due_runs(dataset: Dataset, due: Sequence[SeriesRequest]) -> dict[str, list[SeriesRequest]]:
    """By source: the weather runs that go on from the dataset's, beside the `due` prices."""
    prices = [series for series in due if series.variable == "price"]
    if not prices or not dataset.metadata.weather_runs:
        return {}
    (first, last), zones = extent(prices), {series.column for series in prices}
    return {
        name: [
            part
            for variable in dataset.issues.keys() & client.variables
            for site in client.run.held(dataset.issues[variable])
            if split_site(site)[0] in zones
            for part in split_by_offer(
                [SeriesRequest(variable, site, first, last + ONE_DAY)], client
            )[0]
        ]
        for name, client in clients().items()
        if client.run and client.source in dataset.metadata.weather_runs
    }


class Holdings:
    """Which delivery days of each series a dataset has in full, or has that weather `run` for."""

    def __init__(
        self, dataset: Dataset, wanted: Sequence[SeriesRequest], run: WeatherRun | None = None
    ) -> None:
        self._dataset = dataset
        issues = {name: rows for name, rows in dataset.issues.items() if name in LEADS}
        self._runs = {name: run.held(rows) for name, rows in issues.items()} if run else None
        self._days = day_range(*extent(wanted)) if wanted else pd.DatetimeIndex([])
        self._mistaken = mistaken_spans(dataset)
        self._complete: dict[str, pd.DataFrame] = {}

    def lacking(self, request: SeriesRequest) -> pd.DatetimeIndex:
        days = day_range(request.first, request.last)
        if self._runs is not None:
            return days[~days.isin(self._runs.get(request.variable, {}).get(request.column, []))]
        complete = np.zeros(len(days), dtype=bool)
        for variable in _tables_of(request):
            table = self._dataset.tables.get(variable)
            if table is not None and request.column in table:
                complete |= self._whole_days(variable)[request.column][days].to_numpy()
        if request.variable == "capacity":
            complete &= ~days.isin(_days_in(self._mistaken.get(request.column, ()), request))
        return days[~complete]

    def known_absent(self, request: SeriesRequest, source: str) -> pd.DatetimeIndex:
        return _days_in(absences(self._dataset, request, source), request)

    def declared(self, request: SeriesRequest) -> pd.DatetimeIndex:
        """The days that the user has declared known at a time of their own, as a vendor's are."""
        metadata, tables = self._dataset.metadata, self._dataset.tables
        spans = [
            span
            for variable in _tables_of(request)
            for span in metadata.series.get(variable, {}).get(request.column, ())
            if span.available
        ]
        days = _days_in(spans, request)
        for variable in _tables_of(request):
            if variable in metadata.availability and request.column in tables.get(variable, ()):
                times = pd.DatetimeIndex(tables[variable][request.column].dropna().index)
                days = days.union(delivery_days(times).unique())
        return days

    def _whole_days(self, variable: str) -> pd.DataFrame:
        if variable not in self._complete:
            table = self._dataset.tables[variable]
            if VARIABLES[variable].holds:  # one value a year, at the zone's own new year
                years = table.notna().groupby((pd.DatetimeIndex(table.index) + DAY).year).any()
                whole = years.reindex(self._days.year, fill_value=False).set_axis(self._days)
            else:
                alone = Dataset({variable: table}, metadata=self._dataset.metadata)
                days = self._days[0], self._days[-1]
                known = resample(alone, variable, *days, "1h", as_published=True).notna()
                whole = known.groupby(delivery_days(pd.DatetimeIndex(known.index))).all()
            self._complete[variable] = whole
        return self._complete[variable]


def distrusted(
    dataset: Dataset, wanted: Sequence[SeriesRequest], source: str, now: pd.Timestamp
) -> list[SeriesRequest]:
    """The recent days whose stored values the source may yet correct.

    A value that is only doubtful may be right, so no other source's is put in its place.
    """
    days: dict[tuple[str, str], set[pd.Timestamp]] = defaultdict(set)
    for variable in {series.variable for series in wanted} & dataset.tables.keys():
        for found in dataset.findings([variable]):
            if found.verdict == "harmless" or found.day.date() < now.date() - CORRECTED_WITHIN:
                continue
            if dataset.tables[variable].get(found.column, {}).get(found.time) != found.value:
                continue  # it is in a vendor's issue
            spans = dataset.metadata.series.get(variable, {}).get(found.column, ())
            sources = [span.source for span in spans if span.start <= found.day.date() <= span.end]
            is_own = bool(sources) and all(str(name).startswith(source) for name in sources)
            if found.verdict == "impossible" or is_own:
                days[variable, found.column].add(found.day)
    holdings, requests = Holdings(dataset, ()), []
    for series in wanted:
        if own := days.get((series.variable, series.column)):
            asked = day_range(series.first, series.last).difference(holdings.declared(series))
            requests += runs(series, asked[asked.isin(own)])
    return requests


def with_absences(
    dataset: Dataset, empty: Sequence[SeriesRequest], source: str, asked_at: pd.Timestamp
) -> Metadata:
    """The metadata with the `empty` requests noted, and without notes that have expired."""
    now = datetime.now(UTC).replace(microsecond=0)
    spans = {
        (variable, column): list(filter(_is_recent, found))
        for variable, columns in dataset.metadata.absent.items()
        for column, found in columns.items()
    }
    for request in empty:
        is_yearly = VARIABLES[request.variable].holds
        answered = date(request.first.year, 12, 31) if is_yearly else request.last
        last = min(answered, (asked_at - _SETTLED_AFTER).date())
        if request.variable not in ALWAYS_PUBLISHED and request.first <= last:
            span = Span(start=request.first, end=last, source=source, retrieved=now)
            spans.setdefault((request.variable, request.column), []).append(span)
    absent: dict[str, dict[str, list[Span]]] = {}
    with_holes = {client.source for client in clients().values() if client.has_holes}
    for (variable, column), found in sorted(spans.items()):
        if found and dataset.has_series(variable, column):
            found = [span for span in found if span.source in with_holes]
        if found:
            absent.setdefault(variable, {})[column] = found
    return dataset.metadata.model_copy(update={"absent": absent})


def absences(dataset: Dataset, series: SeriesRequest, source: str) -> list[Span]:
    """Where the source lately had nothing: of a whole series, or in a hole of its archive."""
    spans = dataset.metadata.absent.get(series.variable, {}).get(series.column, ())
    return [span for span in spans if span.source == source and _is_recent(span)]


def _tables_of(series: SeriesRequest) -> list[str]:
    return [series.variable, *(["wind_forecast"] if series.variable in WIND_PARTS else [])]


def _days_in(spans: Sequence[Span], series: SeriesRequest) -> pd.DatetimeIndex:
    days = day_range(series.first, series.last)
    inside = np.zeros(len(days), dtype=bool)
    for span in spans:
        start, end = ((day - series.first).days for day in (span.start, span.end))
        inside[max(start, 0) : max(end + 1, 0)] = True
    return days[inside]


def _is_recent(span: Span) -> bool:
    retrieved = span.retrieved.timestamp() if span.retrieved else 0
    return retrieved > (datetime.now(UTC) - _ABSENT_FOR).timestamp()
