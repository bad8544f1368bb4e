"""The fits of a backtest, made here one after the other or by workers side by side."""

import logging
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from epfgraph.backtest.plan import Plan
from epfgraph.backtest.walk import Walk
from epfgraph.backtest.windows import Window
from epfgraph.common.files import Arrays
from epfgraph.data.dataset import Dataset
from epfgraph.runs.executors.base import Executor
from epfgraph.runs.forecaster import Forecaster
from epfgraph.runs.scope import Scope
from epfgraph.runs.settings import TrainSettings

log = logging.getLogger(__name__)

Log = Callable[[Mapping[str, float]], None]

_JOBS_PER_WORKER = 3
_MOST_FITS_IN_A_JOB = 32  # they share the cost of reading the data, and come back together


class _Backtest(NamedTuple):
    dataset: Dataset
    settings: TrainSettings
    scope: Scope
    windows: list[Window]


class _Fit(NamedTuple):
    state: Arrays
    curves: list[Mapping[str, float]]


def fitted_windows(
    plan: Plan, walk: Walk, done: int, track: Log, executor: Executor | None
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
    shared = _Backtest(plan.dataset, forecaster.settings, forecaster.scope, plan.windows)
    fits = (fit for stretch in executor.map(_fit_stretch, shared, stretches) for fit in stretch)
    for window, fit in zip(windows, fits, strict=True):
        forecaster.restore(fit.state)
        for values in fit.curves:
            track(values)
        yield window


def _fit_stretch(backtest: _Backtest, stretch: slice) -> list[_Fit]:
    forecaster, windows = Forecaster(backtest.settings, backtest.scope), backtest.windows
    walk = Walk(forecaster, backtest.dataset, windows[-1].end)
    if "flows" in forecaster.model.uses:  # each earlier estimator gave some training days' flows
        for window in windows[: stretch.start]:
            walk.fit_flows(window.start)
    fits = []
    for window in windows[stretch]:
        curves: list[Mapping[str, float]] = []
        walk.fit(window.start, curves.append)
        fits.append(_Fit(forecaster.state(), curves))
    return fits
