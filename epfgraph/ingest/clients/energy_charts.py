"""The API of Energy-Charts, which needs no key."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import chain, zip_longest

from epfgraph.ingest.fetching.client import (
    ALWAYS,
    ONE_DAY,
    Client,
    Days,
    RequestBatch,
    SeriesRequest,
    bundled,
    extent,
)
from epfgraph.ingest.fetching.connection import Access, Connection, PassingFault, Refusal, Reply
from epfgraph.ingest.importing.files import File
from epfgraph.ingest.importing.reader import Hints
from epfgraph.ingest.readers.energy_charts import FORECASTS, READER, country_borders, read_reply
from epfgraph.ingest.series import Item, Skipped
from epfgraph.market.borders import zones_in
from epfgraph.market.zones import all_zones, zones_of_country

_PRODUCTION_TYPES = {variable: name for name, variable in FORECASTS.items()}
_WITHOUT_PRICES = ("AL", "BA", "GB", "IT_ROSN", "MK", "XK")
_UNLISTED = "IE_SEM"  # not among the service's zones of 2024, though newer clients ask for it
_BORDER_PATHS = {"scheduled_exchange": "/cbet", "physical_flow": "/cbpf"}
_WINDOW_DAYS, _BORDER_WINDOW_DAYS = 1827, 731  # a reply on borders has all of a country's
_BORDER_RETRIES = 2  # each takes half a minute


def _offers(variable: str, column: str) -> Days | None:
    """Forecasts are by country, so they serve a zone that is one, and DE_LU."""
    if variable == "price":
        return None if column in _WITHOUT_PRICES else ALWAYS
    if variable in _BORDER_PATHS:
        return ALWAYS if column in country_borders().values() else None
    is_country = zones_of_country(all_zones()[column].country) == [column] != ["IE_SEM"]
    return ALWAYS if is_country or column == "DE_LU" else None


def _batches(requests: Sequence[SeriesRequest]) -> list[RequestBatch]:
    """Calls are scarce: one covers all gaps of a series, and the two endpoints take turns."""
    zonal = [request for request in requests if request.variable not in _BORDER_PATHS]
    batches = bundled(zonal, lambda request: (request.variable, request.column), _WINDOW_DAYS)
    prices = [batch for batch in batches if batch[0].variable == "price"]
    forecasts = [batch for batch in batches if batch[0].variable != "price"]
    borders = [_by_country([r for r in requests if r.variable == name]) for name in _BORDER_PATHS]
    turns = chain(zip_longest(prices, forecasts), zip_longest(*borders))
    return list(filter(None, chain.from_iterable(turns)))


def _by_country(requests: list[SeriesRequest]) -> list[RequestBatch]:
    """One call brings all borders of a country, so few countries are asked."""
    batches: list[RequestBatch] = []
    while requests:
        zone = _busiest(requests)
        own = [request for request in requests if zone in zones_in(request.column)]
        requests = [request for request in requests if zone not in zones_in(request.column)]
        batches += bundled(own, lambda request: None, _BORDER_WINDOW_DAYS)
    return batches


def _busiest(requests: RequestBatch) -> str:
    """The zone at most of these borders; of equals, one that the service covers well."""
    counts = Counter(zone for request in requests for zone in zones_in(request.column))
    return max(sorted(counts), key=lambda zone: (counts[zone], zone not in _WITHOUT_PRICES))


def _download(connection: Connection, batch: RequestBatch) -> list[Item]:
    variable, (first, last) = batch[0].variable, extent(batch)
    zone = _busiest(batch)
    # Dates are read in the country's own time, so a day more on each side covers Brussels days.
    query = {"start": str(first - ONE_DAY), "end": str(last + ONE_DAY)}
    read = partial(_read, Hints(zone, variable))
    if variable == "price":
        try:
            return connection.get("/price", {"bzn": _bidding_zone(zone), **query}, read)
        except Refusal as refusal:
            if zone != _UNLISTED:
                raise
            return [Skipped(f"price of {zone}", f"refused: {refusal}")]
    query["country"] = all_zones()[zone].country.lower().replace("gb", "uk")
    if variable in _BORDER_PATHS:
        return connection.get(_BORDER_PATHS[variable], query, read, most_retries=_BORDER_RETRIES)
    query["production_type"] = _PRODUCTION_TYPES[variable]
    return connection.get("/public_power_forecast", {"forecast_type": "day-ahead", **query}, read)


def _bidding_zone(code: str) -> str:
    """
    >>> [_bidding_zone(code) for code in ("DE_LU", "DK_1", "IT_NORD", "FR")]
    ['DE-LU', 'DK1', 'IT-North', 'FR']
    """
    if code.startswith("IT_"):
        return all_zones()[code].spellings[0]
    return re.sub(r"_(?=\d)", "", code).replace("_SEM", "(SEM)").replace("_", "-")


def _read(hints: Hints, reply: Reply) -> list[Item]:
    if reply.status == 200:
        return read_reply(File("The reply", reply.content), hints)
    if reply.status == 404:  # its way to say "no data"
        return []
    if reply.status in (400, 422):
        raise Refusal(reply.summary)
    raise PassingFault(f"HTTP {reply.status}")


CLIENT = Client(
    source=READER.source,
    url_variable="ENERGY_CHARTS_ENDPOINT_URL",
    variables=("price", *FORECASTS.values(), *_BORDER_PATHS),
    offers=_offers,
    access=partial(Access, "https://api.energy-charts.info", per_minute=2, by_path=True),
    batches=_batches,
    download=_download,
    extras=tuple(_BORDER_PATHS),
    credit=(
        "Data by Energy-Charts (https://energy-charts.info), under CC BY 4.0. The prices of AT, "
        "BE, CH, CZ, DE_LU, DK_1, DK_2, FR, HU, IT_NORD, NL, NO_2, PL, SE_4 and SI are from "
        "Bundesnetzagentur | SMARD.de. Other zones' prices, and forecasts made from them, are for "
        "private use only."
    ),
)
