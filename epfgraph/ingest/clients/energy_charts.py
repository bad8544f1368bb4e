"""The API of Energy-Charts, which needs no key."""

import re
from datetime import timedelta
from functools import partial

from epfgraph.ingest.client import Client, Request
from epfgraph.ingest.connection import Connection, PassingFault, Refusal, Reply
from epfgraph.ingest.files import File
from epfgraph.ingest.readers.energy_charts_json import FORECASTS, read_reply
from epfgraph.ingest.registry import Hints
from epfgraph.ingest.series import Item
from epfgraph.market.zones import all_zones, zones_of_country

_PRODUCTION_TYPES = {variable: name for name, variable in FORECASTS.items()}


def _offers(variable: str, column: str) -> bool:
    """Forecasts are by country, so they serve a zone that is one, and DE_LU."""
    if variable not in _PRODUCTION_TYPES:
        return variable == "price"
    return (
        zones_of_country(all_zones()[column].country) == [column] != ["IE_SEM"] or column == "DE_LU"
    )


def _download(connection: Connection, request: Request) -> list[Item]:
    # Dates are read in the country's own time, so a day more on each side covers Brussels days.
    margin = timedelta(days=1)
    query = {"start": str(request.first - margin), "end": str(request.last + margin)}
    read = partial(_read, request.column)
    if request.variable == "price":
        return connection.get("/price", {"bzn": _bidding_zone(request.column), **query}, read)
    query["country"] = all_zones()[request.column].country.lower().replace("gb", "uk")
    query["production_type"] = _PRODUCTION_TYPES[request.variable]
    return connection.get("/public_power_forecast", {"forecast_type": "day-ahead", **query}, read)


def _bidding_zone(code: str) -> str:
    """
    >>> [_bidding_zone(code) for code in ("DE_LU", "DK_1", "IT_NORD", "FR")]
    ['DE-LU', 'DK1', 'IT-North', 'FR']
    """
    if code.startswith("IT_"):
        return all_zones()[code].spellings[0]
    return re.sub(r"_(?=\d)", "", code).replace("_SEM", "(SEM)").replace("_", "-")


def _read(zone: str, reply: Reply) -> list[Item]:
    text = " ".join(reply.content[:200].decode(errors="replace").split())
    if reply.status == 200:
        return read_reply(File("The reply", reply.content), Hints(zone=zone))
    if reply.status == 404:  # its way to say "no data"
        return []
    if reply.status in (400, 422):
        raise Refusal(text)
    raise PassingFault(f"HTTP {reply.status}")


CLIENT = Client(
    source="Energy-Charts",
    base_url="https://api.energy-charts.info",
    url_variable="ENERGY_CHARTS_ENDPOINT_URL",
    window_days=731,
    requests_per_minute=2,
    offers=_offers,
    download=_download,
)
