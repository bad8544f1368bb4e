"""The static files from which chargers and home batteries read their prices."""

import json
import logging
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from epfgraph.common.files import remove_leftovers, write_text
from epfgraph.common.wording import some
from epfgraph.data.dataset import Dataset
from epfgraph.evaluation.metrics import quantile_levels
from epfgraph.evaluation.probabilities import EVENTS, MEAN
from epfgraph.evaluation.threshold import THRESHOLD
from epfgraph.live.cheapest import cheapest_by_day, quarters, ranked
from epfgraph.live.feed_files import Json, file_stem, read_feed
from epfgraph.live.feed_prices import feed_prices, price_notices
from epfgraph.live.store import Store
from epfgraph.live.tariff import KWH_PER_MWH, Tariff
from epfgraph.market.calendar import DAY, day_start

log = logging.getLogger(__name__)

_DECIMALS = 2  # per MWh, as the exchanges publish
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
        if _morning_of(folder / f"{stem}.json") > facts.morning:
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
            "time_zone": tariff.clock(zone),
            "day": facts.morning,
        }
        prices = ranked(_entries(rows))
        per_kwh = [_per_kwh(price) for price in prices]
        distrusted = price_notices(facts, days, dataset, [zone])
        for ending, layout in _LAYOUTS.items():
            why = {"notices": distrusted} if distrusted and layout is _home_assistant else {}
            texts[f"{stem}.{ending}.json"] = _text(layout(about | why, per_kwh))
        notices = [*distrusted, *tariff.doubts(), *facts.notices.splitlines()]
        more: Json = {"notices": notices, "sources": credits, "prices": prices}
        more["cheapest"] = cheapest_by_day(prices)
        texts[f"{stem}.json"] = _text(about | {"unit": f"{tariff.currency}/MWh"} | more)
    if newer:
        log.info("The feeds of %s are of a later morning, and stay.", some(newer))
    remove_leftovers(folder, "*.json", shared=True)
    for name, text in texts.items():
        write_text(folder / name, text)


def _morning_of(file: Path) -> str:
    feed = read_feed(file)
    return str(feed.get("day") or _day_of(feed["prices"][0])) if feed else ""


def _day_of(price: Json) -> str:
    return str(price["start"]).partition("T")[0]


def _entries(rows: pd.DataFrame) -> list[Json]:
    numbers = rows.select_dtypes(float).round(_DECIMALS) + 0.0  # no negative zero
    times = {name: [time.isoformat() for time in rows[name]] for name in ("start", "end")}
    order = [
        "start",
        "end",
        "value",
        "wholesale",
        "known",
        *rows.filter(["sell"]),
        *quantile_levels(rows.columns),
        MEAN,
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
    starts = [(start.isoformat(), price) for start, price in quarters(prices)]
    ends = [*(start for start, _ in starts[1:]), prices[-1]["end"]]
    return [
        {"start": start, "end": end} | _only(price, "value", "sell") | labels
        for (start, price), end in zip(starts, ends, strict=True)
    ]


def _emhass(about: Json, prices: list[Json]) -> Json:
    """The body of a request. By time, since a list would have to begin at the current step."""
    return {key: about[key] for key in about if key not in (_THRESHOLD, "time_zone", "day")} | {
        key: {price["start"]: price[name] for price in prices}
        for key, name in (("load_cost_forecast", "value"), ("prod_price_forecast", "sell"))
        if name in prices[0]
    }


def _home_assistant(about: Json, prices: list[Json]) -> Json:
    """The attributes of the Nord Pool integration, and `prices` for all days.

    Probabilities and ranks have their own lists, as a sensor's attributes are recorded up to 16 kB.
    """
    first = pd.Timestamp(about["day"])
    today, tomorrow = (
        [price for price in prices if _day_of(price) == f"{day:%Y-%m-%d}"]
        for day in (first, first + DAY)
    )
    # West of Brussels, a day's last hour belongs to the auction after.
    auctioned = [p for p in tomorrow if pd.Timestamp(p["start"]) < day_start(first + 2 * DAY)]
    return about | {
        "today": [price["value"] for price in today],
        "tomorrow": [price["value"] for price in tomorrow],
        "tomorrow_valid": all(price["known"] for price in auctioned),
        "raw_today": [_only(price, "start", "end", "value") for price in today],
        "raw_tomorrow": [_only(price, "start", "end", "value") for price in tomorrow],
        "prices": [{"time": p["start"], "price": p["value"], **_only(p, "sell")} for p in prices],
        "probabilities": [
            {"time": p["start"], **own} for p in prices if (own := _only(p, *EVENTS))
        ],
        "ranks": [{"time": p["start"], "rank": p["rank"]} for p in prices if "rank" in p],
        "cheapest": cheapest_by_day(prices, _DECIMALS + 3),
    }


def _text(content: Json | list[Json]) -> str:
    return json.dumps(content, separators=(",", ":"), allow_nan=False) + "\n"


_LAYOUTS: dict[str, Callable[[Json, list[Json]], Json | list[Json]]] = {
    "evcc": _evcc,
    "emhass": _emhass,
    "homeassistant": _home_assistant,
}
