"""Walking forward through a dataset: fit for a cut-off, forecast the days after it, and so on."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from epfgraph.backtest.calibration import issue
from epfgraph.backtest.windows import Window
from epfgraph.data.dataset import Dataset
from epfgraph.data.information import History, Inputs
from epfgraph.flows.walk import walk_forward
from epfgraph.market.calendar import DAY
from epfgraph.models.base import FitContext
from epfgraph.runs.forecaster import Forecaster
from epfgraph.runs.record import Record


class Walk:
    """Cut-offs must ascend. The flow estimate of every training day is out of sample."""

    def __init__(self, forecaster: Forecaster, dataset: Dataset, last_day: pd.Timestamp) -> None:
        self.forecaster = forecaster
        self._inputs = forecaster.scope.inputs(dataset, dataset.price_days[0], last_day)
        self._flows: np.ndarray | None = None
        self._estimated_days = 0
        self._memo: dict[object, object] = {}

    def inputs(self, window: Window) -> Inputs:
        return self._inputs.take(self._inputs.days.isin(window.days))

    def fit_flows(self, cutoff: pd.Timestamp) -> History:
        """Refit the estimator alone, and return the history with its estimates."""
        estimator = self.forecaster.estimator
        history = History(self._inputs.take(self._inputs.days < cutoff), cutoff)
        if not self._estimated_days:
            self._flows = walk_forward(estimator, history)
        elif self._flows is not None and len(history) > self._estimated_days:
            since = estimator.estimate(history.inputs.take(slice(self._estimated_days, None)))
            self._flows = np.concatenate([self._flows, since])
        self._estimated_days = len(history)
        estimator.fit(history)
        return History(history.inputs.with_flows(self._flows), cutoff)

    def fit(
        self, cutoff: pd.Timestamp, log: Callable[[Mapping[str, float]], None] = lambda _: None
    ) -> None:
        recalibration = self.forecaster.settings.recalibration
        history = self.fit_flows(cutoff).last(recalibration.window_days)
        self.forecaster.model.fit(history, FitContext(recalibration.warm, log, self._memo))
        self.forecaster.cutoff = cutoff

    def forecast(self, window: Window, past: Record | None) -> tuple[Record, Inputs]:
        """The window's forecasts with their prices, and its inputs with their flow estimates."""
        inputs = self.forecaster.with_flows(self.inputs(window))
        actual = History(inputs, window.end + DAY).targets()
        return issue(self.forecaster, inputs, past, actual), inputs
