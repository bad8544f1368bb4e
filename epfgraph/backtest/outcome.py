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
from epfgraph.data.mistaken import mistake_notices
from epfgraph.data.panel import findings_in, unfold
from epfgraph.data.plausibility import describe, leaked_prices
from epfgraph.data.quantities import filled, or_else, profile
from epfgraph.data.resolution import resample
from epfgraph.evaluation.input_metrics import estimate_scores, flow_scores, spike_scores
from epfgraph.evaluation.metrics import quantile_column, score_table
from epfgraph.evaluation.probabilities import SUMMARIES
from epfgraph.features.scale import SCALE_DAYS
from epfgraph.market.calendar import DAY
from epfgraph.models.naive import naive_forecast
from epfgraph.uncertainty.record import Record, record_name, record_names

log = logging.getLogger(__name__)

InputsOf = Callable[[Window], Inputs]


@dataclass(frozen=True)
class Outcome:
    """The forecasts, scores and records of a backtest."""

    forecasts: pd.DataFrame  # of the test period, with a `naive` column
    flows: pd.DataFrame | None
    records: dict[str, Record]  # by `record_name`, as far back as later forecasts need them
    outlook: pd.DataFrame | None  # the forecasts of every lead, under a horizon
    metrics: dict[str, Any]
    extras: dict[str, pd.DataFrame]  # of the test period
    past_flows: np.ndarray | None  # those that the last fit learnt from
    unread: Sequence[str] = ()  # the dataset's tables; worked out only for a run folder


def record_of(results: Sequence[Arrays], name: str) -> Record | None:
    records = [Record(**arrays) for result in results if (arrays := unnest(name, result))]
    return Record.join(records) if records else None


def outcome_of(
    plan: Plan, inputs_of: InputsOf, results: Sequence[Arrays], past_flows: np.ndarray | None
) -> Outcome:
    settings, layout, rule = plan.settings, plan.scope.layout, plan.scope.rule
    minutes, leads = plan.forecaster.issue_minutes, range(1, settings.horizon + 1)
    scored = {ahead: record_name(ahead, rule.stage_of(minutes)) for ahead in leads}
    names = record_names(rule, settings.horizon)
    records = {name: found for name in names if (found := record_of(results, name))}
    record = records.get(scored[1])
    forecasts = _table(plan, inputs_of, record, plan.test)
    naive = forecasts[["time", "zone", "actual", "naive"]].assign(forecast=forecasts["naive"])
    validation = plan.validation and _table(plan, inputs_of, record, plan.validation)
    notices = list(_data_notices(plan, inputs_of, record))
    for notice in notices:
        log.warning(notice)
    metrics = {
        "model": settings.model["name"],
        "information": settings.information,
        "issue_time": settings.issue_time,
        "known_zones": settings.known_zones,
        "simulated": plan.dataset.simulated,
        "hindsight": plan.scope.hindsight(plan.dataset),
        "notices": [*plan.scope.notices(minutes), *notices],
        **score_table(forecasts),
        "naive": {"rule": "yesterday", **score_table(naive)},
        "validation": None if validation is None else score_table(validation),
        "flows": None,
    }
    flows = None
    if plan.test and layout.edges and "flows" in results[-1]:
        days = plan.test.days
        estimated = np.concatenate([result["flows"] for result in results])[-len(days) :]
        flows = flow_table(estimated, days, layout)
        observed = observed_flow_table(plan.dataset, days, layout)
        metrics["flows"] = {"estimator": settings.flows["name"], **flow_scores(flows, observed)}
    outlook = None
    if plan.test and plan.validation and settings.horizon > 1:
        by_lead = {ahead: records[name] for ahead, name in scored.items()}
        outlook, metrics["outlook"] = _outlook(plan, inputs_of, by_lead, plan.test)
    oldest = np.datetime64(plan.windows[-settings.recalibration.keep_fits :][0].start, "D")
    for name, own in records.items():
        first = np.searchsorted(own.days, oldest) - settings.calibration.window_days
        records[name] = own.take(slice(max(first, 0), None))
    extras = extra_tables(results, plan.test.days, layout) if plan.test else {}
    if "spikes" in extras:
        metrics["spikes"] = spike_scores(extras["spikes"], forecasts)
    if plan.test:
        metrics["early_price"] = _early_price_scores(plan, forecasts, plan.test)
        if (estimates := _estimates(plan, inputs_of, plan.test)) is not None:
            extras["estimates"], metrics["estimates"] = estimates, estimate_scores(estimates)
    return Outcome(forecasts, flows, records, outlook, metrics, extras, past_flows)


def _table(
    plan: Plan, inputs_of: InputsOf, record: Record | None, window: Window | None
) -> pd.DataFrame:
    levels = plan.settings.reported_levels
    if window is None or record is None:
        numbers = ["forecast", "actual", *map(quantile_column, levels), *SUMMARIES, "naive"]
        types = {"time": "datetime64[us, UTC]", "zone": "str"} | dict.fromkeys(numbers, "float")
        return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in types.items()})
    rows = record.before(window.end + DAY, len(window.days))
    naive = {"naive": naive_forecast(inputs_of(window))}
    return forecast_table(rows, plan.settings, plan.scope.layout, plan.dataset, naive)


def _outlook(
    plan: Plan, inputs_of: InputsOf, records: dict[int, Record], test: Window
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The test days at every lead, and each lead's scores beside those of two simple rules."""
    tables, found = [], {}
    for ahead, record in records.items():
        sooner = (ahead - 1) * DAY
        inputs = inputs_of(Window(test.start - sooner, test.end - sooner)).aimed(ahead)
        rules = {
            "last_week": naive_forecast(inputs, "last_week"),
            "week_mean": or_else(profile(inputs, "price", 7), naive_forecast(inputs)),
        }
        rows = record.before(test.end + DAY, len(test.days))
        table = forecast_table(rows, plan.settings, plan.scope.layout, plan.dataset, rules)
        found[str(ahead)] = score_table(table) | {name: _mae(table, name) for name in rules}
        tables.append(table.drop(columns=list(rules)).assign(days_ahead=ahead))
    return pd.concat(tables, ignore_index=True), found


def _mae(table: pd.DataFrame, column: str) -> float | None:
    errors = (table[column] - table["actual"]).abs().dropna()
    return float(errors.mean()) if len(errors) else None


def _early_price_scores(plan: Plan, forecasts: pd.DataFrame, test: Window) -> dict[str, Any]:
    """For each zone with an earlier auction: its bare price's MAE, and ours on the same prices."""
    layout, found = plan.scope.layout, {}
    if layout.has("early_price"):
        early = resample(plan.dataset, "early_price", test.start, test.end, layout.resolution)
        for zone in early:
            rows = forecasts[forecasts["zone"] == zone].join(early[zone].rename("early"), "time")
            if len(rows := rows.dropna(subset=["actual", "early"])):
                own, bare = _mae(rows, "forecast"), _mae(rows, "early")
                found[zone] = {"count": len(rows), "mae": bare, "forecast_mae": own}
    return found


def _estimates(plan: Plan, inputs_of: InputsOf, test: Window) -> pd.DataFrame | None:
    """Wind, solar and load as estimated from the weather, beside what was published later."""
    inputs, layout, tables = inputs_of(test), plan.scope.layout, []
    for variable in filter(inputs.makes_up, layout.scopes):
        values = np.stack([inputs.read(variable, 0), filled(inputs, variable, 1)], axis=-1)
        if variable in plan.scope.rule.mixed:  # a vendor's values are no estimates
            plain = plan.scope.inputs(plan.dataset, test.start, test.end)
            values[plain.at(inputs.issue_minutes).due_lags(variable) == 0] = np.nan
        times, by_time = unfold(values, test.days, layout.resolution)
        actual = resample(plan.dataset, variable, test.start, test.end, layout.resolution)
        columns = {
            "time": times.repeat(len(layout.zones)),
            "zone": np.tile(layout.zones, len(times)),
            "variable": variable,
            "estimate": by_time[..., 0].ravel(),
            "persistence": by_time[..., 1].ravel(),
            "published": actual.reindex(columns=list(layout.zones)).to_numpy().ravel(),
        }
        tables.append(pd.DataFrame(columns).dropna(subset="estimate"))
    return pd.concat(tables, ignore_index=True) if tables else None


def _data_notices(plan: Plan, inputs_of: InputsOf, record: Record | None) -> Iterator[str]:
    scope, test = plan.scope, plan.test
    yield from doubts(plan.dataset, scope.layout)
    if scope.layout.visible("early_price") and scope.rule.first_lag("early_price") == 0:
        yield from leaked_prices(plan.dataset.tables, scope.layout.visible("early_price"))
    findings = findings_in(plan.dataset, scope.layout)
    yield from describe(finding for finding in findings if test is None or finding.day <= test.end)
    if test is None or record is None:
        yield from mistake_notices(plan.dataset)  # otherwise among the notices on inputs
        return
    yield from plan.forecaster.model.notices(test.days)
    yield from input_notices(inputs_of(test), plan.dataset)
    rows = record.before(test.end + DAY, len(test.days))
    left_out = scope.is_forecast(test.days) & ~np.isnan(rows.actual) & np.isnan(rows.point)
    if left_out.any():
        zones = np.array(scope.layout.zones)[left_out.any(axis=(0, 2))]
        yield (
            f"Not forecast and not scored: {counted(int(left_out.sum()), 'price')} of "
            f"{some(zones)}, after {SCALE_DAYS} days without any."
        )
