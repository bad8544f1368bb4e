"""Which days of which series a fetch has to ask for."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd

from epfgraph.data.dataset import Dataset
from epfgraph.data.metadata import Metadata, Span
from epfgraph.data.resolution import resample
from epfgraph.data.variables import VARIABLES, WIND_PARTS
from epfgraph.ingest.client import Client, Request
from epfgraph.ingest.joint_zone import JOINT, SPLIT, successors
from epfgraph.market.borders import edge_name, edges_among, european_edges, split_edge
from epfgraph.market.calendar import DAY, day_range, day_start, delivery_days
from epfgraph.market.zones import all_zones

# Many series do not exist at all: offshore wind inland, capacities of flow-based borders. If one
# had nothing for days so long past, it is left alone for a while; never for good.
_SETTLED_AFTER = timedelta(days=14)
_ABSENT_FOR = timedelta(days=7)
ALWAYS_PUBLISHED = ("price", "load_forecast")


def wanted_series(
    dataset: Dataset, zones: Sequence[str], variables: Sequence[str], first: date, last: date
) -> list[Request]:
    """Each variable of each zone and border, for the days on which that existed."""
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
        for column, limits in columns.items():
            since = max([first] + [begin for begin, _ in limits if begin])
            until = min([last] + [end for _, end in limits if end])
            if since <= until:
                wanted.append(Request(variable, column, since, until))
    return wanted


def joint_zone_series(
    zones: Collection[str], variables: Sequence[str], first: date, last: date
) -> list[Request]:
    """The series of DE_AT_LU that serve `zones` on days before its split."""
    last = min(last, date.fromisoformat(str(SPLIT - 1)))
    others = [zone for zone in zones if zone not in ("DE_LU", "AT", JOINT)]
    known = {edge.name for edge in edges_among(european_edges(), all_zones())}
    edges = [edge_name(*ends) for zone in others for ends in ((zone, JOINT), (JOINT, zone))]
    return [
        Request(variable, column, first, last)
        for variable in variables
        for column in (edges if VARIABLES[variable].scope == "edge" else [JOINT])
        if first <= last
        and any(
            set(filter(None, split_edge(name))) <= set(zones) and (">" not in name or name in known)
            for name in successors(variable, column)
        )
    ]


class Holdings:
    """Which delivery days of each series a dataset has in full."""

    def __init__(self, dataset: Dataset, first: date, last: date) -> None:
        self._dataset, self._days = dataset, day_range(first, last)
        self._complete: dict[str, pd.DataFrame] = {}

    def lacking(self, request: Request) -> pd.DatetimeIndex:
        days = day_range(request.first, request.last)
        complete = np.zeros(len(days), dtype=bool)
        total = "wind_forecast" if request.variable in WIND_PARTS else request.variable
        for variable in {request.variable, total}:
            table = self._dataset.tables.get(variable)
            if table is not None and request.column in table:
                complete |= self._whole_days(variable)[request.column][days].to_numpy()
        return days[~complete]

    def known_absent(self, request: Request, source: str) -> pd.DatetimeIndex:
        spans = self._dataset.metadata.absent.get(request.variable, {}).get(request.column, ())
        days = self._days[:0]
        for span in filter(_is_recent, spans):
            days = days.union(day_range(span.start, span.end)) if span.source == source else days
        return days

    def _whole_days(self, variable: str) -> pd.DataFrame:
        if variable not in self._complete:
            table = self._dataset.tables[variable]
            if VARIABLES[variable].holds:  # one value a year, at the zone's own new year
                years = table.notna().groupby((pd.DatetimeIndex(table.index) + DAY).year).any()
                whole = years.reindex(self._days.year, fill_value=False).set_axis(self._days)
            else:
                alone = Dataset({variable: table}, metadata=self._dataset.metadata)
                known = resample(alone, variable, self._days[0], self._days[-1], "1h").notna()
                whole = known.groupby(delivery_days(pd.DatetimeIndex(known.index))).all()
            self._complete[variable] = whole
        return self._complete[variable]


def runs(series: Request, days: pd.DatetimeIndex) -> list[Request]:
    """A request for each run of consecutive `days`."""
    breaks = np.flatnonzero(np.diff(days.to_numpy()) != DAY.to_timedelta64()) + 1
    parts = np.split(days.date, breaks)
    return [replace(series, first=part[0], last=part[-1]) for part in parts if len(part)]


def windows(request: Request, client: Client) -> Iterator[Request]:
    """Parts no longer than the client's window, counted in UTC as the service does."""
    first, limit = request.first, timedelta(days=client.window_days)
    while first <= request.last:
        after = first + limit
        if day_start(after) - day_start(first) > limit:  # autumn's extra hour
            after -= timedelta(days=1)
        last = min(request.last, after - timedelta(days=1))
        if VARIABLES[request.variable].holds:  # any day brings the value of its year
            last, after = min(last, date(first.year, 12, 31)), date(first.year + 1, 1, 1)
        yield replace(request, first=first, last=last)
        first = after


def with_absences(dataset: Dataset, empty: Sequence[Request], source: str) -> Metadata:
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
        last = min(answered, (now - _SETTLED_AFTER).date())
        if request.variable not in ALWAYS_PUBLISHED and request.first <= last:
            span = Span(start=request.first, end=last, source=source, retrieved=now)
            spans.setdefault((request.variable, request.column), []).append(span)
    absent: dict[str, dict[str, list[Span]]] = {}
    for (variable, column), found in sorted(spans.items()):
        if found and not has_series(dataset, variable, column):
            absent.setdefault(variable, {})[column] = found
    return dataset.metadata.model_copy(update={"absent": absent})


def has_series(dataset: Dataset, variable: str, column: str) -> bool:
    table = dataset.tables.get(variable)
    return table is not None and column in table and bool(table[column].notna().any())


def _is_recent(span: Span) -> bool:
    retrieved = span.retrieved.timestamp() if span.retrieved else 0
    return retrieved > (datetime.now(UTC) - _ABSENT_FOR).timestamp()
