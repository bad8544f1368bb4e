"""Explaining a run's forecasts, each with the fit that made it."""

import logging
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from epfgraph.common.errors import DataError, SettingsError
from epfgraph.common.progress import track
from epfgraph.common.threads import thread_count
from epfgraph.common.wording import some
from epfgraph.data.dataset import Dataset
from epfgraph.explain.attributions import Attributions, DayAttribution
from epfgraph.explain.game import Game
from epfgraph.explain.methods import METHODS
from epfgraph.explain.periods import largest_by_period
from epfgraph.explain.players import Player, variable_and_lag
from epfgraph.live.freshness import DayInputs, day_inputs
from epfgraph.runs.executors.base import SERIAL, build_executor
from epfgraph.runs.forecaster import Forecaster
from epfgraph.settings.presets import preset

log = logging.getLogger(__name__)

_DAYS_FOR_A_WORKER = 10  # fewer would not pay for its start
_MOST_WORKERS = 4  # each takes about 1 GB for a network on all of Europe


@dataclass(frozen=True)
class Effort:
    """How to explain each day, and how many forecasts that may take."""

    method: str  # one of METHODS
    evaluations: int
    by_period: int = 0  # how many of each day's largest inputs are split by their period
    hour_maps: int = 0  # the same for variables and lags, on the first day


@dataclass(frozen=True)
class Explained:
    """The contributions, hour maps and notices of all days."""

    attributions: Attributions
    hour_maps: dict[Player, np.ndarray]  # of the first day, [input period, zone, period]
    notices: list[str]


class Job(NamedTuple):
    """What it takes to explain any day. `fit_for` must be able to travel to a worker."""

    fit_for: Callable[[pd.Timestamp], Forecaster]
    dataset: Dataset
    zones: Sequence[str]
    effort: Effort


class _Day(NamedTuple):
    """What a worker returns for one day."""

    attribution: DayAttribution
    hour_maps: dict[Player, np.ndarray]
    notices: tuple[str, ...]


def explain_days(job: Job, days: pd.DatetimeIndex) -> Explained:
    """A day on which none of the zones is forecast is skipped, unless that leaves none.

    A long range is shared among worker processes.
    """
    if len(days) > 1:  # a range that runs past the data fails at once
        day_inputs(job.fit_for(days[0]).scope, job.dataset, days[-1])
    found: list[DayAttribution] = []
    hour_maps: dict[Player, np.ndarray] = {}
    notices, skipped = {}, {}
    results = _each_day(job, list(days))
    shown = track(list(days), "Explaining days") if len(days) > 1 else days
    with closing(results):
        for day, result in zip(shown, results, strict=True):
            if isinstance(result, DataError):
                skipped[f"{day:%Y-%m-%d}"] = result
                continue
            found.append(result.attribution)
            hour_maps |= result.hour_maps
            if result.notices:
                notices[f"{day:%Y-%m-%d}"] = result.notices
    if not found:
        raise next(iter(skipped.values()))
    lines = list(next(iter(notices.values()), ()))
    if len(notices) > 1:
        lines.append(f"Inputs are also late or missing for {some(list(notices)[1:])}.")
    if skipped:
        lines.append(f"There is no forecast to explain for {some(skipped)}.")
    for line in lines:
        log.warning(line)
    return Explained(Attributions(found), hour_maps, lines)


def _each_day(job: Job, days: list[pd.Timestamp]) -> Generator[_Day | DataError, None, None]:
    """Only the first day that has a forecast gets hour maps."""
    while days:
        yield (first := _explain_day(job, days.pop(0)))
        if isinstance(first, _Day):
            break
    settings: Mapping[str, object] = SERIAL
    if (workers := min(thread_count(), len(days) // _DAYS_FOR_A_WORKER, _MOST_WORKERS)) > 1:
        settings = preset("executor", "processes") | {"workers": workers}
    with build_executor(settings) as executor:
        plain = job._replace(effort=replace(job.effort, hour_maps=0))
        yield from executor.map(_explain_day, plain, days)


def _explain_day(job: Job, day: pd.Timestamp) -> _Day | DataError:
    forecaster, effort = job.fit_for(day), job.effort
    try:
        known = day_inputs(forecaster.scope, job.dataset, day, minutes=forecaster.issue_minutes)
        zones = forecast_zones(known, job.zones)
    except DataError as error:
        return error
    game = Game(forecaster, known.inputs, zones)
    if forecaster.model.is_costly:
        if effort.by_period:
            raise SettingsError(
                f"{forecaster.model.options.name} is too slow to be explained by period. "
                "Leave out --by-period."
            )
        effort = replace(effort, hour_maps=0)
    outcome = METHODS[effort.method](game, effort.evaluations)
    maps = largest_by_period(game, outcome, variable_and_lag, effort.hour_maps)
    split = largest_by_period(game, outcome, lambda player: player, effort.by_period)
    return _Day(DayAttribution.of(game, outcome, split), maps, known.notices)


def forecast_zones(known: DayInputs, zones: Sequence[str]) -> list[str]:
    """Those of the zones that get a forecast on the day. Raises DataError if none does."""
    inputs = known.inputs
    early = inputs.rule.cleared_early(inputs.layout, inputs.days, inputs.issue_minutes)[0]
    without = {*known.stale_zones, *np.array(inputs.layout.zones)[early]}
    if kept := [zone for zone in zones if zone not in without]:
        return kept
    raise DataError(
        f"{some(zones)} has no forecast for {inputs.days[0]:%Y-%m-%d}: its price is an input that "
        "day, or has been missing for a week. Choose another zone or day."
    )
