"""Inputs that are late or missing, named alike for one day and for a whole test period."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from epfgraph.common.wording import counted, some
from epfgraph.data.dataset import Dataset
from epfgraph.data.declarations import tables_of
from epfgraph.data.information import MAX_LAG, Inputs
from epfgraph.data.mistaken import mistake_notices
from epfgraph.data.newest_issues import NewestIssues, is_passed_over, moments_of
from epfgraph.data.resolution import resample
from epfgraph.data.variables import ISSUED_AT, LONGEST_HORIZON
from epfgraph.ingest.fetching.sites import LEADS
from epfgraph.market.calendar import DAY, HOURS, MARKET_TIME_ZONE, delivery_days

# How old a value that holds until the next may be: a long weekend for fuels.
_USUAL_AGE_DAYS = {"gas_price": 4, "carbon_price": 4, "installed_capacity": 366}
_EVERY_ZONE_HAS = ("price", "load_forecast")
_LATER_WEATHER = {name for name, (_, lead) in LEADS.items() if lead > 1}
_MOST_NAMED = 6
_ISSUE_SLACK_HOURS = 6


def input_notices(inputs: Inputs, dataset: Dataset) -> list[str]:
    """A sentence for each input that is late or missing on any of these consecutive days."""
    notices = list(_early_prices(inputs))
    notices += mistake_notices(dataset) if inputs.layout.has("capacity") else ()
    for variable in inputs.layout.scopes:
        if len(inputs) > 1 or variable not in _LATER_WEATHER:  # a morning names those by lead
            notices += _late(inputs, dataset, variable)
        if not is_passed_over(dataset, inputs.layout, variable):
            notices += _late_issues(inputs, dataset, variable)
    return notices


def _early_prices(inputs: Inputs) -> Iterator[str]:
    cleared = inputs.rule.cleared_early(inputs.layout, inputs.days, inputs.issue_minutes)
    lacking = cleared & np.isnan(inputs.read("price", 0)).any(axis=-1)
    if lacking.any():
        days = inputs.days[lacking.any(axis=1)].strftime("%Y-%m-%d")
        remedy = (
            "A forecast for an earlier issue_time"
            if inputs.rule.stages
            else "One that is trained with information=early"
        )
        yield (
            f"Late: price of {', '.join(np.array(inputs.layout.zones)[lacking.any(axis=0)])} for "
            f"{some(days, 3)} itself, which this model relies on. {remedy} does without."
        )


def _late(inputs: Inputs, dataset: Dataset, variable: str) -> Iterator[str]:
    layout = inputs.layout
    columns, scope = np.array(layout.columns(variable), dtype=object), layout.scope(variable)
    expected = np.array([(variable, column) not in layout.hidden for column in columns], dtype=bool)
    tables = [dataset.tables[name] for name in tables_of(variable) if name in dataset.tables]
    if variable in layout.own_variables and variable not in dataset.metadata.availability:
        tables = []
    issues = [dataset.issues[name] for name in tables_of(variable) if name in dataset.issues]
    if not tables and not issues:
        if expected.any():
            yield f"Missing: {variable}, which the model was trained with."
        return
    if variable not in _EVERY_ZONE_HAS and scope in ("zone", "edge"):
        # Many zones and borders never publish a series, and the model knows them without it.
        expected &= np.isin(
            columns, [c for n in tables_of(variable) for c in dataset.columns.get(n, ())]
        )
    due, last = _due_and_last(inputs, dataset, variable)
    age = (due - last) / np.timedelta64(1, "D")
    if variable not in _USUAL_AGE_DAYS:
        age[age > MAX_LAG] = np.nan
    missing = expected & np.isnan(age)
    usual_age = _USUAL_AGE_DAYS.get(variable, 0)
    if variable in layout.own_variables:
        times = issues[0]["time"] if issues else tables[0].dropna(how="all").index
        usual_age = _days_between_values(pd.DatetimeIndex(times)) - 1
    late = expected & (age > usual_age)

    def which(chosen: np.ndarray | list[int]) -> str:
        names = columns[chosen]
        throughout = len(names) == expected.sum() > _MOST_NAMED
        listed = ", ".join(names) if len(inputs) == 1 else some(names, 2 * _MOST_NAMED)
        return f"{variable} of {f'all {len(names)} {scope}s' if throughout else listed}"

    if len(inputs) == 1:
        alike = defaultdict(list)
        for column in np.flatnonzero(missing | late).tolist():
            alike[None if missing[0, column] else last[0, column], due[0, column]].append(column)
        for (through, wanted), group in alike.items():
            if through is None:
                yield f"Missing: {which(group)}, due through {wanted}."
            else:
                yield f"Late: {which(group)}, complete through {through}, due through {wanted}."
        return
    for word, cells in (("Missing", missing), ("Late", late)):
        days = cells.sum(axis=0)
        # The worst columns apart, so that their number of days is not laid on the others.
        for group in (
            days == max(days.max(initial=0), 1),
            (days > 0) & (days < days.max(initial=0)),
        ):
            if group.any():
                most = int(age[late & group].max()) if cells is late else 0
                extent = f", by up to {counted(most, 'day')}" if most else ""
                counts = " to ".join(map(str, sorted({days[group].min(), days[group].max()})))
                yield f"{word}: {which(group)}, on {counts} of {len(inputs)} days{extent}."


def _late_issues(inputs: Inputs, dataset: Dataset, variable: str) -> Iterator[str]:
    """Where the newest issue is much older than on any morning of the week before."""
    layout, week = inputs.layout, range(8)
    moments = np.stack([moments_of(inputs.days - ago * DAY, inputs.issue_minutes) for ago in week])
    for name in filter(dataset.issues.__contains__, tables_of(variable)):
        late, mornings, last = [], np.zeros(len(inputs), dtype=bool), 0
        for column, times in dataset.trusted_issues(name).groupby("zone")[ISSUED_AT]:
            if column not in layout.columns(variable) or (variable, column) in layout.hidden:
                continue
            issued = np.append(0, pd.DatetimeIndex(times.unique()).as_unit("s").asi8)
            newest = issued[issued.searchsorted(moments, side="right") - 1]
            hours = (moments - newest) / 3600
            is_late = (hours[0] > hours[1:].max(axis=0) + _ISSUE_SLACK_HOURS) & (newest[-1] > 0)
            if (is_late := is_late & (hours[0] < HOURS * LONGEST_HORIZON)).any():
                late.append(str(column))
                mornings, last = mornings | is_late, max(last, newest[0, -1])
        if late:
            when = f"on {mornings.sum()} of {len(inputs)} days"
            if len(inputs) == 1:
                moment = pd.Timestamp(last, unit="s", tz=MARKET_TIME_ZONE)
                when = f"last issued on {moment:%Y-%m-%d at %H:%M}"
            yield f"Late: {name} of {some(late)}, {when}. Older issues are read where they reach."


def _days_between_values(times: pd.DatetimeIndex) -> int:
    """1 for most tables, 7 for a weekly one."""
    days = delivery_days(times.unique().sort_values()).unique()
    return int(np.median(np.diff(days) // DAY)) if len(days) > 1 else 1


def _due_and_last(inputs: Inputs, dataset: Dataset, variable: str) -> tuple[np.ndarray, np.ndarray]:
    """Each [day, column]: the day that should be there, and the last that is; NaT if none."""
    dates = inputs.days.to_numpy().astype("datetime64[D]")
    lags = usual = inputs.due_lags(variable)
    if variable in inputs.rule.mixed:  # a vendor's column is late once it comes as the others do
        usual = np.min([inputs.due_lags(variable, ago) for ago in range(MAX_LAG)], axis=0)
    whole = _whole_days(inputs, dataset, variable, int(lags.max(initial=0)))
    last = np.full(lags.shape, np.datetime64("NaT", "D"))
    for column, is_whole in enumerate(whole.to_numpy().T):
        days = whole.index[is_whole].to_numpy().astype("datetime64[D]")
        count = np.searchsorted(days, dates - lags[:, column], side="right")
        last[:, column] = np.append(np.datetime64("NaT", "D"), days)[count]
    return dates[:, None] - usual, last


def _whole_days(inputs: Inputs, dataset: Dataset, variable: str, lag: int) -> pd.DataFrame:
    """[day, column]: true where the day has every value, or any of a table whose values hold."""
    columns, days = list(inputs.layout.columns(variable)), inputs.days
    if variable in _USUAL_AGE_DAYS:
        present = dataset.tables[variable].reindex(columns=columns).notna()
        return present.groupby(delivery_days(present.index)).any()
    first = days[0] - (MAX_LAG + lag) * DAY
    table = resample(dataset, variable, first, days[-1], inputs.layout.resolution)
    whole = table.reindex(columns=columns).notna().groupby(delivery_days(table.index)).all()
    if issues := NewestIssues.of(dataset, inputs.layout, variable, pd.DatetimeIndex(whole.index)):
        ordinals = whole.index.to_numpy().astype("datetime64[D]").astype(int)
        values = np.where(whole.to_numpy()[..., None], np.zeros(inputs.layout.periods), np.nan)
        latest = moments_of(days, inputs.issue_minutes)[-1:].repeat(len(whole))
        whole[:] = ~np.isnan(issues.over(values, ordinals, latest)).any(axis=-1)
    return whole
