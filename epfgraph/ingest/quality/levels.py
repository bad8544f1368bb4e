"""Sudden and lasting changes of a series' level, as after a change of unit, currency or area."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from epfgraph.ingest.quality.hourly import Finding, Hourly, runs_of
from epfgraph.ingest.quality.values import WEATHER


class _Rule(NamedTuple):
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
