"""The windows of a finished backtest as tables, scores and notices."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.backtest.gaps import input_notices
from epfgraph.backtest.plan import Plan
from epfgraph.backtest.tables import extra_tables, flow_table, forecast_table, observed_flow_table
from epfgraph.backtest.windows import Window
from epfgraph.common.files import Arrays, unnest
from epfgraph.common.wording import counted, some
from epfgraph.data.declarations import doubts
from epfgraph.data.information import Inputs
from epfgraph.evaluation.flow_metrics import flow_scores
from epfgraph.evaluation.metrics import quantile_column, score_table
from epfgraph.evaluation.spikes import spike_scores
from epfgraph.features.scale import SCALE_DAYS
from epfgraph.market.calendar import DAY
from epfgraph.models.naive import naive_forecast
from epfgraph.runs.record import Record

log = logging.getLogger(__name__)

InputsOf = Callable[[Window], Inputs]


@dataclass(frozen=True)
class Outcome:
    forecasts: pd.DataFrame  # of the test period, with a `naive` column
    flows: pd.DataFrame | None
    record: Record | None  # as far back as later forecasts need it
    metrics: dict[str, Any]
    extras: dict[str, pd.DataFrame]  # of the test period
    past_flows: np.ndarray | None  # those that the last fit learnt from


def record_of(results: Sequence[Arrays]) -> Record | None:
    records = [Record(**unnest("record", result)) for result in results if result]
    return Record.join(records) if records else None


def outcome_of(
    plan: Plan, inputs_of: InputsOf, results: Sequence[Arrays], past_flows: np.ndarray | None
) -> Outcome:
    settings, layout, record = plan.settings, plan.scope.layout, record_of(results)
    forecasts = _table(plan, inputs_of, record, plan.test)
    naive = forecasts[["time", "zone", "actual", "naive"]].assign(forecast=forecasts["naive"])
    validation = plan.validation and _table(plan, inputs_of, record, plan.validation)
    notices = list(_data_notices(plan, inputs_of, record))
    for notice in notices:
        log.warning(notice)
    metrics = {
        "model": settings.model["name"],
        "information": settings.information,
        "known_zones": settings.known_zones,
        "simulated": plan.dataset.simulated,
        "hindsight": plan.scope.hindsight(plan.dataset),
        "notices": [*plan.scope.notices(), *notices],
        **score_table(forecasts),
        "naive": {"rule": "yesterday", **score_table(naive)},
        "validation": None if validation is None else score_table(validation),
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
    return Outcome(forecasts, flows, record, metrics, extras, past_flows)


def _table(
    plan: Plan, inputs_of: InputsOf, record: Record | None, window: Window | None
) -> pd.DataFrame:
    levels = plan.settings.levels
    if window is None or record is None:
        numbers = ["forecast", "actual", *map(quantile_column, levels), "naive"]
        types = {"time": "datetime64[us, UTC]", "zone": "str"} | dict.fromkeys(numbers, "float")
        return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in types.items()})
    rows = record.before(window.end + DAY, len(window.days))
    naive = {"naive": naive_forecast(inputs_of(window))}
    return forecast_table(rows, levels, plan.scope.layout, plan.dataset, naive)


def _data_notices(plan: Plan, inputs_of: InputsOf, record: Record | None) -> Iterator[str]:
    scope, test = plan.scope, plan.test
    yield from doubts(plan.dataset, scope.layout)
    if test is None or record is None:
        return
    yield from input_notices(inputs_of(test), plan.dataset)
    rows = record.before(test.end + DAY, len(test.days))
    left_out = scope.is_forecast(test.days) & ~np.isnan(rows.actual) & np.isnan(rows.point)
    if left_out.any():
        zones = np.array(scope.layout.zones)[left_out.any(axis=(0, 2))]
        yield (
            f"Not forecast and not scored: {counted(int(left_out.sum()), 'price')} of "
            f"{some(zones)}, after {SCALE_DAYS} days without any."
        )
