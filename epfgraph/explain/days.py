"""Explaining a run's forecasts, each with the fit that made it."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epfgraph.backtest.forecaster import Forecaster
from epfgraph.backtest.freshness import DayInputs, day_inputs
from epfgraph.common.errors import DataError
from epfgraph.common.progress import track
from epfgraph.common.wording import some
from epfgraph.data.dataset import Dataset
from epfgraph.explain.attributions import Attributions, DayAttribution
from epfgraph.explain.game import Game
from epfgraph.explain.methods import METHODS
from epfgraph.explain.periods import largest_by_period
from epfgraph.explain.players import Player, variable_and_lag

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Effort:
    method: str  # one of METHODS
    evaluations: int
    by_period: int = 0  # how many of each day's largest inputs are split by their period
    hour_maps: int = 0  # the same for variables and lags, on the first day


@dataclass(frozen=True)
class Explained:
    attributions: Attributions
    hour_maps: dict[Player, np.ndarray]  # of the first day, [input period, zone, period]
    notices: list[str]


def explain_days(
    fit_for: Callable[[pd.Timestamp], Forecaster],
    dataset: Dataset,
    days: pd.DatetimeIndex,
    zones: Sequence[str],
    effort: Effort,
) -> Explained:
    """A day on which none of the zones is forecast is skipped, unless that leaves none."""
    scope = fit_for(days[0]).scope
    if len(days) > 1:
        day_inputs(scope, dataset, days[-1])  # a range that runs past the data fails at once
    found: list[DayAttribution] = []
    hour_maps, notices, skipped = {}, {}, {}
    for day in track(list(days), "Explaining days") if len(days) > 1 else days:
        try:
            known = day_inputs(scope, dataset, day)
            own_zones = forecast_zones(known, zones)
        except DataError as error:
            skipped[f"{day:%Y-%m-%d}"] = error
            continue
        game = Game(fit_for(day), known.inputs, own_zones)
        outcome = METHODS[effort.method](game, effort.evaluations)
        if not found:
            hour_maps = largest_by_period(game, outcome, variable_and_lag, effort.hour_maps)
        split = largest_by_period(game, outcome, lambda player: player, effort.by_period)
        found.append(DayAttribution.of(game, outcome, split))
        if known.notices:
            notices[f"{day:%Y-%m-%d}"] = known.notices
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


def forecast_zones(known: DayInputs, zones: Sequence[str]) -> list[str]:
    """Those of the zones that get a forecast on the day. Raises DataError if none does."""
    inputs = known.inputs
    early = inputs.rule.cleared_early(inputs.layout, inputs.days)[0]
    without = {*known.stale_zones, *np.array(inputs.layout.zones)[early]}
    if kept := [zone for zone in zones if zone not in without]:
        return kept
    raise DataError(
        f"{some(zones)} has no forecast for {inputs.days[0]:%Y-%m-%d}: its price is an input that "
        "day, or has been missing for a week. Choose another zone or day."
    )
