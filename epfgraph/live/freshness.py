"""The inputs of one delivery day: which are late or missing, and whether they are too stale."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epfgraph.backtest.gaps import input_notices
from epfgraph.common.errors import DataError
from epfgraph.data.dataset import Dataset
from epfgraph.data.declarations import with_declarations
from epfgraph.data.derived import FILL_DAYS
from epfgraph.data.information import Inputs
from epfgraph.features.scale import SCALE_DAYS
from epfgraph.market.calendar import DAY, delivery_days
from epfgraph.runs.scope import Scope

# Beyond this, gaps are no longer filled and a model has no recent price to go by.
STALE_AFTER_DAYS = FILL_DAYS


@dataclass(frozen=True)
class DayInputs:
    inputs: Inputs  # one row, without flows
    stale_zones: tuple[str, ...]  # asked for, but their prices are too old to forecast from
    notices: tuple[str, ...]  # a sentence for each input that is late, missing or changed


def day_inputs(scope: Scope, dataset: Dataset, day: pd.Timestamp) -> DayInputs:
    """What a fit with this scope reads for `day`. Raises DataError if every zone is stale."""
    inputs = scope.inputs(dataset, day, day)
    has_prices = np.stack(
        [~np.isnan(inputs.read("price", lag)[0]).all(axis=-1) for lag in range(1, SCALE_DAYS + 1)]
    )
    fresh = np.array(scope.layout.zones)[has_prices[:STALE_AFTER_DAYS].any(axis=0)]
    stale = tuple(zone for zone in scope.zones if zone not in fresh)
    if stale == scope.zones:
        raise _too_stale(scope, dataset, day)
    notices = [
        *scope.notices(),
        *_declared_otherwise(scope, dataset),
        *input_notices(inputs, dataset),
    ]
    if (days := int(has_prices.any(axis=1).sum())) < SCALE_DAYS - STALE_AFTER_DAYS:
        notices.append(f"Only {days} of the last {SCALE_DAYS} days have prices. Add earlier ones.")
    if stale:
        notices.append(f"Not forecast, without a price for {STALE_AFTER_DAYS} days: {_all(stale)}.")
    return DayInputs(inputs, stale, tuple(notices))


def _declared_otherwise(scope: Scope, dataset: Dataset) -> Iterator[str]:
    trained = scope.rule
    declared = with_declarations(trained, dataset, scope.layout)
    for variable in scope.layout.scopes:
        if variable in scope.layout.own_variables and variable not in declared.availability:
            continue
        then, now = trained.first_lag(variable), declared.first_lag(variable)
        if now != then:
            yield (
                f"{variable} is known through {_relative(now)} in {dataset.name}, but the model "
                f"learnt from it through {_relative(then)}. It reads no later than "
                f"{_relative(max(then, now))}. Train on this dataset to make them agree."
            )


def _too_stale(scope: Scope, dataset: Dataset, day: pd.Timestamp) -> DataError:
    prices = dataset.prices.reindex(columns=list(scope.zones)).dropna(how="all")
    if prices.empty:
        return DataError(
            f"{dataset.name} has no prices of the zones that the model forecasts: "
            f"{_all(scope.zones)}. Give the dataset that it was trained on, or a newer copy."
        )
    days = delivery_days(pd.DatetimeIndex(prices.index))
    if days[0] >= day:
        return DataError(
            f"{dataset.name} has no prices before {day:%Y-%m-%d}: they begin on "
            f"{days[0]:%Y-%m-%d}. Add earlier ones, or choose a later day."
        )
    last = days[days < day][-1]
    return DataError(
        f"{dataset.name} is too stale to forecast {day:%Y-%m-%d}: its latest prices are of "
        f"{last:%Y-%m-%d}, and may be at most {STALE_AFTER_DAYS} days older. Add newer ones with "
        f"`epfgraph fetch` or `epfgraph import`, or choose the day {last + DAY:%Y-%m-%d}."
    )


def _relative(lag: int) -> str:
    return f"D-{lag}" if lag else "D"


def _all(names: Sequence[str] | np.ndarray) -> str:
    return ", ".join(names)
