"""Quantities that estimators and models derive from their inputs in the same way."""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import add
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from epfgraph.data.information import MAX_LAG, History, Inputs
from epfgraph.data.variables import LONGEST_HORIZON, at_lead
from epfgraph.market.calendar import HOURS

if TYPE_CHECKING:
    from torch import Tensor

Periods = TypeVar("Periods", np.ndarray, "Tensor")

FILL_DAYS = 7


def filled(inputs: Inputs, variable: str, lag: int) -> np.ndarray:
    """The values at `lag`, or of the latest known day if that lag is not known yet.

    A gap takes the same period of the nearest earlier day, up to a week back; NaN beyond.
    A table of the user's own that comes less often than that holds as in `latest_two`.
    """
    lag = max(lag, inputs.first_lag(variable))
    values = inputs.read(variable, lag)
    if variable not in inputs.layout.scopes:
        return values
    for earlier in range(lag + 1, min(lag + FILL_DAYS, MAX_LAG) + 1):
        gaps = np.isnan(values)
        if not gaps.any():
            break
        values = np.where(gaps, inputs.read(variable, earlier), values)
    if variable in inputs.layout.own_variables and np.isnan(values).any():
        values = or_else(values, latest_two(inputs, variable, [lag])[0][0])
    return values


def latest_two(inputs: Inputs, variable: str, lags: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Each [lag, day, column, period]: the latest value as of these lags, and the one before it.

    A table may have a value only every week or month. The latest holds until the next is a week
    overdue, judging by the time between the two, or by a month if there is only one.
    """
    latest = previous = age = step = np.full((), np.nan, dtype=np.float32)
    found = {}
    for lag in range(max(MAX_LAG, *lags), min(lags) - 1, -1):
        values, age = inputs.read(variable, lag), age + 1
        is_new = ~np.isnan(values)
        previous, step = (
            np.where(is_new, latest, previous),
            np.where(is_new, or_else(age, 31), step),
        )
        latest, age = np.where(is_new, values, latest), np.where(is_new, 0, age)
        if lag in lags:
            found[lag] = np.where(age >= step + FILL_DAYS, np.nan, latest), previous
    return np.stack([found[lag][0] for lag in lags]), np.stack([found[lag][1] for lag in lags])


def mean_of(arrays: Iterable[np.ndarray]) -> np.ndarray:
    """The element-wise mean of the values that are known; NaN where none is."""
    total = count = np.zeros((), dtype=np.float32)
    for values in arrays:
        if (gaps := np.isnan(values)).any():
            total, count = total + np.where(gaps, 0, values), count + ~gaps
        else:
            total, count = total + values, count + np.float32(1)
    return ratio(total, count)


def day_mean(values: np.ndarray) -> np.ndarray:
    """[..., period] to [..., 1]: the mean of the known periods; NaN where none is."""
    known = ~np.isnan(values)
    total = np.where(known, values, 0).sum(axis=-1, keepdims=True)
    return ratio(total, known.sum(axis=-1, keepdims=True).astype(values.dtype))


def column_medians(values: np.ndarray) -> np.ndarray:
    """[column]: the median of the known values, or 0. Learnt in a fit, it fills what is left.

    >>> column_medians(np.array([[1, np.nan], [np.nan, np.nan], [4, np.nan]])).tolist()
    [2.5, 0.0]
    """
    if not len(values):
        return np.zeros(values.shape[1], dtype=values.dtype)
    return or_else(medians(values), 0)


def medians(values: np.ndarray) -> np.ndarray:
    """Over the first axis, of the values that are known; NaN where none is."""
    ordered = np.moveaxis(values, 0, -1).copy()
    ordered.sort()  # several times as fast as np.nanmedian; NaN goes last
    count = (~np.isnan(values)).sum(axis=0)[..., None]
    low, high = (np.take_along_axis(ordered, at, axis=-1) for at in ((count - 1) // 2, count // 2))
    return (low + high)[..., 0] / 2


def hour_means(values: Periods) -> Periods:
    """[..., period] to [..., hour]; NaN where a quarter is. One value for the day stays."""
    if values.shape[-1] <= HOURS:
        return values
    quarters = values.shape[-1] // HOURS  # `mean` is several times slower on so short an axis
    return reduce(add, (values[..., i::quarters] for i in range(quarters))) / quarters


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """A quotient that is NaN, without a warning, where the denominator is zero."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


def or_else(values: np.ndarray, fallback: np.ndarray | float) -> np.ndarray:
    return np.where(np.isnan(values), fallback, values)


def profile(inputs: Inputs, variable: str, days: int) -> np.ndarray:
    """The mean of each period over the latest known `days` before the delivery day."""
    first = max(inputs.first_lag(variable), 1)
    lags = range(first, max(min(first + days, MAX_LAG + 1), first + 1))
    return mean_of(inputs.read(variable, lag) for lag in lags)


def renewables(inputs: Inputs, lag: int) -> np.ndarray:
    """Wind plus solar in MW. A zone that publishes neither counts as having none."""
    wind, solar = (filled(inputs, name, lag) for name in ("wind_forecast", "solar_forecast"))
    return or_else(wind, 0) + or_else(solar, 0)


def residual_load(inputs: Inputs, lag: int) -> np.ndarray:
    """Load less wind and solar in MW; NaN where the load is unknown."""
    return filled(inputs, "load_forecast", lag) - renewables(inputs, lag)


def capacities(inputs: Inputs) -> tuple[np.ndarray, np.ndarray]:
    """[day, edge, period] transfer capacities in MW, and where they are published ones.

    Flow-based borders publish none and get their nominal capacity. A border is closed while it
    is out of service, or one of its zones has had no price for a week.
    """
    layout = inputs.layout
    published = inputs.latest("capacity")
    values = np.maximum(or_else(published, layout.nominal_on(inputs.days)[:, :, None]), 0)
    trading = ~np.isnan(day_mean(filled(inputs, "price", 1)))
    is_open = layout.open_edges(inputs.days)[:, :, None]
    is_open = is_open & trading[:, layout.senders] & trading[:, layout.receivers]
    return np.where(is_open, values, 0), ~np.isnan(published)


def recent_flows(inputs: Inputs, age: int = 0) -> np.ndarray:
    """The observed flows of the latest whole day that is known, or `age` days before that."""
    scheduled, physical = (
        inputs.latest(name, age) for name in ("scheduled_exchange", "physical_flow")
    )
    return or_else(scheduled, physical)


def observed_flows(history: History) -> np.ndarray:
    """An edge's scheduled exchange where it has one, else its physical flow."""
    return or_else(history.outcome("scheduled_exchange"), history.outcome("physical_flow"))


def by_days_ahead(inputs: Inputs, read: Callable[[int], np.ndarray]) -> np.ndarray:
    """Each row of [day, column, period] that `read` gives for that row's `days_ahead`."""
    first, *others = np.unique(inputs.days_ahead).tolist()
    values = read(first)
    for ahead in others:
        values = np.where((inputs.days_ahead == ahead)[:, None, None], read(ahead), values)
    return values


def issued_ahead(inputs: Inputs, variable: str) -> np.ndarray:
    """[day, column, period] of each row's delivery day; NaN where no issue reaches it."""

    def read(ahead: int) -> np.ndarray:
        if inputs.reaches(variable, 1 - ahead):
            return inputs.read(variable, 1 - ahead)
        shape = len(inputs), len(inputs.layout.columns(variable)), inputs.layout.periods
        return np.full(shape, np.nan, dtype=np.float32)

    return by_days_ahead(inputs, read)


def same_weekday(inputs: Inputs, variable: str, weeks: int = 1) -> np.ndarray:
    """The values of so many weeks before each row's delivery day, with their gaps filled."""
    return by_days_ahead(inputs, lambda ahead: filled(inputs, variable, 7 * weeks + 1 - ahead))


def weather_ahead(inputs: Inputs, name: str) -> np.ndarray:
    """[day, site, period]: the newest forecast that is out for each row's delivery day."""
    return by_days_ahead(inputs, lambda ahead: newest_weather(inputs, name, 1 - ahead))


def newest_weather(inputs: Inputs, name: str, lag: int) -> np.ndarray:
    """[day, site, period] of `layout.weather_sites`. An older forecast stands in for a late one."""
    layout, sites = inputs.layout, inputs.layout.weather_sites(name)
    values = np.full((len(inputs), len(sites), layout.periods), np.nan, dtype=np.float32)
    for table in (at_lead(name, lead) for lead in range(1, LONGEST_HORIZON + 1)):
        if layout.has(table) and inputs.reaches(table, lag) and np.isnan(values).any():
            found, own = inputs.read(table, lag), layout.columns(table)
            if own != sites:
                at = pd.Index(own).get_indexer(pd.Index(sites))
                found = np.where(at[:, None] >= 0, found[:, at], np.nan)
            values = or_else(values, found)
    return values
