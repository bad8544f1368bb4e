"""The backtest: fit and forecast window by window, and score the result."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.backtest.fits import Log, fitted_windows
from epfgraph.backtest.plan import Plan
from epfgraph.backtest.tables import extra_tables, flow_table, forecast_table, observed_flow_table
from epfgraph.backtest.walk import Walk
from epfgraph.backtest.windows import Window
from epfgraph.common.files import Arrays, nest, unnest
from epfgraph.common.progress import task
from epfgraph.evaluation.flow_metrics import flow_scores
from epfgraph.evaluation.metrics import quantile_column, score_table
from epfgraph.evaluation.spikes import spike_scores
from epfgraph.models.naive import naive_forecast
from epfgraph.runs.executors.base import Executor
from epfgraph.runs.record import Record
from epfgraph.runs.run import RunWriter

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    forecasts: pd.DataFrame  # of the test period, with a `naive` column
    flows: pd.DataFrame | None
    record: Record | None  # as far back as later forecasts need it
    metrics: dict[str, Any]
    extras: dict[str, pd.DataFrame]  # of the test period


def backtest(
    plan: Plan,
    folder: RunWriter | None = None,
    track: Log = lambda _: None,
    executor: Executor | None = None,
) -> Outcome:
    """With a folder, each finished window is kept there, and those found there are not redone.

    `track` gets the training curves and, after each window, its `window/mae`. The workers of
    an `executor` make the fits, if these do not depend on each other.
    """
    forecaster, windows = plan.forecaster, plan.windows
    walk = Walk(forecaster, plan.dataset, windows[-1].end)
    if plan.test:
        for notice in forecaster.estimator.notices(walk.inputs(plan.test)):
            log.info(notice)
    results = _resume(plan, walk, folder) if folder else []
    with task("Fitting and forecasting", len(windows) - len(results)) as advance:
        for window in fitted_windows(plan, walk, len(results), track, executor):
            results.append(forecast_window(walk, window, results))
            if folder:
                folder.save_fit(forecaster, results[-1])
            errors = np.abs(
                results[-1].get("record/point", 0) - results[-1].get("record/actual", np.nan)
            )
            if not np.isnan(errors).all():
                track({"window/mae": float(np.nanmean(errors))})
            advance(1)
    return _outcome(plan, walk, results)


def forecast_window(walk: Walk, window: Window, earlier: list[Arrays]) -> Arrays:
    if window.days.empty:
        return {}
    past = _record(earlier[-walk.forecaster.settings.calibration.window_days :])
    record, inputs = walk.forecast(window, past)
    result = nest("record", record.arrays())
    for name, extra in walk.forecaster.model.extras(inputs).items():
        result |= nest(f"extras/{name}/{extra.per}", extra.columns)
    return result if inputs.flows is None else result | {"flows": inputs.flows}


def _resume(plan: Plan, walk: Walk, folder: RunWriter) -> list[Arrays]:
    results = []
    for window in plan.windows:
        if (result := folder.finished_window(window.start)) is None:
            break
        results.append(result)
    if results:
        log.info("Resuming after %d of %d fits.", len(results), len(plan.windows))
        for window in plan.windows[: len(results)]:
            walk.fit_flows(window.start)
        plan.forecaster.restore(folder.saved_state(plan.windows[len(results) - 1].start))
    return results


def _record(results: list[Arrays]) -> Record | None:
    records = [Record(**unnest("record", result)) for result in results if result]
    return Record.join(records) if records else None


def _outcome(plan: Plan, walk: Walk, results: list[Arrays]) -> Outcome:
    settings, layout = plan.forecaster.settings, plan.forecaster.scope.layout
    record = _record(results)

    def table(window: Window | None) -> pd.DataFrame:
        if window is None or record is None:
            numbers = ["forecast", "actual", *map(quantile_column, settings.levels), "naive"]
            types = {"time": "datetime64[us, UTC]", "zone": "str"} | dict.fromkeys(numbers, "float")
            return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in types.items()})
        rows = record.before(window.end + pd.Timedelta(days=1), len(window.days))
        naive = {"naive": naive_forecast(walk.inputs(window))}
        return forecast_table(rows, settings.levels, layout, plan.dataset, naive)

    forecasts = table(plan.test)
    naive = forecasts[["time", "zone", "actual", "naive"]].assign(forecast=forecasts["naive"])
    metrics = {
        "model": settings.model["name"],
        "information": settings.information,
        "known_zones": settings.known_zones,
        "simulated": plan.dataset.simulated,
        **score_table(forecasts),
        "naive": {"rule": "yesterday", **score_table(naive)},
        "validation": score_table(table(plan.validation)) if plan.validation else None,
        "flows": None,
    }
    flows = None
    if plan.test and layout.edges and "flows" in results[-1]:
        days = plan.test.days
        estimates = np.concatenate([result["flows"] for result in results])[-len(days) :]
        flows = flow_table(estimates, days, layout)
        observed = observed_flow_table(plan.dataset, days, layout)
        metrics["flows"] = {"estimator": settings.flows["name"], **flow_scores(flows, observed)}
    if record is not None:
        oldest = plan.windows[-settings.recalibration.keep_fits :][0].start
        first = np.searchsorted(record.days, np.datetime64(oldest, "D"))
        record = record.take(slice(max(first - settings.calibration.window_days, 0), None))
    extras = extra_tables(results, plan.test.days, layout) if plan.test else {}
    if "spikes" in extras:
        metrics["spikes"] = spike_scores(extras["spikes"], forecasts)
    return Outcome(forecasts, flows, record, metrics, extras)
