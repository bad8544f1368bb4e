"""Fit and backtest a model."""

import logging
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from epfgraph.backtest.guards import change_when_stored
from epfgraph.backtest.outcome import Outcome
from epfgraph.backtest.plan import Plan
from epfgraph.backtest.verdict import (
    narrow_intervals,
    poor_scores,
    short_history,
    unread_notice,
    unstored_notice,
)
from epfgraph.backtest.walk import backtest
from epfgraph.common.process import sharing_cores
from epfgraph.data.dataset import Dataset
from epfgraph.runs.executors.base import Executor, build_executor
from epfgraph.runs.folder import (
    EXTRAS,
    FLOWS,
    FORECASTS,
    NAIVE,
    OUTLOOK,
    REPORT,
    as_begun,
    claim,
    describe,
)
from epfgraph.runs.labels import information_label, tuning_facts, tuning_notice
from epfgraph.runs.run import Run, RunWriter
from epfgraph.runs.settings import TrainSettings
from epfgraph.runs.trackers.base import Tracker, build_tracker
from epfgraph.settings.plugins import targets
from epfgraph.workflows.experiment import Data, open_data, output_folder, settings_tree

log = logging.getLogger(__name__)


class Prepared(NamedTuple):
    """A run that is checked and planned, and has not touched its folder yet."""

    plan: Plan
    config: dict[str, Any]  # as in config.yaml
    folder: Path
    tracker: Tracker
    executor: Executor


def train(data: Data = None, overrides: Mapping[str, Any] | None = None, **settings: Any) -> Run:
    """Backtest a model and write its run folder. An unfinished run resumes.

    Args:
        data: A dataset or its folder. Without it the simulated market is used.
        overrides: Settings whose names have dots, such as `{"model.width": 64}`.
        **settings: Those of the command line, such as `model="gnn"`, `information="strict"` or
            `test=("2024-07-01", "2024-12-31")`.

    Returns:
        The finished run, with its forecasts and scores.
    """
    return train_from(settings_tree("train", data, overrides, settings), data)


def train_from(tree: Mapping[str, Any], data: Data = None) -> Run:
    """`train` for settings that are already composed."""
    plan, config, path, tracker, executor = prepare(tree, partial(open_data, data))
    folder = RunWriter(path)
    with claim(folder.path, config):
        if notice := tuning_notice(tuning_facts(folder.config)):
            log.warning(notice)
        if folder.is_finished:
            log.info("%s already holds this run.", folder.path)
        else:
            _announce(plan)
            with executor, sharing_cores():
                _fill(folder, plan, tracker, executor)
        run = Run(folder.path, allow_import=targets(config))
        if not (run.path / REPORT).exists():
            from epfgraph.report.run_page import write_run_page  # plotly is slow to import

            write_run_page(run)
    return run


def prepare(tree: Mapping[str, Any], open_dataset: Callable[[TrainSettings], Dataset]) -> Prepared:
    """Check and plan a run. Every run begins here, whether or not a worker will carry it out."""
    settings = TrainSettings.parse(as_begun(tree))
    tracker, executor = build_tracker(settings.logger), build_executor(settings.executor)
    plan = Plan.of(open_dataset(settings), settings)
    config = describe(plan.forecaster.settings.model_dump(mode="json"), plan.dataset)
    folder = output_folder(config, settings.model["name"], settings.flows["name"])
    return Prepared(plan, config, folder, tracker, executor)


def _announce(plan: Plan) -> None:
    settings, scope = plan.forecaster.settings, plan.forecaster.scope
    known = f", knowing {', '.join(scope.rule.known_zones)}" if scope.rule.known_zones else ""
    log.info(
        "%s on %s: %d zone(s) at %s, information=%s%s, %s.",
        *(settings.model["name"], plan.dataset.name, len(scope.zones), settings.resolution),
        *(
            information_label(dict(settings)),
            known,
            f"test {plan.test}" if plan.test else "fitted on all data",
        ),
    )
    if unused := [s for s in ("flows", "features", "seed") if s not in plan.forecaster.model.uses]:
        log.info("%s has no use for the settings %s.", settings.model["name"], ", ".join(unused))


def _verdict(plan: Plan, outcome: Outcome, has_own_code: bool) -> list[str]:
    notices = list(poor_scores(outcome.metrics))
    notices += narrow_intervals(outcome.metrics, len(plan.test.days) if plan.test else 0)
    if has_own_code:  # our tests do this for the built-in models
        change = change_when_stored(plan.forecaster, plan.dataset)
        notices += unstored_notice(plan.settings.model["name"], change)
    if plan.forecaster.model.state():  # one that learns nothing needs no history
        notices += short_history(plan.settings, plan.dataset, plan.forecaster.cutoff)
    for notice in notices:
        log.warning(notice)
    for notice in unread_notice(plan.settings.model["name"], outcome.unread):
        log.info(notice)
        notices.append(notice)
    return notices


def _fill(folder: RunWriter, plan: Plan, tracker: Tracker, executor: Executor) -> None:
    tracker.start(folder.path, folder.config)
    try:
        outcome = backtest(plan, folder, tracker.log, executor, every_stage=True)
        forecasts = outcome.forecasts.drop(columns="naive")
        tables = {FORECASTS: forecasts, NAIVE: outcome.forecasts[["time", "zone", "naive"]]}
        if outcome.flows is not None:
            tables[FLOWS] = outcome.flows
        if outcome.outlook is not None:
            tables[OUTLOOK] = outcome.outlook
        tables |= {f"{EXTRAS}/{name}.parquet": table for name, table in outcome.extras.items()}
        for table in tables.values():
            table.attrs = {
                "information": information_label(outcome.metrics),
                "simulated": outcome.metrics["simulated"],
            }
        metrics = outcome.metrics | tuning_facts(folder.config)
        verdict = _verdict(plan, outcome, has_own_code="+" in folder.config.get("code", ""))
        metrics["notices"] = [*metrics["notices"], *verdict]
        folder.finish(tables, outcome.records, metrics)
        tracker.summarise(metrics, forecasts)
    finally:
        tracker.close(failed=not folder.is_finished)
