"""The static files from which chargers and home batteries read their prices."""

import hashlib
import json
import logging
import re
from collections.abc import Callable, Collection, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from epfgraph.common.files import remove_leftovers, write_text
from epfgraph.common.wording import some
from epfgraph.data.dataset import Dataset
from epfgraph.evaluation.metrics import quantile_levels
from epfgraph.evaluation.probabilities import EVENTS
from epfgraph.evaluation.threshold import THRESHOLD
from epfgraph.live.feed_prices import feed_prices, price_notices
from epfgraph.live.store import Store
from epfgraph.live.tariff import KWH_PER_MWH, Tariff
from epfgraph.market.calendar import MARKET_TIME_ZONE

log = logging.getLogger(__name__)

FEED = "feed"

Json = dict[str, Any]

_DECIMALS = 2  # per MWh, as the exchanges publish
_DEVICES = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)\d")  # no file has these names on Windows
_LONGEST_STEM = 60
_QUARTER = timedelta(minutes=15)
_THRESHOLD = "threshold_eur_mwh"  # wholesale, and so not in the feed's `unit`


def write_feeds(
    folder: Path,
    store: Store,
    issue: int,
    days: int,
    dataset: Dataset,
    tariff: Tariff,
    credits: Sequence[str] = (),
    threshold: float = THRESHOLD,
) -> None:
    """Replace the feeds of the issue's zones, unless they are of a later morning."""
    facts, texts, newer = store.facts(issue), {}, []
    for zone, rows in feed_prices(store, issue, days, dataset, tariff, threshold):
        stem = file_stem(zone, dataset.zones)
        if _first_day(folder / f"{stem}.json") > facts.morning:
            newer.append(zone)
            continue
        about = {
            "zone": zone,
            "unit": f"{tariff.currency}/kWh",
            "issued_at": facts.issued_at,
            "track": facts.track,
            "run": facts.run,
            "information": facts.label,
            "simulated": bool(facts.simulated),
            _THRESHOLD: float(threshold),
        }
        prices = _entries(rows)
        per_kwh = [_per_kwh(price) for price in prices]
        distrusted = price_notices(facts, days, dataset, [zone])
        for ending, layout in _LAYOUTS.items():
            why = {"notices": distrusted} if distrusted and layout is _home_assistant else {}
            texts[f"{stem}.{ending}.json"] = _text(layout(about | why, per_kwh))
        notices = [*distrusted, *facts.notices.splitlines()]
        more = {"notices": notices, "sources": credits, "prices": prices}
        texts[f"{stem}.json"] = _text(about | {"unit": f"{tariff.currency}/MWh"} | more)
    if newer:
        log.info("The feeds of %s are of a later morning, and stay.", some(newer))
    remove_leftovers(folder, "*.json")
    for name, text in texts.items():
        write_text(folder / name, text)


def file_stem(zone: str, zones: Collection[str]) -> str:
    """The zone's name, or a stand-in that is its own and safe in any file system and address.

    >>> file_stem("DE_LU", ["DE_LU"]), file_stem("../north", ["../north"])[:-8]
    ('DE_LU', '___north-')
    """
    safe = re.sub(r"[^\w-]", "_", zone, flags=re.ASCII)[:_LONGEST_STEM]
    has_twin = sum(other.casefold() == zone.casefold() for other in zones) > 1
    if zone and safe == zone and not has_twin and not _DEVICES.fullmatch(zone):
        return zone
    return f"{safe}-{hashlib.sha256(zone.encode()).hexdigest()[:8]}"


def _first_day(file: Path) -> str:
    try:
        return _day_of(json.loads(file.read_bytes())["prices"][0])
    except (OSError, ValueError, LookupError, TypeError):
        return ""


def _day_of(price: Json) -> str:
    return str(price["start"]).partition("T")[0]


def _entries(rows: pd.DataFrame) -> list[Json]:
    numbers = rows.select_dtypes(float).round(_DECIMALS) + 0.0  # no negative zero
    times = {
        name: [time.isoformat() for time in rows[name].dt.tz_convert(MARKET_TIME_ZONE)]
        for name in ("start", "end")
    }
    order = [
        "start",
        "end",
        "value",
        "known",
        *rows.filter(["sell"]),
        *quantile_levels(rows.columns),
    ]
    table = numbers.assign(known=rows["known"], **times)[order].join(rows[list(EVENTS)])
    return [{k: v for k, v in row.items() if pd.notna(v)} for row in table.to_dict("records")]


def _per_kwh(price: Json) -> Json:
    amounts = (name for name in ("value", "sell") if name in price)
    return price | {name: round(price[name] / KWH_PER_MWH, _DECIMALS + 3) for name in amounts}


def _only(price: Json, *names: str) -> Json:
    return {name: price[name] for name in names if name in price}


def _evcc(about: Json, prices: list[Json]) -> list[Json]:
    """A bare list has no head, so each entry has the labels. evcc skips keys that it lacks.

    Always in quarter-hours: if the first entry is one, evcc's optimizer takes every entry for one.
    """
    labels = _only(about, "issued_at", "information", "simulated")
    return [
        {"start": start, "end": end} | _only(price, "value", "sell") | labels
        for price in prices
        for start, end in pairwise(_quarter_bounds(price))
    ]


def _quarter_bounds(price: Json) -> list[str]:
    """An interval lies within one hour, so only its end can have another offset."""
    start, end = (datetime.fromisoformat(price[name]) for name in ("start", "end"))
    starts = (start + _QUARTER * number for number in range((end - start) // _QUARTER))
    return [*(time.isoformat() for time in starts), price["end"]]


def _emhass(about: Json, prices: list[Json]) -> Json:
    """The body of a request. By time, since a list would have to begin at the current step."""
    return {key: value for key, value in about.items() if key != _THRESHOLD} | {
        key: {price["start"]: price[name] for price in prices}
        for key, name in (("load_cost_forecast", "value"), ("prod_price_forecast", "sell"))
        if name in prices[0]
    }


def _home_assistant(about: Json, prices: list[Json]) -> Json:
    """The attributes of the Nord Pool integration, and `prices` for all days.

    The probabilities have a list of their own, as a sensor's attributes are recorded up to 16 kB.
    """
    today, tomorrow = (
        [price for price in prices if _day_of(price) == day]
        for day in sorted(set(map(_day_of, prices)))[:2]
    )
    return about | {
        "today": [price["value"] for price in today],
        "tomorrow": [price["value"] for price in tomorrow],
        "tomorrow_valid": all(price["known"] for price in tomorrow),
        "raw_today": [_only(price, "start", "end", "value") for price in today],
        "raw_tomorrow": [_only(price, "start", "end", "value") for price in tomorrow],
        "prices": [{"time": p["start"], "price": p["value"], **_only(p, "sell")} for p in prices],
        "probabilities": [
            {"time": p["start"], **own} for p in prices if (own := _only(p, *EVENTS))
        ],
    }


def _text(content: Json | list[Json]) -> str:
    return json.dumps(content, separators=(",", ":"), allow_nan=False) + "\n"


_LAYOUTS: dict[str, Callable[[Json, list[Json]], Json | list[Json]]] = {
    "evcc": _evcc,
    "emhass": _emhass,
    "homeassistant": _home_assistant,
}
