"""JAO's publication tool: what the flow-based regions offer to the auction. It needs no key."""

import re
from dataclasses import replace
from datetime import date
from functools import partial

from epfgraph.ingest.fetching.client import (
    ONE_DAY,
    Client,
    Days,
    RequestBatch,
    SeriesRequest,
    bundled,
    extent,
)
from epfgraph.ingest.fetching.connection import (
    Access,
    Connection,
    PassingFault,
    Refusal,
    Reply,
    TooLong,
)
from epfgraph.ingest.importing.files import File
from epfgraph.ingest.readers.jao import BORDER_FLOWS, LIMITS, READER, parse_reply, series_in
from epfgraph.ingest.series import Item, Origin, RawSeries
from epfgraph.market.borders import zones_in
from epfgraph.market.calendar import day_start
from epfgraph.market.zones import CORE, NORDIC

_SINCE = {"core": date(2022, 6, 9), "nordic": date(2024, 10, 30)}
_CAPACITIES = {
    "core": "maxExchanges",
    "nordic": "maxBorderFlow",
}  # Core has no page like the latter
_WINDOW_DAYS = 2


def _region(column: str) -> str | None:
    """The Nordic region also publishes its cables to other coupled zones."""
    zones = set(zones_in(column))
    if zones <= CORE:
        return "core"
    return "nordic" if zones & NORDIC and "GB" not in zones else None


def _offers(variable: str, column: str) -> Days | None:
    region = _region(column)
    return None if region is None else (_SINCE[region], date.max)


def _path(request: SeriesRequest) -> str:
    region = str(_region(request.column))
    name = _CAPACITIES[region] if request.variable == "capacity" else "maxNetPos"
    return f"/{region}/api/data/{name}"


def _download(connection: Connection, batch: RequestBatch) -> list[Item]:
    first, last = extent(batch)
    query = {
        name: f"{day_start(day):%Y-%m-%dT%H:%M}:00.000Z"
        for name, day in (("FromUtc", first), ("ToUtc", last + ONE_DAY))
    }
    path = _path(batch[0])
    origin = Origin(BORDER_FLOWS.source if path.endswith(_CAPACITIES["nordic"]) else "")
    return [replace(item, origin=origin) for item in connection.get(path, query, _read)]


def _read(reply: Reply) -> list[Item]:
    if reply.status == 400:
        raise _refusal(reply.summary)
    if reply.status != 200:
        raise PassingFault(f"HTTP {reply.status}")
    file = File("The reply", reply.content)
    rows, rejection = parse_reply(file)
    if rejection is not None:
        raise _refusal(rejection)
    return [item for item in series_in(file.name, rows) if isinstance(item, RawSeries)]


def _refusal(reason: str) -> Refusal:
    return (TooLong if re.search(r"(?i)range|hours|days", reason) else Refusal)(reason)


CLIENT = Client(
    source=READER.source,
    url_variable="JAO_ENDPOINT_URL",
    variables=("capacity", *LIMITS.values()),
    offers=_offers,
    # The service allows 100 a minute.
    access=partial(Access, "https://publicationtool.jao.eu", 90, wait_after=lambda reply: 60),
    batches=partial(bundled, call=_path, window_days=_WINDOW_DAYS),
    download=_download,
)
