"""The forecast of one delivery day, whose prices need not be known yet."""

import logging
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pandas as pd

from epfgraph.backtest.calibration import issue
from epfgraph.backtest.tables import forecast_table
from epfgraph.common.busy_cores import sharing_cores
from epfgraph.common.errors import SettingsError
from epfgraph.data.dataset import Dataset
from epfgraph.data.variables import WIND_PARTS
from epfgraph.ingest.tabular.dates import YEARS
from epfgraph.live.freshness import day_inputs
from epfgraph.market.calendar import DAY, MARKET_TIME_ZONE
from epfgraph.runs.forecaster import Forecaster
from epfgraph.runs.record import Record

log = logging.getLogger(__name__)

_GATE_CLOSURE = pd.Timedelta(hours=12)  # on the wall clock of the day before delivery


@dataclass(frozen=True)
class DayForecast:
    table: pd.DataFrame  # the columns of `forecasts.parquet`
    record: Record  # one row, from which later bands learn
    notices: tuple[str, ...]  # about its inputs


@sharing_cores()
def forecast_day(
    forecaster: Forecaster, past: Record | None, dataset: Dataset, day: pd.Timestamp
) -> DayForecast:
    """What a backtest would forecast for `day`, with bands that have learnt from `past`."""
    layout = forecaster.scope.layout
    known = day_inputs(forecaster.scope, dataset, day)
    for notice in known.notices:
        log.warning(notice)
    _note_unused(forecaster, dataset)
    record = issue(forecaster, forecaster.with_flows(known.inputs), past)
    for values in (record.point, record.raw, record.issued):
        values[:, np.isin(layout.zones, known.stale_zones)] = np.nan
    table = forecast_table(record, forecaster.settings.levels, layout, dataset)
    return DayForecast(table, record, known.notices)


def instant(now: datetime | str | None = None) -> pd.Timestamp:
    """`now` in Brussels time, which a time without a zone is taken to be in already."""
    time = pd.Timestamp.now("UTC") if now is None else pd.Timestamp(now)
    return time.tz_convert(MARKET_TIME_ZONE) if time.tz else time.tz_localize(MARKET_TIME_ZONE)


def next_auction(now: datetime | str | None = None) -> pd.Timestamp:
    """The delivery day of the first auction that has not closed yet.

    >>> [str(next_auction(f"2024-07-01 {time}Z").date()) for time in ("09:59", "10:00")]
    ['2024-07-02', '2024-07-03']
    """
    return (instant(now).tz_localize(None) - _GATE_CLOSURE).normalize() + 2 * DAY


def delivery_day(day: date | str | None, now: datetime | str | None = None) -> pd.Timestamp:
    """The day that a user means; by default that of the next auction."""
    if day is None:
        return next_auction(now)
    try:
        parsed = day if isinstance(day, date) else date.fromisoformat(str(day))
    except ValueError:
        parsed = date.min
    if parsed.year not in YEARS:
        raise SettingsError(f"The day {day!r} is not a day such as 2024-01-31.")
    if isinstance(parsed, datetime):
        parsed = instant(parsed)
    return pd.Timestamp(parsed.year, parsed.month, parsed.day)


def _note_unused(forecaster: Forecaster, dataset: Dataset) -> None:
    layout = forecaster.scope.layout
    read = {*layout.scopes, *layout.zones}
    tables = {"wind_forecast" if name in WIND_PARTS else name for name in dataset.tables}
    zones = dataset.zones if forecaster.settings.data.zones is None else ()
    if unused := [name for name in (*sorted(tables), *zones) if name not in read]:
        log.info("Not used, as the model was trained without them: %s.", ", ".join(unused))
