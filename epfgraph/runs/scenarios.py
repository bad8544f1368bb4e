"""The scenarios of a finished run's test days, as they would have been drawn on each morning."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from epfgraph.data.layout import Layout
from epfgraph.data.panel import fold
from epfgraph.evaluation.metrics import quantile_column
from epfgraph.market.calendar import day_range, delivery_days, intervals
from epfgraph.runs.run import Run
from epfgraph.uncertainty.dependence import PastErrors
from epfgraph.uncertainty.paths import Paths
from epfgraph.uncertainty.record import Record
from epfgraph.uncertainty.scenarios import COUNT, Sampler


def backtest_paths(
    run: Run, count: int = COUNT, seed: int = 0, days: Collection[pd.Timestamp] | None = None
) -> Iterator[tuple[Paths, np.ndarray]]:
    """For each test day, or those of `days`: its paths, and the prices that came as [zone, time].

    It reads the run's own forecasts and errors, and needs neither its model nor its dataset.
    A run without a test period or without quantiles has none.
    """
    settings, forecasts = run.settings, run.forecasts
    if forecasts.empty or len(settings.levels) < 2:
        return
    scope, tested = run.scope(), delivery_days(forecasts["time"]).unique()
    layout, stage = scope.layout, scope.rule.stage_of(scope.issue_minutes(settings.issue_time))
    record = run.record(1, stage)
    if record is None or record.days[0] > tested[0]:  # frequent fits keep only the latest days
        earlier = _record_of(forecasts, settings.levels, layout)
        record = (
            Record.join([earlier.take(earlier.days < record.days[0]), record])
            if record
            else earlier
        )
    actual = forecasts.pivot(index="time", columns="zone", values="actual")
    errors = PastErrors(settings.levels, settings.calibration.window_days, {1: record})
    wanted = tested if days is None else tested[tested.isin(list(days))]
    for row in np.flatnonzero(pd.DatetimeIndex(record.days).isin(wanted)):
        paths = Sampler(layout, {1: record.take(slice(row, row + 1))}, errors).draw(count, seed)
        yield paths, actual.reindex(paths.times, columns=list(paths.zones)).to_numpy(float).T


def _record_of(forecasts: pd.DataFrame, levels: tuple[float, ...], layout: Layout) -> Record:
    """As much of a record as scenarios read."""
    days = day_range(*delivery_days(forecasts["time"].agg(["min", "max"])))
    wide = forecasts.set_index(["time", "zone"]).unstack()
    wide = wide.reindex(intervals(days[0], days[-1], layout.resolution))
    point, actual, negative, *quantiles = (
        fold(wide[name].reindex(columns=list(layout.zones)), days, layout.resolution)
        for name in ("forecast", "actual", "p_negative", *map(quantile_column, levels))
    )
    issued, unknown = np.stack(quantiles, axis=-1), np.full_like(point, np.nan)
    dates = days.to_numpy().astype("datetime64[D]")
    return Record(dates, point, unknown, issued, issued, actual, unknown, negative)
