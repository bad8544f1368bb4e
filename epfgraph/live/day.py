"""One morning's forecast: a delivery day whose prices need not be known yet, and the days after."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from numbers import Integral

import numpy as np
import pandas as pd

from epfgraph.backtest.calibration import issue
from epfgraph.backtest.tables import forecast_table
from epfgraph.common.errors import SettingsError
from epfgraph.data.dataset import Dataset
from epfgraph.data.layout import Layout
from epfgraph.data.metadata import GATE_CLOSURE
from epfgraph.data.panel import fold
from epfgraph.data.resolution import resample
from epfgraph.data.rule import EARLIEST, minutes_of
from epfgraph.data.variables import LONGEST_HORIZON, WIND_PARTS
from epfgraph.ingest.tabular.dates import YEARS
from epfgraph.live.freshness import day_inputs
from epfgraph.market.calendar import DAY, MARKET_TIME_ZONE, day_range, intervals, skipped_periods
from epfgraph.runs.forecaster import Forecaster
from epfgraph.runs.run import Run
from epfgraph.uncertainty.dependence import PastErrors
from epfgraph.uncertainty.record import Record
from epfgraph.uncertainty.scenarios import Sampler

log = logging.getLogger(__name__)

_DAYS_FROM_TODAY = {"yesterday": -1, "today": 0, "tomorrow": 1}

Pasts = Mapping[int, Record | None]  # by days ahead, the errors that shape the intervals


@dataclass(frozen=True)
class DayForecast:
    """What one morning forecasts, for the delivery day and any days after it."""

    outlook: pd.DataFrame  # the columns of `outlook.parquet`
    records: dict[int, Record]  # by days ahead: one row, from which later intervals learn
    notices: tuple[str, ...]  # about its inputs
    sampler: Sampler  # of its scenarios

    @property
    def table(self) -> pd.DataFrame:
        """The first day, with the columns of `forecasts.parquet`."""
        return first_days(self.outlook, None)


def forecast_day(
    forecaster: Forecaster,
    pasts: Pasts,
    dataset: Dataset,
    day: pd.Timestamp,
    minutes: int | None = None,
) -> DayForecast:
    """What a backtest would forecast at that time before `day`, at each lead of `pasts`."""
    layout = forecaster.scope.layout
    known = day_inputs(forecaster.scope, dataset, day, max(pasts), minutes)
    for notice in known.notices:
        log.warning(notice)
    _note_unused(forecaster, dataset)
    inputs, records, tables = forecaster.with_flows(known.inputs), {}, []
    pasts = {n: past and _with_newer_prices(past, layout, dataset) for n, past in pasts.items()}
    for ahead, past in pasts.items():
        record = records[ahead] = issue(forecaster, inputs.aimed(ahead), past)
        for values in (record.point, record.raw, record.issued, record.promised):
            values[:, np.isin(layout.zones, known.stale_zones)] = np.nan
        table = forecast_table(record, forecaster.settings, layout, dataset)
        tables.append(table.assign(days_ahead=ahead))
    settings = forecaster.settings
    errors = PastErrors(settings.levels, settings.calibration.window_days, pasts)
    sampler = Sampler(layout, records, errors)
    return DayForecast(pd.concat(tables, ignore_index=True), records, known.notices, sampler)


def first_days(outlook: pd.DataFrame, days: int | None) -> pd.DataFrame:
    """So many days of an outlook; for None the first, without the column `days_ahead`."""
    rows = outlook[outlook["days_ahead"] <= (days or 1)].reset_index(drop=True)
    return rows if days else rows.drop(columns="days_ahead")


def check_days(run: Run, days: int | None) -> None:
    """Refuse a number of days that the run cannot forecast."""
    if days is None:
        return
    if isinstance(days, bool) or not isinstance(days, Integral) or not 0 < days <= LONGEST_HORIZON:
        raise SettingsError(f"Cannot forecast {days!r} days. Give 1 to {LONGEST_HORIZON}.")
    if days > (horizon := run.settings.horizon):
        raise SettingsError(
            f"The model was trained with horizon={horizon} and cannot forecast {days} days. "
            f"Train it with horizon={days} into another output_dir, or ask for no more than "
            f"{horizon}."
        )


def prices_on_grid(prices: pd.DataFrame, layout: Layout, days: pd.DatetimeIndex) -> np.ndarray:
    """[day, zone, period] of ascending days, from a table by time and zone."""
    resolution, every_day = layout.resolution, day_range(days[0], days[-1])
    wide = prices.reindex(intervals(days[0], days[-1], resolution), columns=list(layout.zones))
    grid = fold(wide, every_day, resolution)[every_day.get_indexer(days)]
    return np.where(skipped_periods(days, resolution)[:, None], np.nan, grid)


def instant(now: datetime | str | None = None) -> pd.Timestamp:
    """`now` in Brussels time, which a time without a zone is taken to be in already."""
    try:
        time = pd.Timestamp.now("UTC") if now is None else pd.Timestamp(now)
    except (ValueError, TypeError):
        time = None
    if time is None or pd.isna(time):
        raise SettingsError(f"{now!r} is not a time such as 2024-01-31 11:30.")
    if not time.tz and pd.isna(time := time.tz_localize(MARKET_TIME_ZONE, "NaT", "NaT")):
        raise SettingsError(
            f"The clock change skips or repeats {now} in Brussels. Add its offset from UTC, "
            "+01:00 or +02:00."
        )
    return time.tz_convert(MARKET_TIME_ZONE)


def next_auction(now: datetime | str | None = None) -> pd.Timestamp:
    """The delivery day of the first auction that has not closed yet.

    >>> [str(next_auction(f"2024-07-01 {time}Z").date()) for time in ("09:59", "10:00")]
    ['2024-07-02', '2024-07-03']
    """
    wall = instant(now).tz_localize(None)
    return (wall - pd.Timedelta(minutes=GATE_CLOSURE.minutes)).normalize() + DAY


def minutes_at(now: pd.Timestamp, day: pd.Timestamp) -> int:
    """The time of issue of a forecast for `day`, from 08:30 to gate closure on the day before.

    >>> day = pd.Timestamp("2024-07-02")
    >>> [minutes_at(instant(f"2024-{at}"), day) for at in ("06-30 19:00", "07-01 10:30", "07-05")]
    [510, 630, 720]
    """
    minutes = (now.tz_localize(None) - (day - DAY)) // pd.Timedelta(minutes=1)
    return min(max(minutes, minutes_of(EARLIEST)), minutes_of(GATE_CLOSURE.clock))


def delivery_day(day: date | str | None, now: datetime | str | None = None) -> pd.Timestamp:
    """The day that a user means; by default that of the next auction."""
    if day is None:
        return next_auction(now)
    parsed = named_day(day, now)
    if isinstance(parsed, datetime):
        parsed = instant(parsed)
    return pd.Timestamp(parsed.year, parsed.month, parsed.day)


def named_day(given: date | str, now: datetime | str | None = None, what: str = "day") -> date:
    """
    >>> str(named_day("tomorrow", "2024-07-01 22:30Z")), str(named_day("2024-01-31"))
    ('2024-07-03', '2024-01-31')
    """
    if (word := str(given).lower()) in _DAYS_FROM_TODAY:
        return instant(now).date() + timedelta(days=_DAYS_FROM_TODAY[word])
    try:
        day = given if isinstance(given, date) else date.fromisoformat(str(given))
    except ValueError:
        day = date.min
    if day.year not in YEARS:
        raise SettingsError(f"The {what} {given!r} is not a day such as 2024-01-31 or tomorrow.")
    return day


def _with_newer_prices(past: Record, layout: Layout, dataset: Dataset) -> Record:
    """A run's last outlooks reach beyond the prices that were out when it was trained."""
    lacking = np.isnan(past.actual) & ~np.isnan(past.point)
    if not (rows := np.flatnonzero(lacking.any(axis=(1, 2)))).size:
        return past
    days, actual = pd.DatetimeIndex(past.days[rows]).as_unit("us"), past.actual.copy()
    prices = resample(dataset, "price", days[0], days[-1], layout.resolution)
    actual[rows] = np.where(lacking[rows], prices_on_grid(prices, layout, days), actual[rows])
    return replace(past, actual=actual)


def _note_unused(forecaster: Forecaster, dataset: Dataset) -> None:
    scope, layout = forecaster.scope, forecaster.scope.layout
    if known := [zone for zone in scope.rule.known_zones if zone not in scope.zones]:
        log.info("Not forecast: %s, whose earlier auction is an input.", ", ".join(known))
    read = {*layout.scopes, *layout.zones}
    tables = {"wind_forecast" if name in WIND_PARTS else name for name in dataset.columns}
    zones = dataset.zones if forecaster.settings.data.zones is None else ()
    if unused := [name for name in (*sorted(tables), *zones) if name not in read]:
        log.info("Not used, as the model was trained without them: %s.", ", ".join(unused))
