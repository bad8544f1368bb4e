"""From nothing to the week's prices, and from there on to each new day's."""

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from epfgraph.common.errors import DataError, FetchError, ModelError, SettingsError
from epfgraph.common.files import only_writer, out_folder, write_text
from epfgraph.data.dataset import Dataset
from epfgraph.data.variables import LONGEST_HORIZON
from epfgraph.ingest.fetching.client import client_named
from epfgraph.ingest.storage.folder import load_dataset, load_for_update
from epfgraph.live.alerts import Alerts
from epfgraph.live.day import delivery_day, instant, minutes_at, next_auction
from epfgraph.live.deadline import Clock, deadline_for
from epfgraph.live.feed_files import Json, read_feeds
from epfgraph.live.home import JOB, Choices, Home
from epfgraph.live.tariff import Tariff, read_tariff
from epfgraph.market.calendar import DAY, day_start
from epfgraph.market.zones import all_zones
from epfgraph.runs.run import Run
from epfgraph.workflows.catch_up import Fetched, Service, catch_up
from epfgraph.workflows.daily import daily
from epfgraph.workflows.fetch import has_token
from epfgraph.workflows.home import fitting
from epfgraph.workflows.home.choosing import KEYLESS, choose
from epfgraph.workflows.home.fetching import WEATHER_SOURCE, Downloads
from epfgraph.workflows.home.week import week_table

log = logging.getLogger(__name__)

# For all downloads, unless a deadline is given.
_PATIENCE, _PATIENCE_FOR_A_ZONE = pd.Timedelta(minutes=4), pd.Timedelta(minutes=1)
_EXTRAS_UNTIL, _LEAST_FOR_EXTRAS = 140, 20  # seconds, the first counted from the job's start


@dataclass(frozen=True, eq=False)
class StartResult:
    """What `start` returns.

    Attributes:
        week: A row for each `zone` and local `day`, with its `mean`, `low` and `high` price, the
            `cheapest_start`, `cheapest_end` and `cheapest_mean` of three hours, whether it is
            `published`, and the backtest's `usual_error` so far ahead, all in the tariff's `unit`.
        forecast: The wholesale forecast, as `daily` returns it.
        run: The model that made it.
        fetch_failure: What went wrong in the download, if anything.
        home: The folder.
        dashboard: The page.
    """

    week: pd.DataFrame
    forecast: pd.DataFrame
    run: Run
    fetch_failure: str | None
    home: Path
    dashboard: Path


def start(
    zones: Sequence[str] | str | None = None,
    home: str | Path | None = None,
    *,
    tariff: str | Path | None = None,
    source: str | None = None,
    model: str | None = None,
    base_url: str | Sequence[str] | Mapping[str, str] | None = None,
    alert: str | Sequence[str] | None = None,
    retries: int = 2,
    retry_wait: float = 5.0,
    day: date | str | None = None,
    now: datetime | str | None = None,
    deadline: datetime | str | None = None,
) -> StartResult:
    """Set up a home, or bring it up to date: fetch, train if that is due, and forecast a week.

    The home's `epfgraph.yaml` records the choices from `zones` to `alert` for later calls.

    Args:
        zones: The bidding zones to forecast.
        home: Its folder; by default `$EPFGRAPH_HOME`, or else `~/epfgraph-home`.
        tariff: A YAML file with your currency, fees and tax. `"none"` removes it.
        source: Of the prices; by default `entsoe` with a token, and otherwise `energy-charts`.
        model: By default `combined` with the extra `pretrained`, and otherwise `gnn`.
        base_url: Another address of the prices' source, or such addresses by source.
        alert: Webhooks or commands to tell when something goes wrong. `"none"` removes them.
        retries: How often a request is repeated after a passing fault.
        retry_wait: The first wait in seconds; it doubles.
        day: The first day to forecast; by default the first whose prices are not out.
        now: Stands in for the clock.
        deadline: When to stop fetching, such as "11:50".

    Returns:
        The week, and where its dashboard is.

    Raises:
        EpfgraphError: If there is no forecast. What was fetched is kept.
    """
    place, began, when = Home.at(home), instant(now), delivery_day(day, now)
    if when > next_auction(began):
        raise SettingsError(f"The week cannot begin after {next_auction(began):%Y-%m-%d}.")
    morning = min(began.date(), (when - DAY).date())
    choices = choose(place, morning, zones, tariff, source, model, base_url, alert)
    with Alerts(choices.alerts, place.store, JOB, began).watching():
        fitting.check_settings(choices)
        file = place.tariff(choices)
        charges = read_tariff(file) if file else Tariff()
        service = Service(_usable(choices.source), None, retries, retry_wait, choices.base_urls)
        patience = _PATIENCE + _PATIENCE_FOR_A_ZONE * len([*choices.zones, *choices.neighbours])
        ends = deadline_for(
            began + patience if deadline is None else deadline, when, "strict", began
        )
        _make_room(place)
        with only_writer(place.path, place.path / ".lock"):
            _record(place, choices)
            meanwhile = cache(partial(fitting.load_ahead, choices))
            downloads = Downloads(place.data, choices, service, began, when.date(), meanwhile)
            failure = _fetch(place, downloads, Clock(began, ends), morning)
            dataset = load_for_update(place.data)
            try:
                wanted = fitting.recipe(choices, dataset)
            except FetchError as error:
                raise FetchError(f"{failure} {error}" if failure else str(error)) from None
            if lacking := [zone for zone in choices.zones if zone not in wanted["zones"]]:
                failure = f"{failure or ''} No recent prices of {', '.join(lacking)}.".strip()
            when = when if day else _first_open_day(dataset, wanted["zones"], instant(now))
            run = _model(place, wanted, dataset, when)
            job = daily(
                *(run, place.data, place.store, place.site),
                day=when,
                days=LONGEST_HORIZON,
                tariff=file,
                fetch=Fetched(failure),
                now=now,
            )
            feeds = _own_feeds(job.feeds, choices.zones)
    since = instant(now) if instant(now) < day_start(when) else instant(day_start(when))
    week = week_table([feeds[z] for z in wanted["zones"] if z in feeds], run, charges, when, since)
    return StartResult(week, job.forecast, run, failure, place.path, job.dashboard)


def _usable(source: str) -> str:
    if source == "entsoe" and not has_token():
        log.warning("ENTSOE_API_KEY is not set, so this time the prices come from %s.", KEYLESS)
        return KEYLESS
    return source


def _make_room(home: Home) -> None:
    """A new home must not take over a dataset or a run that is already there."""
    out_folder(home.path)
    parts = (home.data, home.run, home.store, home.site)
    if not home.file.exists() and (taken := [part.name for part in parts if part.exists()]):
        raise SettingsError(
            f"{home.path} is not a home, but holds {taken[0]}. Give a new folder as --home."
        )
    home.path.mkdir(parents=True, exist_ok=True)


def _record(home: Home, choices: Choices) -> None:
    """The file is left alone while nothing changes, with any comments of the user's."""
    earlier = home.read() if home.file.exists() else None
    if earlier == choices:
        return
    home.write(choices)
    beside = f", beside {', '.join(choices.neighbours)}" if choices.neighbours else ""
    log.info("%s%s. The choices are in %s.", ", ".join(choices.zones), beside, home.file)
    for source in () if earlier else (choices.source, WEATHER_SOURCE):
        if credit := client_named(source).credit:
            log.warning(credit)


def _fetch(home: Home, downloads: Downloads, clock: Clock, morning: date) -> str | None:
    """Returns what went wrong. The extras get a little time once a day, from the second on."""
    allowed, run, day = clock.seconds_left, Run(home.run), pd.Timestamp(downloads.day)
    failures, is_running = [], home.store.exists() and run.is_finished and home.data.exists()
    if is_running:
        log.info("Fetching what is new.")
        known, minutes = run.settings.known_zones or (), minutes_at(clock.now, day)
        dataset, service, zones = load_dataset(home.data), downloads.service, downloads.zones
        failures.append(
            catch_up(home.data, dataset, day, "strict", known, service, clock, minutes, zones)
        )
    # What a source did not have is asked for once a day.
    today = f"{morning} {downloads.service.source} {' '.join(downloads.zones)}"
    is_first = not is_running or _noted(home).get("fetched_for") != today
    failures.append(downloads.essentials(clock.seconds_left, is_running, optional=is_first))
    if is_running and is_first:
        spare = max(_EXTRAS_UNTIL - (allowed - clock.seconds_left), _LEAST_FOR_EXTRAS)
        downloads.extras(min(spare, clock.seconds_left))
    if not (failure := " ".join(filter(None, failures)) or None):
        _note(home, fetched_for=today)
    return failure


def _first_open_day(dataset: Dataset, zones: Sequence[str], now: pd.Timestamp) -> pd.Timestamp:
    """From gate closure until its results are out, that is still tomorrow."""
    day, last = next_auction(now), dataset.prices[list(zones)].apply(pd.Series.last_valid_index)
    tomorrow = now.tz_localize(None).normalize() + DAY
    return day if (last >= day_start(tomorrow)).all() else tomorrow


def _model(home: Home, wanted: dict[str, Any], dataset: Dataset, day: pd.Timestamp) -> Run:
    run, recipe = Run(home.run), json.dumps(wanted, sort_keys=True, default=str)
    if _noted(home).get("trained_for") != recipe or fitting.is_due(run, dataset, day):
        try:
            run = fitting.train_home(home, wanted, dataset, day)
        except (DataError, ModelError) as error:
            if not run.is_finished:
                raise
            log.warning("Going on with the earlier model, as training failed: %s", error)
        else:
            _note(home, trained_for=recipe)
    return run


def _own_feeds(folder: Path, zones: Sequence[str]) -> dict[str, Json]:
    """Those of a zone that the user has dropped would only grow stale."""
    feeds = read_feeds(folder)
    for zone in (feeds.keys() & all_zones()) - set(zones):
        for file in folder.glob(f"{zone}.*json"):
            file.unlink()
    return feeds


def _noted(home: Home) -> dict[str, str]:
    """What earlier runs have done. If that is lost, it is only done again."""
    try:
        return dict(json.loads((home.path / ".done.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _note(home: Home, **done: str) -> None:
    write_text(home.path / ".done.json", json.dumps(_noted(home) | done))
