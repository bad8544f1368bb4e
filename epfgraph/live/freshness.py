"""The inputs of one delivery day: which are late or missing, and whether they are too stale."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epfgraph.backtest.gaps import input_notices
from epfgraph.common.errors import DataError
from epfgraph.common.wording import counted, some
from epfgraph.data.dataset import Dataset
from epfgraph.data.declarations import with_declarations
from epfgraph.data.information import Inputs, known_findings
from epfgraph.data.plausibility import describe
from epfgraph.data.quantities import FILL_DAYS, weather_ahead
from epfgraph.data.variables import WEATHER, at_lead
from epfgraph.features.scale import SCALE_DAYS
from epfgraph.live.alerts import Event
from epfgraph.market.calendar import DAY, day_start, delivery_days
from epfgraph.runs.scope import Scope

# Beyond this, gaps are no longer filled and a model has no recent price to go by.
STALE_AFTER_DAYS = FILL_DAYS
_LEAST_DAYS_TO_LEARN_FROM = 60  # of the year on which weather and early prices are regressed
_ON_WEATHER = re.compile(rf"(Late|Missing)( for \S+)?: ({'|'.join(WEATHER)})")


@dataclass(frozen=True)
class DayInputs:
    """The inputs of one delivery day, and what is wrong with them."""

    inputs: Inputs  # one row, without flows
    stale_zones: tuple[str, ...]  # asked for, but their prices are too old to forecast from
    notices: tuple[str, ...]  # a sentence for each input that is late, missing or changed


def day_inputs(
    scope: Scope, dataset: Dataset, day: pd.Timestamp, days: int = 1, minutes: int | None = None
) -> DayInputs:
    """What a fit reads at that time for `days` from `day` on. A DataError if all is stale."""
    minutes = min(minutes or scope.rule.issue_minutes, scope.rule.issue_minutes)
    inputs = scope.inputs(dataset, day, day).at(minutes)
    has_prices = np.stack(
        [~np.isnan(inputs.read("price", lag)[0]).all(axis=-1) for lag in range(1, SCALE_DAYS + 1)]
    )
    fresh = np.array(scope.layout.zones)[has_prices[:STALE_AFTER_DAYS].any(axis=0)]
    stale = tuple(zone for zone in scope.zones if zone not in fresh)
    if stale == scope.zones:
        raise _too_stale(scope, dataset, day)
    notices = [
        *scope.notices(minutes),
        *_declared_otherwise(scope, dataset),
        *_distrusted(inputs.aimed(days)),
        *input_notices(inputs, dataset),
        *_later_weather(inputs, dataset, days),
        *_short_history(scope, dataset, day),
    ]
    if _awaits_all_weather(inputs, days):  # as every forecast does that is made the evening before
        last = f", and {day + (days - 1) * DAY:%Y-%m-%d} has none" * _has_no_weather(inputs, days)
        notices = [notice for notice in notices if not _ON_WEATHER.match(notice)]
        notices.append(
            f"The weather forecast of the morning of {day - DAY:%Y-%m-%d} is not there yet. That "
            f"of the day before stands in{last}."
        )
    if (seen := int(has_prices.any(axis=1).sum())) < SCALE_DAYS - STALE_AFTER_DAYS:
        notices.append(f"Only {seen} of the last {SCALE_DAYS} days have prices. Add earlier ones.")
    if stale:
        notices.append(f"Not forecast, without a price for {STALE_AFTER_DAYS} days: {_all(stale)}.")
    return DayInputs(inputs, stale, tuple(notices))


def distrust_events(dataset: Dataset, day: pd.Timestamp) -> Iterator[Event]:
    """On the values from a week before `day` on. A fault that lasts for days is one event."""
    found = [finding for finding in dataset.findings() if finding.verdict != "harmless"]
    began: dict[tuple[str, pd.Timestamp], pd.Timestamp] = {}
    keys, recent = defaultdict(list), defaultdict(list)
    for finding in sorted(found, key=lambda finding: finding.day):
        series = f"{finding.verdict} {finding.variable} {finding.column}"
        first = began[series, finding.day] = began.get((series, finding.day - DAY), finding.day)
        if finding.day >= day - FILL_DAYS * DAY:
            keys[finding.variable].append(f"{series} {first:%Y-%m-%d}")
            recent[finding.variable].append(finding)
    for variable, own in recent.items():
        yield Event("distrusted_input", keys[variable], " ".join(describe(own)))


def _distrusted(inputs: Inputs) -> list[str]:
    """Prices set a zone's scale for four weeks. Other tables matter for one."""
    findings = [
        *(f for _, f in known_findings(inputs, "impossible", SCALE_DAYS) if f.variable == "price"),
        *(f for _, f in known_findings(inputs, "impossible", FILL_DAYS) if f.variable != "price"),
        *(f for _, f in known_findings(inputs, "doubtful", 0)),
    ]
    return describe(findings)


def _awaits_all_weather(inputs: Inputs, days: int) -> bool:
    """Whether none of this morning's weather is there, but all of yesterday's for the first day."""
    names = list(filter(inputs.layout.visible, WEATHER))
    newest = [(at_lead(name, lead), 1 - lead) for name in names for lead in range(1, days + 1)]
    newest = [own for own in newest if inputs.layout.visible(own[0]) and inputs.reaches(*own)]
    return (
        bool(newest)
        and all(np.isnan(inputs.read(*own)).all() for own in newest)
        and all(not np.isnan(inputs.read(name, 1)).all() for name in names)
        and all(not np.isnan(weather_ahead(inputs, name)).any() for name in names)
    )


def _has_no_weather(inputs: Inputs, ahead: int) -> bool:
    names = filter(inputs.layout.visible, WEATHER)
    return all(np.isnan(weather_ahead(inputs.aimed(ahead), name)).all() for name in names)


def _later_weather(inputs: Inputs, dataset: Dataset, days: int) -> Iterator[str]:
    layout = inputs.layout
    for ahead in range(2, days + 1):
        late, missing = list[str](), list[str]()
        for name in filter(layout.visible, WEATHER):
            table = at_lead(name, ahead)
            if not layout.visible(table) or table in dataset.metadata.hindsight:
                continue
            sites = layout.columns(table)
            lacking = np.array([(table, site) not in layout.hidden for site in sites])
            expected = lacking.sum()
            if inputs.reaches(table, 1 - ahead):
                lacking &= np.isnan(inputs.read(table, 1 - ahead)[0]).any(axis=-1)
            if name in layout.issued and inputs.reaches(name, 1 - ahead):
                is_whole = ~np.isnan(inputs.read(name, 1 - ahead)[0]).any(axis=-1)
                lacking &= ~np.isin(sites, np.array(layout.columns(name))[is_whole])
            if lacking.any():
                names = np.array(sites)[lacking]
                gaps = np.isnan(weather_ahead(inputs.aimed(ahead), name)[0]).any(axis=-1)
                has_older = not gaps[np.isin(layout.columns(name), names)].any()
                where = "every site" if len(names) == expected > 1 else some(names)
                (late if has_older else missing).append(f"{table} of {where}")
        day = f"{inputs.days[0] + (ahead - 1) * DAY:%Y-%m-%d}"
        if late:
            yield f"Late for {day}: {'; '.join(late)}. An older weather forecast stands in."
        if missing:
            yield f"Missing for {day}: {'; '.join(missing)}. That day is forecast without it."


def _short_history(scope: Scope, dataset: Dataset, day: pd.Timestamp) -> Iterator[str]:
    short = {}
    for name in filter(scope.layout.visible, (*WEATHER, "early_price")):
        if name in dataset.tables and name not in dataset.issues:
            year = dataset.tables[name].loc[day_start(day - 365 * DAY) : day_start(day)]
            days = delivery_days(year.dropna(how="all").index).unique()
            if 0 < (count := int((days < day).sum())) < _LEAST_DAYS_TO_LEARN_FROM:
                short[name] = count
    if short:
        yield (
            f"Only {counted(max(short.values()), 'day')} of history: {_all(list(short))}. Their "
            "effect is learnt anew from the year before each forecast, so add earlier days."
        )


def _declared_otherwise(scope: Scope, dataset: Dataset) -> Iterator[str]:
    trained = scope.rule
    declared = with_declarations(trained, dataset, scope.layout)
    for variable in scope.layout.scopes:
        is_theirs = variable in (*scope.layout.own_variables, *scope.layout.rivals)
        if is_theirs and variable not in declared.availability:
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
    if last >= day - STALE_AFTER_DAYS * DAY:
        found = describe(
            f for f in dataset.findings(["price"]) if day - STALE_AFTER_DAYS * DAY <= f.day < day
        )
        return DataError(f"{dataset.name} has no recent price to go by. {' '.join(found)}")
    return DataError(
        f"{dataset.name} is too stale to forecast {day:%Y-%m-%d}: its latest prices are of "
        f"{last:%Y-%m-%d}, and may be at most {STALE_AFTER_DAYS} days older. Add newer ones with "
        f"`epfgraph fetch` or `epfgraph import`, or choose the day {last + DAY:%Y-%m-%d}."
    )


def _relative(lag: int) -> str:
    return f"D-{lag}" if lag else "D"


def _all(names: Sequence[str] | np.ndarray) -> str:
    return ", ".join(names)
