"""Energy-Charts: the replies of its API, also as saved files, and the exports of its charts."""

import json
import logging
import re
from collections import defaultdict
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.ingest.importing.files import File
from epfgraph.ingest.importing.reader import Hints, Reader, check_times, whole_reply
from epfgraph.ingest.recognising.columns import read_columns
from epfgraph.ingest.recognising.meaning import Dialect
from epfgraph.ingest.recognising.vocabulary import says_forecast
from epfgraph.ingest.series import Item, RawSeries, Reason, Skipped, utc_times
from epfgraph.ingest.tabular.text import squashed, words
from epfgraph.market.borders import edges_among, european_edges
from epfgraph.market.zones import all_zones, find_zone, zones_of_country

log = logging.getLogger(__name__)

FORECASTS = {
    "load": "load_forecast",
    "solar": "solar_forecast",
    "wind_onshore": "wind_onshore_forecast",
    "wind_offshore": "wind_offshore_forecast",
}

_BORDER_TABLES = ("scheduled_exchange", "physical_flow")
_UNITS_ROW = r"(preis|price)eurmwheurtco2|(leistung|power)[mg]w"


def read_reply(file: File, hints: Hints) -> list[Item]:
    with whole_reply(file.name, "Energy-Charts"):
        reply = json.loads(file.text)
        if reply.get("deprecated"):
            log.warning("Energy-Charts says that it will close this endpoint. Update epfgraph.")
        return _borders(reply, hints) if "countries" in reply else _items(reply, hints.zone)


@cache
def country_borders() -> dict[tuple[str, str], str]:
    """The edges that are all that joins two countries. A sum of several borders is none.

    Nor is the Irish one, as Northern Ireland is in the United Kingdom, but not in its zone.
    """
    zones, found = all_zones(), defaultdict(list)
    living = [code for code, zone in zones.items() if zone.until is None and code != "IE_SEM"]
    for edge in edges_among(european_edges(), living):
        found[zones[edge.sender].country, zones[edge.receiver].country].append(edge.name)
    return {ends: names[0] for ends, names in found.items() if not names[1:] and len(set(ends)) > 1}


def _borders(reply: dict[str, Any], hints: Hints) -> list[Item]:
    """A country's net import from each neighbour, in GW."""
    if hints.zone not in all_zones() or hints.variable not in _BORDER_TABLES:
        flags = f"--zone with a zone of that country, and --variable {' or '.join(_BORDER_TABLES)}"
        return [Skipped("all", f"a country's borders. Give {flags}", needs_flag=True)]
    times = pd.to_datetime(reply["unix_seconds"] or [], unit="s", utc=True)
    here, items = all_zones()[hints.zone].country, list[Item]()
    for neighbour in reply["countries"] or ():
        name = neighbour["name"]
        zone = find_zone(name) or next(iter(zones_of_country(name)), None)
        if zone is None or (here, there := all_zones()[zone].country) not in country_borders():
            continue
        imports = _series(hints.variable, "", times, neighbour["data"])
        for ends, sign in (((there, here), 1), ((here, there), -1)):
            megawatts = (sign * 1000 * imports.values).round(3).clip(0) + 0.0
            items.append(replace(imports, column=country_borders()[ends], values=megawatts))
    return items


def _series(variable: str, column: str, times: pd.DatetimeIndex, values: list[Any]) -> RawSeries:
    series = pd.Series(values or np.nan, times, dtype=float).sort_index()
    series = series[~series.index.duplicated()]
    check_times(times)
    found = RawSeries(variable, column, utc_times(series.index), series.to_numpy())
    return found.only(np.isfinite(found.values))


def _items(reply: dict[str, Any], zone: str | None) -> list[Item]:
    if "bidding_zone" in reply:  # the second version of the API
        zone = find_zone(reply["bidding_zone"])
        if zone is None:
            return [Skipped(reply["bidding_zone"], Reason.NOT_A_ZONE)]
        rows = reply["data"] or []
        times = pd.to_datetime([row["timestamp"] for row in rows], utc=True, format="ISO8601")
        variable, values = "price", [row["values"]["day_ahead_price"] for row in rows]
    else:
        times = pd.to_datetime(reply["unix_seconds"] or [], unit="s", utc=True)
        if "price" in reply:
            variable, values = "price", reply["price"]
        elif "forecast_values" not in reply:
            return [Skipped("all", Reason.MEASURED)]
        elif reply.get("forecast_type") != "day-ahead":
            return [Skipped(f"{reply.get('forecast_type')} forecast", Reason.INTRADAY)]
        else:
            variable, values = FORECASTS[reply["production_type"]], reply["forecast_values"]
    if zone is None:
        return [Skipped(variable, "it names no zone. Give --zone", needs_flag=True)]
    unit = squashed(reply.get("unit") or "EUR/MWh") if variable == "price" else "eurmwh"
    if unit[3:] not in ("mwh", "megawatthour"):
        return [Skipped(variable, f"in the unit {reply['unit']}")]
    licence = str(reply.get("license_info") or reply.get("license") or "CC BY")
    if not licence.startswith("CC BY"):
        log.warning("Licence of the %s of %s: %s", variable, zone, licence)
    return [replace(_series(variable, zone, times, values), currency=unit[:3].upper())]


def _is_reply(file: File) -> bool:
    keys = (b'"unix_seconds"', b'"day_ahead_price"')
    return file.head.startswith("{") and any(key in file.text for key in keys)


READER = Reader("Energy-Charts", _is_reply, read_reply)


def _relabel_export(name: str) -> str:
    """All prices share one unit text, and power is measured unless it says otherwise."""
    if re.search("co2 (emission|allowance)", words(name)):
        return "carbon price EUA"
    if re.search(r"(leistung|power) [mg]w", words(name)) and not says_forecast(words(name)):
        return f"{name} actual"
    return re.sub(r"(?i),\s*EUR/tCO2", "", name)


def _is_export(file: File) -> bool:
    return file.table is not None and any(
        len(file.table.headers[column]) > 1 and file.table.is_named(column, _UNITS_ROW)
        for column in file.table.positions
    )


_read_export = partial(read_columns, dialect=Dialect(relabel=_relabel_export))
EXPORT = Reader("Energy-Charts", _is_export, _read_export, rank=3)
