"""The inputs of one delivery day: which are late or missing, and whether they are too stale."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epfgraph.common.errors import DataError
from epfgraph.data.dataset import Dataset
from epfgraph.data.derived import FILL_DAYS
from epfgraph.data.information import MAX_LAG, Inputs
from epfgraph.data.variables import VARIABLES, WIND_PARTS
from epfgraph.features.scale import SCALE_DAYS
from epfgraph.market.calendar import DAY, day_start, delivery_days
from epfgraph.runs.scope import Scope

# Beyond this, gaps are no longer filled and a model has no recent price to go by.
STALE_AFTER_DAYS = FILL_DAYS

# How old a value that holds until the next may be: a long weekend for fuels.
_USUAL_AGE_DAYS = {"gas_price": 4, "carbon_price": 4, "installed_capacity": 366}
_EVERY_ZONE_HAS = ("price", "load_forecast")
_MOST_NAMED = 6


@dataclass(frozen=True)
class DayInputs:
    inputs: Inputs  # one row, without flows
    stale_zones: tuple[str, ...]  # asked for, but their prices are too old to forecast from
    notices: tuple[str, ...]  # a sentence for each input that is late, missing or changed


def day_inputs(scope: Scope, dataset: Dataset, day: pd.Timestamp) -> DayInputs:
    """What a fit with this scope reads for `day`. Raises DataError if every zone is stale."""
    dataset, changed = _as_declared(scope, dataset, day)
    inputs = scope.inputs(dataset, day, day)
    has_prices = np.stack(
        [~np.isnan(inputs.read("price", lag)[0]).all(axis=-1) for lag in range(1, SCALE_DAYS + 1)]
    )
    fresh = np.array(scope.layout.zones)[has_prices[:STALE_AFTER_DAYS].any(axis=0)]
    stale = tuple(zone for zone in scope.zones if zone not in fresh)
    if stale == scope.zones:
        raise _too_stale(scope, dataset, day)
    notices = [*changed, *_early_prices(inputs)]
    for variable in scope.layout.scopes:
        notices += _late(inputs, dataset, variable)
    if (days := int(has_prices.any(axis=1).sum())) < SCALE_DAYS - STALE_AFTER_DAYS:
        notices.append(f"Only {days} of the last {SCALE_DAYS} days have prices. Add earlier ones.")
    if stale:
        notices.append(f"Not forecast, without a price for {STALE_AFTER_DAYS} days: {_all(stale)}.")
    return DayInputs(inputs, stale, tuple(notices))


def _as_declared(scope: Scope, dataset: Dataset, day: pd.Timestamp) -> tuple[Dataset, list[str]]:
    """The dataset without what it declares unknown, although the fit had it in time."""
    trained, declared = scope.rule, replace(scope.rule, availability=dataset.metadata.availability)
    tables, notices = dict(dataset.tables), []
    for variable in scope.layout.scopes:
        if variable not in VARIABLES and variable not in declared.availability:
            tables.pop(variable, None)
            continue
        then, now = trained.first_lag(variable), declared.first_lag(variable)
        if now != then:
            notices.append(
                f"{variable} is known through {_relative(now)} in {dataset.name}, but the model "
                f"learnt from it through {_relative(then)}. It reads no later than "
                f"{_relative(max(then, now))}. Train on this dataset to make them agree."
            )
        if now > then:
            end = day_start(day - (now - 1) * DAY)
            tables |= {n: t[t.index < end] for n, t in _tables(dataset, variable).items()}
    untouched = not notices and len(tables) == len(dataset.tables)
    return dataset if untouched else replace(dataset, tables=tables), notices


def _early_prices(inputs: Inputs) -> Iterator[str]:
    cleared = inputs.rule.cleared_early(inputs.layout, inputs.days)[0]
    lacking = cleared & np.isnan(inputs.read("price", 0)[0]).any(axis=-1)
    if lacking.any():
        yield (
            f"Late: price of {_all(np.array(inputs.layout.zones)[lacking])} for "
            f"{inputs.days[0]:%Y-%m-%d} itself, which this model relies on. One that is trained "
            "with information=early does without."
        )


def _late(inputs: Inputs, dataset: Dataset, variable: str) -> Iterator[str]:
    tables, columns = _tables(dataset, variable), inputs.layout.columns(variable)
    expected = {column for column in columns if (variable, column) not in inputs.layout.hidden}
    if not tables:
        if expected:
            yield f"Missing: {variable}, which the model was trained with."
        return
    if variable not in _EVERY_ZONE_HAS and inputs.layout.scope(variable) != "index":
        # Many zones and borders never publish a series, and the model knows them without it.
        expected &= {column for table in tables.values() for column in table}
    due = inputs.days[0] - inputs.first_lag(variable) * DAY
    if variable in _USUAL_AGE_DAYS:
        latest = _latest_values(tables[variable], columns, due)
    else:
        latest = _latest_whole_days(inputs, variable)
    late = defaultdict(list)
    for column, last in zip(columns, latest, strict=True):
        in_time = last is not None and (due - last).days <= _USUAL_AGE_DAYS.get(variable, 0)
        if column in expected and not in_time:
            late[last].append(column)
    for last, names in late.items():
        throughout = len(names) == len(expected) > _MOST_NAMED
        who = f"all {len(names)} {inputs.layout.scope(variable)}s" if throughout else _all(names)
        which = f"{variable} of {who}"
        if last is None:
            yield f"Missing: {which}, due through {due:%Y-%m-%d}."
        else:
            yield f"Late: {which}, complete through {last:%Y-%m-%d}, due through {due:%Y-%m-%d}."


def _latest_whole_days(inputs: Inputs, variable: str) -> list[pd.Timestamp | None]:
    first = inputs.first_lag(variable)
    lags = range(first, max(first, MAX_LAG) + 1)
    whole = np.stack([~np.isnan(inputs.read(variable, lag)[0]).any(axis=-1) for lag in lags])
    return [inputs.days[0] - lags[days.argmax()] * DAY if days.any() else None for days in whole.T]


def _latest_values(
    table: pd.DataFrame, columns: Sequence[str], due: pd.Timestamp
) -> list[pd.Timestamp | None]:
    known = table[table.index < day_start(due + DAY)].reindex(columns=list(columns))
    times = [known[column].last_valid_index() for column in columns]
    return [None if time is None else delivery_days(pd.DatetimeIndex([time]))[0] for time in times]


def _tables(dataset: Dataset, variable: str) -> dict[str, pd.DataFrame]:
    names = (variable, *WIND_PARTS) if variable == "wind_forecast" else (variable,)
    return {name: dataset.tables[name] for name in names if name in dataset.tables}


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
