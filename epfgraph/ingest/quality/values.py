"""Suspect values for `inspect`: those of the shared checks, and what only hindsight shows."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from epfgraph.common.wording import counted
from epfgraph.data.dataset import Dataset
from epfgraph.data.mistaken import MISTAKE, mistaken_spans
from epfgraph.data.variables import WIND_PARTS
from epfgraph.ingest.quality.hourly import Finding, Hourly, runs_of
from epfgraph.market.calendar import wall_clock
from epfgraph.market.zones import all_zones

WEATHER = ("solar_forecast", "wind_forecast", *WIND_PARTS)

_SOLAR_MINUTES = 45
_EFFECTS = {
    "impossible": "counted as missing",
    "doubtful": "doubtful, but used",
    "harmless": "used as it is",
}


def implausible_values(dataset: Dataset) -> Iterator[Finding]:
    groups = defaultdict(list)
    for found in dataset.findings():
        groups[found.kind, found.variable, found.column, found.verdict].append(found)
    for (kind, variable, column, verdict), group in groups.items():
        size, days = sum(found.size for found in group), [found.day.date() for found in group]
        detail = (
            f"{counted(size, 'value')} on {counted(len(days), 'day')}, such as "
            f"{group[-1].value:g}; {_EFFECTS[verdict]}"
        )
        yield Finding(kind, variable, column, min(days), max(days), detail, size)


def mistaken_series(dataset: Dataset) -> Iterator[Finding]:
    for column, spans in mistaken_spans(dataset).items():
        detail = f"{MISTAKE}; `fetch --source jao` replaces them"
        yield Finding("wrong series", "capacity", column, spans[0].start, spans[-1].end, detail, 0)


def clock_changes(series: Hourly) -> Iterator[Finding]:
    """Sources go wrong in the hour that autumn repeats."""
    if series.variable != "price":
        return
    clock = wall_clock(pd.DatetimeIndex(series.hours.index))
    second = np.flatnonzero(clock[1:] == clock[:-1]) + 1
    before, one, two, after = (series.hours.to_numpy()[second + step] for step in (-2, -1, 0, 1))
    days, known = series.day_of_hour[second], ~np.isnan(before + after)
    zeros = ((one == 0) | (two == 0)) & (np.minimum(np.abs(before), np.abs(after)) > 5)
    if zeros.any():
        detail = "zero in the repeated hour, unlike the hours around it"
        yield series.finding("clock change", days[zeros], detail, 2)
    folded = ((one == two) & (before != after)) | (np.isnan(one) != np.isnan(two))
    if known.any() and folded[known].all():
        detail = "the repeated hour has only one value, as if the day had 24 hours"
        yield series.finding("clock change", days[known], detail, 1)


def solar_timing(series: Hourly) -> Iterator[Finding]:
    """A wrong time zone moves the middle of the solar day away from the sun's noon."""
    zone = all_zones().get(series.column)
    if series.variable != "solar_forecast" or zone is None:
        return
    times = pd.DatetimeIndex(series.hours.index)
    angle = 2 * np.pi * (times.day_of_year.to_numpy() - 81) / 365
    sundial_minutes = 9.87 * np.sin(2 * angle) - 7.53 * np.cos(angle) - 1.5 * np.sin(angle)
    after_noon = 60 * (times.hour.to_numpy() + 0.5 - 12) + 4 * zone.longitude + sundial_minutes
    power = series.hours.where(series.hours.groupby(series.day_of_hour).transform("max") >= 20)
    sums = pd.DataFrame({"moment": power * after_noon, "power": power})
    months = sums.groupby(series.day_of_hour.to_period("M")).sum(min_count=14 * 24)
    lag = months["moment"] / months["power"]
    for off, how in ((lag[lag > _SOLAR_MINUTES], "late"), (lag[lag < -_SOLAR_MINUTES], "early")):
        if len(off):
            days = series.days[series.days.to_period("M").isin(off.index)]
            detail = f"about {abs(off.median()):.0f} minutes {how} in {counted(len(off), 'month')}"
            yield series.finding("out of step with the sun", days, detail, len(off))


class _Rule(NamedTuple):
    """How much the level of a variable must change to count as a shift."""

    factor: float  # between the medians before and after
    clearance: float  # between nearly all days on one side and nearly all on the other
    floor: float  # lower levels count as this


_RULES = {
    "price": _Rule(3, 2, 10),
    "early_price": _Rule(3, 2, 10),
    "gas_price": _Rule(3, 2, 1),
    "carbon_price": _Rule(3, 2, 1),
    "load_forecast": _Rule(1.35, 1.1, 50),
    "generation_forecast": _Rule(2, 1.5, 100),
    **dict.fromkeys(WEATHER, _Rule(5, 2, 10)),
}


_SUDDEN, _LASTING = 14, 56  # days on each side

_REDRAWN = {
    "DE_LU": ("2018-10-01", "Austria left the zone"),
    "IT_CNOR": ("2021-01-01", "Umbria moved to IT_CSUD"),
    "IT_CSUD": ("2021-01-01", "Umbria joined the zone"),
    "IT_SUD": ("2021-01-01", "Calabria became a zone of its own"),
}


def level_shifts(series: Hourly) -> Iterator[Finding]:
    """Sudden and lasting changes of level, as after a change of unit, currency or area."""
    if (rule := _RULES.get(series.variable)) is None:
        return
    means = pd.Series(series.by_day.mean(axis=1), series.days).dropna()
    level = np.log(means.clip(lower=rule.floor))

    def change(days: int, before: float, after: float, least: int) -> np.ndarray:
        """From a quantile of the days before each day to one of the days from it on."""
        earlier = level.rolling(days, least).quantile(before).shift()
        return (level[::-1].rolling(days, least).quantile(after)[::-1] - earlier).to_numpy()

    near, far = (change(days, 0.5, 0.5, _SUDDEN) for days in (_SUDDEN, _LASTING))
    rise, fall = change(_SUDDEN, 0.9, 0.1, _SUDDEN), -change(_SUDDEN, 0.1, 0.9, _SUDDEN)
    factor, clearance = np.log(rule.factor), np.log(rule.clearance)
    up = (np.minimum(near, far) > factor) & (rise > clearance)
    down = (np.maximum(near, far) < -factor) & (fall > clearance)
    values = level.to_numpy()
    for start, length in zip(*runs_of(up | down), strict=True):
        at = max(
            range(start, start + length),
            key=lambda day: abs(values[day : day + 7].sum() - values[day - 7 : day].sum()),
        )
        old, new = means.iloc[at - _SUDDEN : at].median(), means.iloc[at : at + _SUDDEN].median()
        detail = f"the daily mean goes from about {old:,.0f} to {new:,.0f}"
        yield series.finding(
            "level shift", pd.DatetimeIndex(means.index[[at]]), detail, abs(near[at])
        )


def redrawn_zones(series: Hourly) -> Iterator[Finding]:
    if series.variable == "load_forecast" and series.column in _REDRAWN:
        day, what = _REDRAWN[series.column]
        known = series.day_of_hour[series.hours.notna().to_numpy()]
        if len(known) and known[0] < pd.Timestamp(day) <= known[-1]:
            detail = f"{what}, so earlier values may cover another area"
            yield series.finding("level shift", pd.DatetimeIndex([day]), detail, 0)
