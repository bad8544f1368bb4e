"""EpexPredictor's routes, so that its clients change only the address."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime
from functools import cache, lru_cache, partial
from pathlib import Path
from statistics import fmean
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, available_timezones

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, ConfigDict, Field

from epfgraph.server.site import Feed, Site

_QUARTER, _HOUR = 900, 3600  # seconds
_PAST = 90 * 24 * _HOUR
_PER_CENT = {"CT_PER_KWH": 1, "EUR_PER_KWH": 0.01, "EUR_PER_MWH": 10}  # for 1 ct/kWh
_DECIMALS = 4

Bounded = Annotated[float, Field(ge=-1e6, le=1e6)]
Region = Annotated[str, Field(max_length=100)]


class Asked(BaseModel):
    """The parameters, under EpexPredictor's names."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    region: Region = Field("DE", description="The bidding zone, such as DE, NL or SE3.")
    hours: int = Field(-1, description="From the first start to the last. -1 gives all.")
    startTs: datetime | None = Field(
        None, description="From when; by default the current interval."
    )
    surcharge: Bounded = Field(0, description="An amount to add, in ct/kWh whatever the unit.")
    taxPercent: Bounded = Field(0, description="The tax on the price and the surcharge.")
    unit: Literal["CT_PER_KWH", "EUR_PER_KWH", "EUR_PER_MWH"] = "CT_PER_KWH"
    hourly: bool = Field(False, description="Give hourly means, and not quarter-hours.")
    evaluation: bool = Field(False, description="Give what was forecast for published prices.")
    timezone: Region = Field("Europe/Berlin", description="Of the reply, and of startTs.")
    country: Region | None = Field(None, description="The older name of region.")
    fixedPrice: Bounded | None = Field(None, description="The older name of surcharge.")


class Price(BaseModel):
    """One interval's price."""

    startsAt: datetime
    total: float


class Prices(BaseModel):
    """The reply of `/prices`."""

    prices: list[Price] = Field(description="Each interval's startsAt and total.")
    knownUntil: datetime = Field(description="The start of the last published quarter-hour.")


class ShortPrices(BaseModel):
    """The reply of `/prices_short`."""

    s: list[int] = Field(description="Each interval's start, in Unix seconds.")
    t: list[float] = Field(description="Each interval's total.")


def routes(site: Site, now: Callable[[], datetime]) -> APIRouter:
    router = APIRouter()

    async def reply(asked: Asked, is_short: bool) -> Response:
        if asked.timezone not in _time_zones():
            raise HTTPException(400, "Unknown timezone. Give a name such as Europe/Berlin or UTC.")
        region = asked.country or asked.region
        _, feed = site.feed("DE_LU" if region.upper() == "DE" else region)
        if "wholesale" not in feed.prices[0]:
            raise HTTPException(409, "The feed is of an earlier epfgraph. Run its job once more.")
        if asked.startTs:
            start = asked.startTs.replace(tzinfo=asked.startTs.tzinfo or ZoneInfo(asked.timezone))
            first = start.timestamp()
        else:
            step = _HOUR if asked.hourly else _QUARTER
            first = now().timestamp() // step * step
        body = partial(_body, feed, site.store, asked, first, is_short)
        may_read_store = asked.startTs or asked.evaluation
        text = await run_in_threadpool(body) if may_read_store else body()
        return Response(text, media_type="application/json")

    @router.get("/prices", response_model=Prices)
    async def prices(asked: Annotated[Asked, Query()]) -> Response:
        """Wholesale prices in euros, as EpexPredictor gives them. No fee of the tariff is added."""
        return await reply(asked, is_short=False)

    @router.get("/prices_short", response_model=ShortPrices)
    async def prices_short(asked: Annotated[Asked, Query()]) -> Response:
        """The same prices as two lists."""
        return await reply(asked, is_short=True)

    return router


@lru_cache(maxsize=64)
def _body(feed: Feed, store: Path | None, asked: Asked, first: float, is_short: bool) -> str:
    prices = _wholesale(feed, store, first, asked.evaluation)
    if asked.hourly:
        by_hour = defaultdict(list)
        for start, price in prices.items():
            by_hour[start // _HOUR * _HOUR].append(price)
        prices = {hour: fmean(own) for hour, own in by_hour.items()}
    surcharge = asked.surcharge if asked.fixedPrice is None else asked.fixedPrice
    factor = (1 + asked.taxPercent / 100) * _PER_CENT[asked.unit]
    totals = {
        start: round((prices[start] / 10 + surcharge) * factor, _DECIMALS) + 0.0
        for start in sorted(prices)
        if start >= first and (asked.hours < 0 or start - first <= asked.hours * _HOUR)
    }
    known = max((start for start, price in feed.by_quarter.items() if price["known"]), default=0)
    content: dict[str, object] = {"s": list(totals), "t": list(totals.values())}
    if not is_short:
        zone = asked.timezone
        rows = [{"startsAt": _text(at, zone), "total": total} for at, total in totals.items()]
        content = {"prices": rows, "knownUntil": _text(known, zone)}
    label = {"simulated": True} if feed.simulated else {}
    return json.dumps(content | label, separators=(",", ":"))


def _wholesale(feed: Feed, store: Path | None, first: float, evaluation: bool) -> dict[int, float]:
    """In EUR/MWh, by the start of each quarter-hour. What the feed lacks comes from the store."""
    fed = feed.by_quarter
    own = {
        at: price["wholesale"] for at, price in fed.items() if not (evaluation and price["known"])
    }
    if evaluation and not store:
        raise HTTPException(400, "evaluation needs the forecasts of the past: serve with --store.")
    if store and (evaluation or first < min(fed)):
        return _stored(store, feed, evaluation) | own
    return own


@lru_cache(maxsize=8)
def _stored(store: Path, feed: Feed, evaluation: bool) -> dict[int, float]:
    """The published prices or the day-ahead forecasts of the last 90 days. Later rows win."""
    published = """SELECT time, resolution, price FROM prices
        WHERE resolution IN ('1h', '15min') AND zone = :zone AND time >= :since
        ORDER BY resolution = '15min'"""
    forecast = """SELECT time, resolution, forecast FROM issues CROSS JOIN forecasts USING (issue)
        WHERE zone = :zone AND day >= :since ORDER BY run = :run, in_time, issued_at, issue"""
    since = datetime.fromtimestamp(min(feed.by_quarter) - _PAST, UTC)
    given = {"zone": feed.zone, "run": feed.run, "since": f"{since:%Y-%m-%d}"}
    try:
        with closing(sqlite3.connect(f"{store.absolute().as_uri()}?mode=ro", 2, uri=True)) as db:
            rows = db.execute(forecast if evaluation else published, given).fetchall()
    except sqlite3.Error as error:
        raise HTTPException(409, f"The store cannot be read now: {error}.") from None
    return {
        int(datetime.fromisoformat(time).timestamp()) + offset: price
        for time, resolution, price in rows
        for offset in range(0, _HOUR if resolution == "1h" else _QUARTER, _QUARTER)
    }


@lru_cache(maxsize=10_000)
def _text(seconds: int, time_zone: str) -> str:
    """evcc reads UTC only with a Z."""
    return datetime.fromtimestamp(seconds, ZoneInfo(time_zone)).isoformat().replace("+00:00", "Z")


_time_zones = cache(available_timezones)
