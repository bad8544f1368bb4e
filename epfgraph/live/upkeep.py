"""The fit that the daily job forecasts with. New ones go into the store, never into the run."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from epfgraph.backtest.plan import Plan
from epfgraph.backtest.walk import Walk, backtest
from epfgraph.backtest.windows import fit_days
from epfgraph.common.files import Arrays, nest, unnest
from epfgraph.data.dataset import Dataset
from epfgraph.ingest.fetching.sites import LEADS
from epfgraph.live.day import Pasts
from epfgraph.live.freshness import day_inputs
from epfgraph.live.store import Store
from epfgraph.live.tracks import Version
from epfgraph.market.calendar import DAY, day_start
from epfgraph.runs.forecaster import Forecaster
from epfgraph.runs.settings import Period, TrainSettings
from epfgraph.uncertainty.record import Record, record_name, record_names

log = logging.getLogger(__name__)


def ready_for(
    day: pd.Timestamp, version: Version, dataset: Dataset, store: Store, minutes: int | None = None
) -> tuple[Forecaster, Pasts]:
    """A fit that is not overdue and has not seen `day`, and each lead's errors at that time."""
    run, settings = version.run, version.settings
    if stored := store.fit(version, day) or {}:
        forecaster = Forecaster.from_state(settings, unnest("fit", stored))
        names = record_names(forecaster.scope.rule, settings.horizon)
        seeds = {
            name: Record(**kept) for name in names if (kept := unnest(_seed_name(name), stored))
        }
    else:
        # Under another set the run's own fit only lends its settings, whatever it has seen.
        usable = run.settings.information == version.information
        forecaster = run.forecaster(day if usable else None)
        names = record_names(forecaster.scope.rule, settings.horizon)
        seeds = {name: record for name, key in names.items() if (record := run.record(*key))}
    untrained = forecaster.scope.rule.name != version.information
    if untrained or _has_aged(forecaster, day):
        day_inputs(forecaster.scope, dataset, day)  # refuses stale data before a long fit
        past = _before(day, dataset)
        first, cutoff = past.price_days[0], past.price_days[1] + DAY
        if untrained:
            forecaster, seeds, flows = _first_fit(forecaster, version, past)
            store.save_fit(version, forecaster.cutoff, _kept(forecaster, seeds, flows, first))
        elif _is_due(forecaster, past, cutoff):
            flows = _refit(forecaster, past, cutoff, unnest(f"flows/{first:%Y-%m-%d}", stored))
            store.save_fit(version, forecaster.cutoff, _kept(forecaster, seeds, flows, first))
    # The newest outlooks are of days whose prices are not out, so they do not fill the window.
    mornings = settings.calibration.window_days + settings.horizon - 1
    rule = forecaster.scope.rule
    stage = rule.stage_of(minutes or rule.issue_minutes)
    own = store.records(version.at(stage), forecaster.scope.layout, day, mornings)
    return forecaster, {
        ahead: _joined(seeds.get(record_name(ahead, stage)), own.get(ahead))
        for ahead in range(1, settings.horizon + 1)
    }


def _kept(
    forecaster: Forecaster, seeds: dict[str, Record], flows: np.ndarray | None, first: pd.Timestamp
) -> Arrays:
    arrays = nest("fit", forecaster.state())
    for name, seed in seeds.items():
        arrays |= nest(_seed_name(name), seed.arrays())
    if flows is not None:  # under their first day, as another history cannot go on from them
        arrays[f"flows/{first:%Y-%m-%d}/past"] = flows
    return arrays


def _seed_name(record: str) -> str:
    return record.replace("record", "seed")


def _before(day: pd.Timestamp, dataset: Dataset) -> Dataset:
    """What a fit for `day` learns from. Its last mornings knew the weather of later days."""
    past = dataset.through(day - DAY)
    weather = {
        name: dataset.tables[name].loc[: day_start(day + (lead - 1) * DAY)]
        for name, (_, lead) in LEADS.items()
        if lead > 1 and name in dataset.tables
    }
    return replace(past, tables={**past.tables, **weather}) if weather else past


def _first_fit(
    trained: Forecaster, version: Version, past: Dataset
) -> tuple[Forecaster, dict[str, Record], np.ndarray | None]:
    log.warning(
        "%s was trained with information=%s, and its scores do not hold for information=%s. "
        "Fitting its settings under that set on %d days; the store keeps the fit.",
        *(version.run.path, trained.scope.rule.name, version.information),
        len(past.days_with_prices),
    )
    plan = Plan.of(past, _settings_under(version, trained, past))
    outcome = backtest(plan, every_stage=True)
    return plan.forecaster, outcome.records, outcome.past_flows


def _settings_under(version: Version, trained: Forecaster, past: Dataset) -> TrainSettings:
    """The run's settings for a fit on all data, without what its own set made of the defaults."""
    settings, scope = trained.settings, trained.scope
    zones = [zone for zone in scope.layout.zones if zone in past.zones]
    known = [zone for zone in scope.rule.known_zones if zone in zones]
    everywhere = {*scope.zones, *scope.rule.known_zones} == set(scope.layout.zones)
    by_default = "early" in (version.information, scope.rule.name)
    changes = {
        "information": version.information,
        "issue_time": None,
        "data": settings.data.model_copy(update={"zones": zones}),
        "zones": None if everywhere else [zone for zone in scope.zones if zone in zones],
        "known_zones": None if by_default else known,
        "test": None,
        "validation": Period(start=None, end=None),
    }
    return settings.model_copy(update=changes)


def _has_aged(forecaster: Forecaster, day: pd.Timestamp) -> bool:
    every_days = forecaster.settings.recalibration.every_days
    return bool(every_days and (day - forecaster.cutoff).days >= every_days)


def _is_due(forecaster: Forecaster, past: Dataset, cutoff: pd.Timestamp) -> bool:
    """Whether enough new days of prices have come in."""
    schedule = forecaster.settings.recalibration
    if not _has_aged(forecaster, cutoff):
        return False
    days, needed = len(past.days_with_prices), forecaster.model.least_history
    if days < needed:
        log.warning(
            "Recalibration is due, but needs %d days of prices and %s has %d. Going on with the "
            "fit of %s. Add the earlier history.",
            *(needed, past.name, days, forecaster.cutoff.date()),
        )
        return False
    log.info("Recalibrating on %d days of prices.", min(days, schedule.window_days or days))
    return True


def _refit(
    forecaster: Forecaster, past: Dataset, cutoff: pd.Timestamp, kept: Arrays
) -> np.ndarray | None:
    """Take the backtest's next step. Returns the flow estimates that the fit learnt from."""
    walk = Walk(forecaster, past, cutoff)
    if kept:
        flows = kept["past"]  # before version 0.4 without an axis for the time of issue
        walk.past_flows = flows if flows.ndim == 4 else flows[:, None]
    else:
        earlier = fit_days(forecaster.settings, forecaster.cutoff)
        walk.retrace(day for day in earlier if day > past.price_days[0])
    walk.fit(cutoff)
    return walk.past_flows


def _joined(seed: Record | None, own: Record | None) -> Record | None:
    """The errors of the backtest, giving way to the job's own."""
    if seed is None or own is None:
        return seed or own
    record = Record.join([own, seed])
    return record.take(np.unique(record.days, return_index=True)[1])
