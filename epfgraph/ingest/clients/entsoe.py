"""The API of the ENTSO-E Transparency Platform."""

import os
import re

import pandas as pd

from epfgraph.common.errors import SettingsError
from epfgraph.ingest.client import Client, Request
from epfgraph.ingest.connection import Connection, PassingFault, Refusal, Reply, TooLong
from epfgraph.ingest.files import File, unpack
from epfgraph.ingest.joint_zone import JOINT, SUCCESSORS
from epfgraph.ingest.readers.entsoe_xml import (
    PRODUCTION_TYPES,
    WIND_AND_SOLAR,
    Document,
    is_document,
    read_document,
)
from epfgraph.ingest.series import Item, Series
from epfgraph.market.borders import split_edge
from epfgraph.market.calendar import DAY, day_start
from epfgraph.market.zones import all_zones

TOKEN_VARIABLE = "ENTSOE_API_KEY"
PAGE = 100  # TimeSeries in a reply
_LAST_OFFSET = 4800

_ZONE, _BORDER = {"in_Domain": "{zone}"}, {"out_Domain": "{zone}", "in_Domain": "{receiver}"}
_DAY_AHEAD = {"processType": "A01"}
_QUERIES = {
    "price": {
        "documentType": "A44",
        "contract_MarketAgreement.type": "A01",
        "out_Domain": "{zone}",
        **_ZONE,
    },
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
_TOO_LONG = r"maximum allowed period|exceeds allowed limit|exceeds the allowed maximum"
_PASSING = r"unexpected error|bad gateway|timed? ?out|unavailable"


def _credentials() -> dict[str, str]:
    token = os.environ.get(TOKEN_VARIABLE, "").strip().strip("\"'")
    if not re.fullmatch(r"[!-~]+", token):
        problem = "holds spaces or odd characters" if token else "is not set"
        raise SettingsError(
            f"{TOKEN_VARIABLE} {problem}. Set it to your ENTSO-E token, or use "
            "`--source energy-charts`, which needs none."
        )
    return {"SECURITY_TOKEN": token}


def _download(connection: Connection, request: Request) -> list[Item]:
    zone, receiver = (all_zones()[end].eic if end else "" for end in split_edge(request.column))
    query = {
        k: v.format(zone=zone, receiver=receiver) for k, v in _QUERIES[request.variable].items()
    }
    query["periodStart"] = f"{day_start(request.first):%Y%m%d%H%M}"
    query["periodEnd"] = f"{day_start(pd.Timestamp(request.last) + DAY):%Y%m%d%H%M}"
    if request.variable != "price":
        return connection.get("", query, _read_reply).items
    if request.column in (JOINT, *SUCCESSORS):
        query["classificationSequence_AttributeInstanceComponent.position"] = "1"
    items: list[Item] = []
    seen: set[bytes] = set()
    for offset in range(0, _LAST_OFFSET + 1, PAGE):
        page = connection.get("", {**query, "offset": str(offset)}, _read_reply)
        times = {item.times.tobytes() for item in page.items if isinstance(item, Series)}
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
    base_url="https://web-api.tp.entsoe.eu/api",
    url_variable="ENTSOE_ENDPOINT_URL",
    window_days=28,
    requests_per_minute=360,  # the service bans beyond 400
    offers=lambda variable, column: variable in _QUERIES,
    download=_download,
    credentials=_credentials,
)
