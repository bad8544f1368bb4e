"""The routes.

Those that are always brief are `async`, which spares them a thread. The others get one.
"""

import re
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, nullcontext
from datetime import UTC, datetime, timedelta
from functools import cache, lru_cache
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from fastapi import FastAPI, HTTPException, Path, Query, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse
from pydantic import BaseModel, Field

from epfgraph import __version__
from epfgraph.live.cheapest import cheapest_window
from epfgraph.live.feed_files import FEED, Json
from epfgraph.server import epex_predictor
from epfgraph.server.docs_page import docs_page
from epfgraph.server.schedule import Schedule
from epfgraph.server.site import NO_FORECAST, Feed, File, Site, staleness

Name = Annotated[str, Path(max_length=100)]
Zone = Annotated[str, Path(max_length=100, description="A bidding zone, such as NL or SE3.")]

_JSON = "application/json"


class Refusal(BaseModel):
    """Why a request is not answered."""

    detail: str


class Forecast(BaseModel):
    """The main keys of a `ZONE.json`."""

    zone: str
    unit: str = Field(description="The tariff's currency per MWh.")
    issued_at: datetime
    notices: list[str] = Field(description="What is late, distrusted or doubtful.")
    prices: list[Json] = Field(
        description="Each interval's start, end, rank in its day, value, wholesale price, and "
        "whether it is known. A forecast also has quantiles and probabilities."
    )
    cheapest: list[Json] = Field([], description="Each day's cheapest 1, 2, 3, 4 and 6 hours.")


class Window(BaseModel):
    """The cheapest hours in a row."""

    start: datetime
    end: datetime
    value: float = Field(description="The mean price, in the tariff.")
    unit: str = Field(description="The tariff's currency per MWh.")
    known: bool = Field(description="Whether all of its prices are published.")
    simulated: bool


class Health(BaseModel):
    """How old the forecasts are."""

    status: Literal["ok", "stale"]
    problems: list[str] = Field(description="Why it is stale.")
    issued_at: datetime | None = Field(description="Of the oldest zone's forecast.")
    age_seconds: int | None
    zones: list[str] = Field(description="Those that are served.")
    job: Json | None = Field(description="Whether it is running, and the last ended_at and status.")


def make_app(
    site: Site,
    max_age: timedelta,
    zones: Callable[[], Sequence[str]] = tuple,
    schedule: Schedule | None = None,
    now: Callable[[], datetime] = lambda: datetime.now(UTC),
) -> FastAPI:
    """`zones` are those that must be fresh; by default all that have a feed."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with schedule.running() if schedule else nullcontext():
            yield

    app = FastAPI(
        title="epfgraph",
        version=__version__,
        description="Day-ahead electricity prices and their forecasts.",
        docs_url=None,  # FastAPI's own pages load their scripts from the internet
        redoc_url=None,
        lifespan=lifespan,
    )
    refusals: dict[int | str, Any] = {code: {"model": Refusal} for code in (400, 404, 409)}

    @app.get("/api/v1/forecast/{zone:path}", response_model=Forecast, responses=refusals)
    async def forecast(zone: Zone, request: Request) -> Response:
        """A zone's prices in your tariff, from today's midnight to the end of the forecast."""
        return _sent(site.feed(zone)[0], _JSON, request)

    @app.get("/api/v1/cheapest/{zone:path}", responses=refusals)
    async def cheapest(
        zone: Zone,
        hours: Annotated[
            float, Query(ge=0.25, le=240, multiple_of=0.25, description="How long.")
        ] = 3,
        after: Annotated[
            datetime | None, Query(description="The earliest start; by default this quarter-hour.")
        ] = None,
        before: Annotated[datetime | None, Query(description="The latest end.")] = None,
    ) -> Window:
        """The cheapest hours in a row that are still to come. Times without an offset are local."""
        _, feed = site.feed(zone)
        after = after or datetime.fromtimestamp(now().timestamp() // 900 * 900, UTC)
        after, before = (
            t and t.replace(tzinfo=t.tzinfo or ZoneInfo(feed.time_zone)) for t in (after, before)
        )
        if not (window := _window(feed, hours, after, before)):
            until = feed.until.isoformat()
            raise HTTPException(404, f"No {hours:g} hours fit there. The prices end at {until}.")
        return Window(**window, unit=feed.unit, simulated=feed.simulated)

    app.include_router(epex_predictor.routes(site, now), responses=refusals)

    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz", responses={503: {"model": Health}})
    def health(response: Response) -> Health:
        """The age of the forecast. The status is 503 if it is stale or missing."""
        feeds, wanted, time = site.feeds(), zones(), now()
        problems = staleness(feeds, wanted, time, max_age)
        issued = min((feeds[z][1].issued_at for z in wanted or feeds if z in feeds), default=None)
        response.status_code = 503 if problems else 200
        return Health(
            status="stale" if problems else "ok",
            problems=problems,
            issued_at=issued,
            age_seconds=round((time - issued).total_seconds()) if issued else None,
            zones=list(feeds),
            job=schedule.state if schedule else None,
        )

    @app.head("/feed/{name}", include_in_schema=False)
    @app.get("/feed/{name}", responses=refusals)
    async def feed(name: Name, request: Request) -> Response:
        """The file ZONE.json, ZONE.evcc.json, ZONE.emhass.json or ZONE.homeassistant.json."""
        if name.endswith(".json") and (file := site.file(f"{FEED}/{name}")):
            return _sent(file, _JSON, request)
        raise HTTPException(404, "There is no such feed. /feed/ lists them.")

    @app.get("/feed/")
    def feeds() -> list[str]:
        """The names of the feeds."""
        names = (path.name for path in (site.folder / FEED).glob("*.json"))
        return sorted(name for name in names if site.file(f"{FEED}/{name}"))

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    @app.get("/index.html", include_in_schema=False)
    def dashboard(request: Request) -> Response:
        if file := site.file("index.html"):
            return _sent(file, "text/html", request)
        return PlainTextResponse(NO_FORECAST, 404, {"refresh": "30"})

    page = cache(lambda: docs_page(app.openapi()))

    @app.get("/docs", include_in_schema=False)
    def docs() -> Response:
        return HTMLResponse(page())

    return app


@lru_cache(maxsize=64)
def _window(feed: Feed, hours: float, after: datetime, before: datetime | None) -> Json | None:
    return cheapest_window(feed.prices, hours, after, before)


def _sent(file: File, kind: str, request: Request) -> Response:
    """A client may keep a file, but asks each time whether it has changed."""
    headers = {"etag": file.tag, "cache-control": "no-cache", "vary": "accept-encoding"}
    if file.tag in request.headers.get("if-none-match", ""):
        return Response(None, 304, headers)
    if re.search(r"gzip(?!\s*;\s*q=0(\.0*)?\s*(,|$))", request.headers.get("accept-encoding", "")):
        return Response(file.packed, 200, headers | {"content-encoding": "gzip"}, kind)
    return Response(file.content, 200, headers, kind)
