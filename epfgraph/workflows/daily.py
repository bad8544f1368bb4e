"""The morning job: fetch, recalibrate, forecast, store, score, and write feeds and a dashboard."""

import inspect
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial, wraps
from pathlib import Path
from typing import ParamSpec, get_args

import pandas as pd

from epfgraph.common.errors import DataError, EpfgraphError, FetchError, SettingsError, suggest
from epfgraph.common.process import sharing_cores
from epfgraph.data.dataset import Dataset
from epfgraph.data.information import InformationSet
from epfgraph.evaluation.probabilities import with_probabilities
from epfgraph.evaluation.threshold import THRESHOLD, check_threshold
from epfgraph.ingest.fetching.client import clients
from epfgraph.ingest.storage.folder import load_dataset
from epfgraph.live.alerts import Alerts, Event, tell
from epfgraph.live.day import (
    check_days,
    delivery_day,
    forecast_day,
    instant,
    minutes_at,
    next_auction,
)
from epfgraph.live.deadline import MARGIN, Clock, deadline_for
from epfgraph.live.feed_files import FEED
from epfgraph.live.feed_prices import price_notices
from epfgraph.live.feeds import write_feeds
from epfgraph.live.freshness import distrust_events
from epfgraph.live.store import Store
from epfgraph.live.store_file import connected
from epfgraph.live.tariff import Tariff, read_tariff
from epfgraph.live.track_record import live_errors, track_warnings
from epfgraph.live.tracks import Version
from epfgraph.live.upkeep import ready_for
from epfgraph.market.battery import Battery
from epfgraph.market.calendar import DAY, day_start
from epfgraph.runs.run import Run, as_run
from epfgraph.settings.plugins import Modules
from epfgraph.trading.quotes import read_quotes
from epfgraph.workflows.catch_up import Fetched, Service, catch_up, due_series
from epfgraph.workflows.fetch import usual_source
from epfgraph.workflows.forecast import is_simulated

log = logging.getLogger(__name__)

P = ParamSpec("P")


class NoDataError(FetchError):
    """The fetch failed, and the data at hand gives no forecast either."""

    exit_status = 4


@dataclass(frozen=True, eq=False)
class DailyResult:
    """What `daily` returns.

    Attributes:
        forecast: As stored, in the form that `forecast` returns for the `threshold`. Its `notices`
            also say if the run is poor, or its latest errors are far above its backtest's.
        is_new: False if the store had it already: no input has changed, or it is too late.
        fetch_failure: What went wrong in the fetch, if anything.
        dashboard: The page.
        feeds: The folder of the feeds.
    """

    forecast: pd.DataFrame
    is_new: bool
    fetch_failure: str | None
    dashboard: Path
    feeds: Path


def _alerting(job: Callable[P, DailyResult]) -> Callable[P, DailyResult]:
    """Watch the whole job for the targets in its `alert`: a run that cannot be read is news too."""

    @wraps(job)
    def watched(*arguments: P.args, **options: P.kwargs) -> DailyResult:
        given = inspect.signature(job).bind(*arguments, **options).arguments
        run, targets = given["run"], given.get("alert") or ()
        name = f"{getattr(run, 'path', run)} {given.get('information')}"
        targets = [targets] if isinstance(targets, str) else targets
        with Alerts(targets, Path(given["store"]), name, instant(given.get("now"))).watching():
            return job(*arguments, **options)

    return watched


@_alerting
def daily(
    run: Run | str | Path,
    data: str | Path,
    store: str | Path,
    out: str | Path,
    *,
    information: InformationSet | None = None,
    day: date | str | None = None,
    days: int | None = None,
    threshold: float = THRESHOLD,
    tariff: str | Path | None = None,
    fetch: bool | Fetched = True,
    source: str | None = None,
    base_url: str | None = None,
    retries: int = 2,
    retry_wait: float = 5.0,
    battery: Battery | None = None,
    quotes: str | Path | None = None,
    now: datetime | str | None = None,
    deadline: datetime | str | None = None,
    allow_import: Modules = None,
    alert: str | Sequence[str] | None = None,
) -> DailyResult:
    """Bring a dataset up to date, store a forecast, and write the feeds and the dashboard.

    After a failed fetch, and at the deadline, the job goes on with the data at hand. Under
    `strict` it forecasts from what is out by the clock, and tracks each stage of the morning.

    Args:
        run: A folder that `train` wrote, or the `Run` that it returned. It is only read.
        data: The dataset's folder, with the history to recalibrate on.
        store: An SQLite file, old or new. It gets every day of the run's horizon.
        out: The folder that gets `index.html` and `feed/`.
        information: `strict` by default, or `early` for a run that was trained so.
        day: The delivery day; by default that of the next auction.
        days: So many days from `day` on are returned and fed, at most the run's `horizon`.
        threshold: The wholesale price in EUR/MWh for `p_above`, whatever the tariff.
        tariff: A YAML file with the currency, fees and tax that the feeds are to include.
        fetch: False uses the dataset as it is.
        source: Of the prices: `entsoe` or `energy-charts`; by default as in `fetch`.
        base_url: Another address of that source.
        retries: How often a request is repeated after a passing fault.
        retry_wait: The first wait in seconds; it doubles.
        battery: The battery that the dashboard values the forecasts with.
        quotes: A file of quotes for the dashboard's paper trade.
        now: Stands in for the clock.
        deadline: When to stop fetching, such as "11:50"; by default five minutes before the
            cut-off.
        allow_import: The modules of the run's classes, if they are your own.
        alert: Webhooks or commands, which are told once of a failure, a distrusted input or a
            drift of the errors.

    Returns:
        The forecast, and where the dashboard and the feeds are.

    Raises:
        EpfgraphError: If there is no forecast. The dashboard says so, and the feeds stay.

    Examples:
        >>> from tempfile import TemporaryDirectory
        >>> from epfgraph import fit, save_dataset, simulate
        >>> market = simulate(start="2024-06-01", days=30, zones=["FR"])
        >>> model = fit(market, model="naive", information="strict")
        >>> with TemporaryDirectory() as folder:
        ...     data, store, site = (Path(folder, name) for name in ("data", "f.sqlite", "site"))
        ...     save_dataset(market, data)
        ...     result = daily(model.run, data, store, site, now="2024-06-30 11:30")
        >>> result.forecast.attrs["day"], result.is_new
        ('2024-07-01', True)
    """
    run = as_run(run, allow_import)
    check_days(run, days)
    check_threshold(threshold)
    charges = Tariff() if tariff is None else read_tariff(Path(tariff))
    version = Version(run, _information(run, information))
    when, folder, out = delivery_day(day, now), Path(data).expanduser(), Path(out).expanduser()
    began, zones = instant(now), run.settings.zones or ()
    clock = Clock(began, deadline_for(deadline, when, version.information, began, zones))
    dataset, failure, minutes = load_dataset(folder), None, _minutes(version, when, began)
    service = Service(source or usual_source(dataset), base_url, retries, retry_wait)
    if isinstance(fetch, Fetched):
        failure, fetch = fetch.failure, False
    if fetch:  # before the store is taken, so that a slow source holds up no other job
        early, information = run.settings.known_zones or (), version.information
        failure = catch_up(folder, dataset, when, information, early, service, clock, minutes)
        due_at = partial(due_series, dataset, when, information)
        later = _minutes(version, when, ended := instant(now))
        if not failure and later != minutes and due_at(later) != due_at(minutes):  # a slow fetch
            dataset, minutes, clock.now = load_dataset(folder), later, ended
            failure = catch_up(folder, dataset, when, information, early, service, clock, minutes)
    problems = [f"The fetch failed: {failure}"] if failure else []
    if failure:
        log.warning("%s Going on with the data at hand.", problems[0])
    patience = clock.seconds_left + MARGIN.total_seconds()
    with connected(Path(store).expanduser(), patience) as connection:
        kept, dataset = Store(connection), load_dataset(folder) if fetch else dataset
        kept.check_market(dataset)
        kept.introduce(version)
        simulated, credits = is_simulated(run, dataset), _credits(dataset)
        kept.score(dataset)
        tell(distrust_events(dataset, when))

        errors: list[EpfgraphError] = []
        issue, is_new = kept.find(version, when, instant(now)), False
        try:
            if issue is None or next_auction(now) <= when:
                issue, is_new = _issue(kept, version, dataset, when, now, minutes)
        except EpfgraphError as error:
            errors.append(NoDataError(f"The fetch failed too. {error}") if failure else error)
            problems.append(f"No forecast with information={version.information}: {error}")
        if issue is not None and not errors:
            try:
                write_feeds(
                    out / FEED, kept, issue, days or 1, dataset, charges, credits, threshold
                )
            except EpfgraphError as error:
                errors.append(EpfgraphError(f"The forecast is stored, but not fed: {error}"))
                problems.append(f"The feeds are not up to date: {error}")
        warnings = []
        if issue is not None:
            warnings += price_notices(kept.facts(issue), days or 1, dataset, zones)
            warnings += track_warnings(kept, run, issue, dataset)
            tell(too_large := list(live_errors(kept, run, kept.facts(issue))))
            warnings += [event.message for event in too_large]
        for warning in warnings:
            log.warning(warning)
        warnings += [*charges.doubts(), *run.code_notices]
        problems += warnings
        offered = None
        try:
            offered = None if quotes is None else read_quotes(quotes, dataset.zones)
        except DataError as error:
            errors.append(DataError(f"The forecast is stored, but not traded: {error}"))
            problems.append(f"The quotes are not used: {error}")

        from epfgraph.report.dashboard import Morning, write_dashboard  # plotly is slow to import

        given = None if tariff is None else charges
        morning = Morning(
            when, instant(now), dataset, given, problems, simulated, credits, threshold
        )
        page = write_dashboard(out, kept, morning, battery or Battery(), offered)
        if errors or issue is None:
            raise errors[0]
        if failure:  # without a forecast, it is told as the job's failure
            tell([Event("fetch_failed", [f"{began:%Y-%m-%d}"], f"The fetch failed: {failure}")])
        table = with_probabilities(kept.forecasts(issue, days), threshold)
        table.attrs["notices"] = [*table.attrs["notices"], *warnings]
        return DailyResult(table, is_new, failure, page, out / FEED)


def _information(run: Run, wanted: InformationSet | None) -> InformationSet:
    if wanted is None:
        return "strict" if run.settings.information == "standard" else run.settings.information
    if wanted not in (choices := get_args(InformationSet)):
        raise SettingsError(f"Unknown information set {wanted!r}. {suggest(wanted, choices)}")
    return wanted


def _minutes(version: Version, day: pd.Timestamp, now: pd.Timestamp) -> int | None:
    """The time of issue by the clock; None for a fit that knows only one."""
    return minutes_at(now, day) if version.settings.serves_whole_morning else None


def _credits(dataset: Dataset) -> list[str]:
    tables = dataset.metadata.series.values()
    sources = {span.source for columns in tables for spans in columns.values() for span in spans}
    sources.update(dataset.metadata.weather_runs)
    credits = (c.credit for c in clients().values() if c.credit and c.source in sources)
    return list(dict.fromkeys(credits))


@sharing_cores()
def _issue(
    store: Store,
    version: Version,
    dataset: Dataset,
    day: pd.Timestamp,
    now: datetime | str | None,
    minutes: int | None,
) -> tuple[int, bool]:
    """The issue, and whether it is new: an earlier one stands if the inputs give nothing else."""
    forecaster, pasts = ready_for(day, version, dataset, store, minutes)
    issued = forecast_day(forecaster, pasts, dataset, day, minutes)
    # A forecast of the evening before only stands in for the morning's last, which supersedes it.
    if minutes and instant(now) >= day_start(day - DAY):
        version = version.at(forecaster.scope.rule.stage_of(minutes))
    earlier = store.find(version, day, instant(now))
    if earlier is not None and store.repeats(earlier, issued):
        return earlier, False
    number = store.add(version, forecaster, issued, dataset, instant(now))
    store.score(dataset)
    return number, True
