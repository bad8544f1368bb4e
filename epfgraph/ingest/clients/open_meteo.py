"""Open-Meteo's archives of single model runs. Its archive that joins the newest runs would leak.

A table of lead k holds, for delivery day D, only runs that began before midnight UTC of D-k, and
so were out by 08:30 on that day. Past and coming days are asked for in the same way.

- Up to lead 5, ICON's `previous_day(k+1)`: for each hour, the newest run that began k+1 days
  earlier. 140 days of a site count as one call.
- ICON does not reach further. Leads 6 and 7 take ECMWF's run of 12:00 UTC on D-k-1 from the
  archive of whole runs, where every day of a site counts as a call.
"""

import json
import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from functools import partial

from epfgraph.common.errors import DataError, FetchError, SettingsError
from epfgraph.ingest.fetching.client import (
    ONE_DAY,
    Client,
    Days,
    RequestBatch,
    SeriesRequest,
    bundled,
    extent,
)
from epfgraph.ingest.fetching.connection import Access, Connection, PassingFault, Refusal, Reply
from epfgraph.ingest.fetching.sites import LEADS, Point, coordinates, kilometres, place_name
from epfgraph.ingest.importing.files import File
from epfgraph.ingest.readers.open_meteo import READER, Place, places_in_json
from epfgraph.ingest.series import RawSeries
from epfgraph.market.calendar import day_range

log = logging.getLogger(__name__)

KEY_VARIABLE = "OPEN_METEO_API_KEY"

FIELDS = {
    "wind_speed_forecast": "wind_speed_100m",
    "radiation_forecast": "shortwave_radiation",
    "temperature_forecast": "temperature_2m",
}
_LAST_ICON_LEAD = 5
_FIRST_ICON_RUN = date(2024, 1, 19)
_FIRST_ICON_WIND = date(2024, 2, 17)  # at the height of a turbine
FIRST_ECMWF_RUN = date(2024, 11, 12)  # earlier ones in the archive were computed afterwards
_WINDOW_DAYS = 139  # a delivery day begins on the UTC day before
_SITES_IN_A_CALL = 20  # more make the service slow
_RUN_DAYS = 10
_CELL_KM = 30  # a reply names the middle of the model's cell


class _Overloaded(Refusal):
    """The service gave up on a call, and may manage one with fewer sites."""


def _access() -> Access:
    key = os.environ.get(KEY_VARIABLE, "").strip().strip("\"'")
    if not key:
        free = "https://previous-runs-api.open-meteo.com"
        return Access(free, 600, per_hour=5000, per_day=10_000, wait_after=_wait_after)
    if not re.fullmatch(r"[\w.~-]+", key, re.ASCII):
        raise SettingsError(f"{KEY_VARIABLE} holds spaces or odd characters. Correct or unset it.")
    paid = "https://customer-previous-runs-api.open-meteo.com"
    # A paid plan has no limit for a minute, so this one is ours.
    return Access(paid, 6000, query={"apikey": key}, wait_after=_wait_after, remedy=_about_plans)


def _about_plans(reply: Reply) -> str:
    return (
        f"It says: {_reason(reply).rstrip('.')}. Past model runs need the Professional plan or "
        f"above. For non-commercial use, unset {KEY_VARIABLE}."
    )


def _wait_after(reply: Reply) -> float:
    reason = _reason(reply).lower()
    limits = {"hourly": "in an hour", "daily": "tomorrow", "monthly": "next month"}
    for limit, later in limits.items():
        if limit in reason:
            raise FetchError(f"Open-Meteo's {limit} limit of calls is reached. Go on {later}.")
    return 60 if "minutely" in reason else 0


def _offers(variable: str, column: str) -> Days | None:
    weather, lead = LEADS[variable]
    first = _FIRST_ICON_WIND if weather == "wind_speed_forecast" else _FIRST_ICON_RUN
    first = first if lead <= _LAST_ICON_LEAD else FIRST_ECMWF_RUN
    return (first + ONE_DAY * (lead + 1), date.max) if coordinates(column) else None


def _run_of(request: SeriesRequest) -> date | None:
    """The day of the ECMWF run that answers the request's first day, unless ICON does."""
    lead = LEADS[request.variable][1]
    return None if lead <= _LAST_ICON_LEAD else request.first - timedelta(days=lead + 1)


def _batches(requests: Sequence[SeriesRequest]) -> list[RequestBatch]:
    near = [request for request in requests if _run_of(request) is None]
    by_run: dict[date | None, list[SeriesRequest]] = defaultdict(list)
    for request in filter(_run_of, requests):
        for day in day_range(request.first, request.last).date:
            single = SeriesRequest(request.variable, request.column, day, day)
            by_run[_run_of(single)].append(single)
    calls = bundled(near, lambda request: LEADS[request.variable][0], _WINDOW_DAYS)
    return in_turn(calls) + in_turn(by_run.values())


def in_turn(calls: Iterable[RequestBatch]) -> list[RequestBatch]:
    """The newest days first: if the allowance runs out, tomorrow can be forecast all the same."""
    batches: list[RequestBatch] = []
    for call in sorted(calls, key=extent, reverse=True):
        columns = list(dict.fromkeys(request.column for request in call))
        for start in range(0, len(columns), _SITES_IN_A_CALL):
            some = set(columns[start : start + _SITES_IN_A_CALL])
            batches.append([request for request in call if request.column in some])
    return batches


def _download(connection: Connection, batch: RequestBatch) -> list[RawSeries]:
    run, (first, last) = _run_of(batch[0]), extent(batch)
    leads = {request.variable: LEADS[request.variable] for request in batch}
    fields = {
        variable: FIELDS[weather] + ("" if run else f"_previous_day{lead + 1}")
        for variable, (weather, lead) in leads.items()
    }
    if run:
        return of_run(connection, batch, fields, f"{run}T12:00")
    query = {"models": "icon_seamless", "start_date": str(first - ONE_DAY), "end_date": str(last)}
    return _series(connection, connection.base_url, batch, fields, query, (last - first).days + 2)


def of_run(
    connection: Connection, batch: RequestBatch, fields: dict[str, str], began: str
) -> list[RawSeries]:
    """One run of ECMWF at the batch's sites. `fields` are by the variable that each becomes."""
    query = {"models": "ecmwf_ifs", "run": began, "forecast_days": str(_RUN_DAYS)}
    url = connection.base_url.replace("previous-runs-api", "single-runs-api")
    return _series(connection, url, batch, fields, query, _RUN_DAYS)


def _series(
    connection: Connection,
    url: str,
    batch: RequestBatch,
    fields: dict[str, str],
    query: dict[str, str],
    days: int,
) -> list[RawSeries]:
    columns = list(dict.fromkeys(request.column for request in batch))
    points = [point for column in columns if (point := coordinates(column))]
    query = query | {
        "hourly": ",".join(dict.fromkeys(fields.values())),
        "wind_speed_unit": "ms",
        "timeformat": "unixtime",
        "cell_selection": "nearest",  # the default moves a site at sea onto land
    }
    cost = max(1, len(set(fields.values())) / 10 * max(1, days / 14))
    places = _places(connection, url, query, points, cost)
    return [
        place.series(field, variable, column)
        for column, place in zip(columns, places, strict=True)
        for variable, field in fields.items()
        if field in place.values
    ]


def _places(
    connection: Connection, url: str, query: dict[str, str], points: list[Point], cost: float
) -> list[Place]:
    """`cost` is that of one place."""
    where = {
        "latitude": ",".join(str(latitude) for latitude, _ in points),
        "longitude": ",".join(str(longitude) for _, longitude in points),
    }
    patience = min(30 * connection.first_wait, 60)  # an overload lasts a minute or two
    read = partial(_read, points, patience)
    try:
        return connection.get("/v1/forecast", where | query, read, cost * len(points), url)
    except _Overloaded:
        log.warning("Open-Meteo is overloaded. Asking for fewer sites in %g s.", patience)
        connection.pause(patience)
        halves = points[: len(points) // 2], points[len(points) // 2 :]
        return [place for half in halves for place in _places(connection, url, query, half, cost)]


def _read(points: list[Point], patience: float, reply: Reply) -> list[Place]:
    # For ten sites or more, the status 200 is sent before a fault is met, and text follows it.
    if re.search(rb"modelRunUnavailable|model run is not available", reply.content):
        raise Refusal("that day's model run is not in the archive")
    if b"timeoutReached" in reply.content:
        problem = "Open-Meteo is overloaded"
        raise _Overloaded(problem) if points[1:] else PassingFault(problem, patience)
    if reply.status == 400:
        reason = _reason(reply)
        if re.search(r"(?i)api ?key", reason):
            raise FetchError(f"Open-Meteo refused the key: {reason} Check {KEY_VARIABLE}.")
        raise Refusal(reason)
    if reply.status != 200:
        raise PassingFault(f"HTTP {reply.status}")
    places = places_in_json(File("The reply", reply.content))
    if len(places) != len(points):
        raise DataError(f"The reply has {len(places)} places, not {len(points)}")
    for place, point in zip(places, points, strict=True):
        if not kilometres(place.point, point) <= _CELL_KM:
            raise DataError(f"The reply has {place.name} where {place_name(*point)} was asked for")
    return places


def _reason(reply: Reply) -> str:
    try:
        return str(json.loads(reply.content)["reason"])
    except (ValueError, TypeError, KeyError):
        return reply.summary


CLIENT = Client(
    source=READER.source,
    url_variable="OPEN_METEO_ENDPOINT_URL",
    variables=tuple(LEADS),
    offers=_offers,
    access=_access,
    batches=_batches,
    download=_download,
    threads=1,  # it refuses calls side by side
    has_holes=True,
    credit=(
        "Weather data by Open-Meteo (https://open-meteo.com), under CC BY 4.0. Its service without "
        "a key is for non-commercial use only."
    ),
)
