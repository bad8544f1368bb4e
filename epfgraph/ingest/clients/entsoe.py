"""The API of the ENTSO-E Transparency Platform."""

import os
import re
from datetime import date
from functools import partial

from epfgraph.common.errors import SettingsError
from epfgraph.ingest.fetching.client import ALWAYS, ONE_DAY, Client, Days, RequestBatch, bundled
from epfgraph.ingest.fetching.connection import (
    Access,
    Connection,
    PassingFault,
    Refusal,
    Reply,
    TooLong,
)
from epfgraph.ingest.importing.files import File, unpack
from epfgraph.ingest.readers.entsoe_xml import (
    PRODUCTION_TYPES,
    WIND_AND_SOLAR,
    Document,
    is_document,
    read_document,
)
from epfgraph.ingest.recognising.joint_zone import JOINT, SUCCESSORS
from epfgraph.ingest.series import Item, RawSeries
from epfgraph.market.borders import split_edge
from epfgraph.market.calendar import day_start
from epfgraph.market.zones import all_zones

TOKEN_VARIABLE = "ENTSOE_API_KEY"
PAGE = 100  # TimeSeries in a reply
_LAST_OFFSET = 4800

_ZONE, _BORDER = {"in_Domain": "{zone}"}, {"out_Domain": "{zone}", "in_Domain": "{receiver}"}
_DAY_AHEAD = {"processType": "A01"}
_PRICES = {
    "documentType": "A44",
    "contract_MarketAgreement.type": "A01",
    "out_Domain": "{zone}",
    **_ZONE,
}
_SEQUENCES = {"price": "1", "early_price": "2"}  # where EXAA holds an auction too
_QUERIES = {
    **dict.fromkeys(_SEQUENCES, _PRICES),
    "load_forecast": {"documentType": "A65", "outBiddingZone_Domain": "{zone}", **_DAY_AHEAD},
    **{
        variable: {"documentType": WIND_AND_SOLAR, "psrType": code, **_DAY_AHEAD, **_ZONE}
        for code, variable in PRODUCTION_TYPES.items()
    },
    "generation_forecast": {"documentType": "A71", **_DAY_AHEAD, **_ZONE},
    "installed_capacity": {"documentType": "A68", "processType": "A33", **_ZONE},
    "capacity": {"documentType": "A61", "contract_MarketAgreement.Type": "A01", **_BORDER},
    "scheduled_exchange": {
        "documentType": "A09",
        "contract_MarketAgreement.Type": "A01",
        **_BORDER,
    },
    "physical_flow": {"documentType": "A11", **_BORDER},
}
# Some borders publish what they offer to the auction, and no forecast of their capacity.
_OFFERED = {"documentType": "A31", "auction.Type": "A01"}
_LAST_BRITISH_PRICE = date(2020, 12, 31)
_LAST_BRITISH_FORECAST = date(2021, 12, 31)
_TOO_LONG = r"maximum allowed period|exceeds allowed limit|exceeds the allowed maximum"
_PASSING = r"unexpected error|bad gateway|timed? ?out|unavailable"


def _access() -> Access:
    token = os.environ.get(TOKEN_VARIABLE, "").strip().strip("\"'")
    if not re.fullmatch(r"[!-~]+", token):
        problem = "holds spaces or odd characters" if token else "is not set"
        raise SettingsError(
            f"{TOKEN_VARIABLE} {problem}. Set it to your ENTSO-E token, or use "
            "`--source energy-charts`, which needs none."
        )
    return Access(
        "https://web-api.tp.entsoe.eu/api",
        360,  # it bans beyond 400
        headers={"SECURITY_TOKEN": token},
        too_many="Too many requests (HTTP 429); a ban lasts up to ten minutes",
        remedy=lambda reply: "Check the token.",
    )


def _offers(variable: str, column: str) -> Days | None:
    if variable == "early_price":
        return ALWAYS if column in (JOINT, *SUCCESSORS) else None
    if column == "GB":
        return date.min, _LAST_BRITISH_PRICE if variable == "price" else _LAST_BRITISH_FORECAST
    return ALWAYS


def _download(connection: Connection, batch: RequestBatch) -> list[Item]:
    (request,) = batch
    zone, receiver = (all_zones()[end].eic if end else "" for end in split_edge(request.column))
    query = {
        k: v.format(zone=zone, receiver=receiver) for k, v in _QUERIES[request.variable].items()
    }
    query["periodStart"] = f"{day_start(request.first):%Y%m%d%H%M}"
    query["periodEnd"] = f"{day_start(request.last + ONE_DAY):%Y%m%d%H%M}"
    if request.variable in _SEQUENCES:
        if request.column in (JOINT, *SUCCESSORS):
            position = "classificationSequence_AttributeInstanceComponent.position"
            query[position] = _SEQUENCES[request.variable]
        return _paged(connection, query)
    items = connection.get("", query, _read_reply).items
    if request.variable == "capacity" and not items:
        return _paged(connection, query | _OFFERED)
    return items


def _paged(connection: Connection, query: dict[str, str]) -> list[Item]:
    items: list[Item] = []
    seen: set[bytes] = set()
    for offset in range(0, _LAST_OFFSET + 1, PAGE):
        page = connection.get("", {**query, "offset": str(offset)}, _read_reply)
        times = {item.times.tobytes() for item in page.items if isinstance(item, RawSeries)}
        if times and times <= seen:  # the service ignores the offset
            break
        items, seen = items + page.items, seen | times
        if page.series_count < PAGE:
            break
    return items


def _read_reply(reply: Reply) -> Document:
    """Refusals come with any status, and outages as pages of HTML or plain text."""
    files = list(unpack(File("The reply", reply.content)))
    if not files or not all(map(is_document, files)):
        text = " ".join(re.sub(r"<[^>]*>", " ", files[0].head if files else "").split())
        if re.search("no matching data", text, re.IGNORECASE):
            return Document()
        raise PassingFault(f"HTTP {reply.status} without an ENTSO-E document ({_shortened(text)})")
    whole = Document()
    for document in map(read_document, files):
        reason = document.refusal
        if reason is not None and not re.search("no matching data", reason, re.IGNORECASE):
            if re.search(_TOO_LONG, reason, re.IGNORECASE):
                raise TooLong(reason)
            if reply.status >= 500 or re.search(_PASSING, reason, re.IGNORECASE):
                raise PassingFault(reason)
            raise Refusal(reason)
        whole.items += document.items
        whole.series_count += document.series_count
    return whole


def _shortened(text: str) -> str:
    """Cut between words: half a quoted token could not be redacted."""
    return text if len(text) <= 120 else text[:120].rpartition(" ")[0]


CLIENT = Client(
    source="ENTSO-E API",
    url_variable="ENTSOE_ENDPOINT_URL",
    variables=tuple(_QUERIES),
    offers=_offers,
    access=_access,
    batches=partial(bundled, call=lambda request: request, window_days=28),
    download=_download,
    cuts_short=True,
)
