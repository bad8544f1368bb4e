"""The backtest from top to bottom: fit for a cut-off, forecast the days after it, and so on."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from epfgraph.backtest.calibration import issue
from epfgraph.backtest.outcome import Outcome, outcome_of, record_of
from epfgraph.backtest.plan import Plan
from epfgraph.backtest.unread import unread_tables
from epfgraph.backtest.windows import Window
from epfgraph.common.errors import ModelError
from epfgraph.common.files import Arrays, nest
from epfgraph.common.progress import task
from epfgraph.data.dataset import Dataset
from epfgraph.data.information import History, Inputs
from epfgraph.data.rule import clock_of
from epfgraph.features.power import with_estimates
from epfgraph.flows.walk import estimates_by_time, walk_forward
from epfgraph.market.calendar import DAY
from epfgraph.models.base import FitContext
from epfgraph.runs.executors.base import Executor
from epfgraph.runs.forecaster import Forecaster
from epfgraph.runs.run import RunWriter
from epfgraph.uncertainty.record import record_name

log = logging.getLogger(__name__)

Track = Callable[[Mapping[str, float]], None]

_CHECKED_WINDOWS = 3  # in so many, some days are forecast a second time, alone
_COSTLY_STAGE_DAYS = 14  # of errors at the other stages, where each forecast takes seconds
_JOBS_PER_WORKER = 3
_MOST_FITS_IN_A_JOB = 32  # they share the cost of reading the data, and come back together


def backtest(
    plan: Plan,
    folder: RunWriter | None = None,
    track: Track = lambda _: None,
    executor: Executor | None = None,
    every_stage: bool = False,
) -> Outcome:
    """With a folder, each finished window is kept there, and those found there are not redone.

    `track` gets the training curves and, after each window, its `window/mae`. The workers of
    an `executor` make the fits, if these do not depend on each other. With `every_stage`, the
    last days are also forecast at the morning's other stages, to calibrate later forecasts then.
    """
    forecaster, windows = plan.forecaster, plan.windows
    walk = Walk(forecaster, plan.dataset, windows[-1].end)
    if plan.test:
        for notice in forecaster.estimator.notices(walk.inputs(plan.test)):
            log.info(notice)
    results = _resume(plan, walk, folder) if folder else []
    batches = [window for window in windows if len(window.days) > 1]
    checked = batches[:: max(-(-len(batches) // _CHECKED_WINDOWS), 1)]
    settings = plan.settings
    oldest_fit = windows[-settings.recalibration.keep_fits :][0].start
    first_recorded = oldest_fit - (settings.calibration.window_days + settings.horizon) * DAY
    if forecaster.model.is_costly:
        first_recorded = windows[-1].end - (_COSTLY_STAGE_DAYS + settings.horizon - 2) * DAY
    scored = record_name(1, plan.scope.rule.stage_of(forecaster.issue_minutes))
    with task("Fitting and forecasting", len(windows) - len(results)) as advance:
        for window in _fitted(plan, walk, len(results), track, executor):
            result = walk.forecast(window, results, window in checked)
            if every_stage:
                result |= walk.at_other_stages(window, results, first_recorded)
            results.append(result)
            if folder:
                folder.save_fit(forecaster, result)
            errors = np.abs(
                result.get(f"{scored}/point", 0) - result.get(f"{scored}/actual", np.nan)
            )
            if not np.isnan(errors).all():
                track({"window/mae": float(np.nanmean(errors))})
            advance(1)
    unread = unread_tables(forecaster, walk.plain, plan.dataset) if folder else []
    return replace(outcome_of(plan, walk.inputs, results, walk.past_flows), unread=unread)


class Walk:
    """Cut-offs must ascend. The flow estimate of every training day is out of sample."""

    def __init__(self, forecaster: Forecaster, dataset: Dataset, last_day: pd.Timestamp) -> None:
        self.forecaster = forecaster
        first_day, cache_dir = dataset.price_days[0], forecaster.settings.cache_dir
        self.plain = forecaster.scope.inputs(dataset, first_day, last_day, cache_dir)
        self._inputs = with_estimates(self.plain)
        # [day, time of issue, edge, period], from the first day to the latest cut-off
        self.past_flows: np.ndarray | None = None
        self._memos: list[dict[object, object]] = [{} for _ in forecaster.models]

    def inputs(self, window: Window, minutes: int | None = None) -> Inputs:
        """As known at that time, by default the run's own."""
        rows = self._inputs.take(self._inputs.days.isin(window.days))
        return rows.at(minutes or self.forecaster.issue_minutes)

    def fit(self, cutoff: pd.Timestamp, track: Track = lambda _: None) -> None:
        recalibration = self.forecaster.settings.recalibration
        history = self.fit_flows(cutoff).last(recalibration.window_days)
        for model, memo in zip(self.forecaster.models, self._memos, strict=True):
            # A model of several days learns one of them from each morning, in turn.
            leads = np.array(model.task.days_ahead)
            turn = history.inputs.ordinals % len(leads)
            aimed = History(history.inputs.aimed(leads[turn]), cutoff)
            curves = track if model is self.forecaster.model else lambda _: None
            model.fit(aimed, FitContext(recalibration.warm, curves, memo))
        self.forecaster.cutoff = cutoff

    def fit_flows(self, cutoff: pd.Timestamp) -> History:
        """Refit the estimator alone, and return the history with its estimates."""
        estimator, flows = self.forecaster.estimator, self.past_flows
        window = self.forecaster.settings.recalibration.window_days
        history = History(self._inputs.take(self._inputs.days < cutoff), cutoff)
        if flows is None:
            flows = walk_forward(estimator, history, window)
        elif len(history) > len(flows):
            since = estimates_by_time(estimator, history.inputs.take(slice(len(flows), None)))
            flows = np.concatenate([flows, since])
        self.past_flows = flows
        estimator.fit(history.last(window))
        if flows is None:
            return history
        earlier = {at: flows[:, i] for i, at in enumerate(history.inputs.rule.times[:-1])}
        return History(history.inputs.with_flows(flows[:, -1], earlier), cutoff)

    def retrace(self, cutoffs: Iterable[pd.Timestamp]) -> None:
        """Estimate past flows as a walk over these cut-offs did, without fitting the model."""
        for cutoff in cutoffs:
            if self.fit_flows(cutoff).inputs.flows is None:
                break

    def forecast(self, window: Window, earlier: list[Arrays], check_rows: bool = False) -> Arrays:
        """The window's calibrated forecasts with their prices, its flow estimates and extras."""
        if window.days.empty:
            return {}
        inputs = self.forecaster.with_flows(self.inputs(window))
        result = self._records(inputs, earlier, check_rows)
        for name, extra in self.forecaster.model.extras(inputs).items():
            result |= nest(f"extras/{name}/{extra.per}", extra.columns)
        return result if inputs.flows is None else result | {"flows": inputs.flows}

    def at_other_stages(self, window: Window, earlier: list[Arrays], first: pd.Timestamp) -> Arrays:
        """The records of the window's days from `first` on, at the stages that are not scored."""
        forecaster, result = self.forecaster, Arrays()
        rule, days = forecaster.scope.rule, Window(max(window.start, first), window.end)
        for minutes in rule.times if days.start <= days.end else ():
            if rule.stage_of(minutes) == rule.stage_of(forecaster.issue_minutes):
                continue
            try:
                result |= self._records(forecaster.with_flows(self.inputs(days, minutes)), earlier)
            except (ModelError, ValueError) as error:  # a user's model may need what is not out
                log.warning("No forecast can be made at %s: %s", clock_of(minutes), error)
        return result

    def _records(self, inputs: Inputs, earlier: list[Arrays], check_rows: bool = False) -> Arrays:
        settings, stage = self.forecaster.settings, inputs.rule.stage_of(inputs.issue_minutes[0])
        recent, result = earlier[-settings.calibration.window_days - settings.horizon :], Arrays()
        for ahead in range(1, settings.horizon + 1):
            aimed, name = inputs.aimed(ahead), record_name(ahead, stage)
            actual = History(aimed, inputs.days[-1] + ahead * DAY).targets()
            check = check_rows and ahead in (1, settings.horizon)
            record = issue(self.forecaster, aimed, record_of(recent, name), actual, check)
            result |= nest(name, record.arrays())
        return result


def _resume(plan: Plan, walk: Walk, folder: RunWriter) -> list[Arrays]:
    results = []
    for window in plan.windows:
        if (result := folder.finished_window(window.start)) is None:
            break
        results.append(result)
    if results:
        log.info("Resuming after %d of %d fits.", len(results), len(plan.windows))
        walk.retrace(window.start for window in plan.windows[: len(results)])
        plan.forecaster.restore(folder.saved_state(plan.windows[len(results) - 1].start))
    return results


def _fitted(
    plan: Plan, walk: Walk, done: int, track: Track, executor: Executor | None
) -> Iterator[Window]:
    """The windows after the first `done`. While one is yielded, the forecaster holds its fit."""
    forecaster, windows = plan.forecaster, plan.windows[done:]
    spread = executor is not None and executor.has_workers and len(windows) > 1
    if spread and forecaster.settings.recalibration.warm and forecaster.model.continues:
        spread = False
        log.warning(
            "Each fit continues from the one before, so all run in this process. "
            "Set recalibration.warm=false to spread them over the executor's workers."
        )
    if executor is None or not spread:
        for window in windows:
            walk.fit(window.start, track)
            yield window
        return
    size = min(-(-len(windows) // (_JOBS_PER_WORKER * executor.workers)), _MOST_FITS_IN_A_JOB)
    stretches = [slice(first, first + size) for first in range(done, len(plan.windows), size)]
    fits = (fit for stretch in executor.map(_fit_stretch, plan, stretches) for fit in stretch)
    for window, (state, curves, read) in zip(windows, fits, strict=True):
        walk.plain.tables_read.update(read)
        forecaster.restore(state)
        for values in curves:
            track(values)
        yield window


def _fit_stretch(
    plan: Plan, stretch: slice
) -> list[tuple[Arrays, list[Mapping[str, float]], set[str]]]:
    """On a worker: the state, the training curves and the tables read of some windows' fits."""
    forecaster = Forecaster(plan.settings, plan.scope)
    walk = Walk(forecaster, plan.dataset, plan.windows[-1].end)
    walk.retrace(window.start for window in plan.windows[: stretch.start])
    fits = []
    for window in plan.windows[stretch]:
        curves: list[Mapping[str, float]] = []
        walk.fit(window.start, curves.append)
        fits.append((forecaster.state(), curves, walk.plain.tables_read))
    return fits
