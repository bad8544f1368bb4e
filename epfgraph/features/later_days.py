"""What a forecast for days 2 to 7 reads, beside all that the morning knows for day 1."""

import numpy as np
import pandas as pd

from epfgraph.data.quantities import (
    day_mean,
    hour_means,
    issued_ahead,
    mean_of,
    medians,
    or_else,
    ratio,
    same_weekday,
    weather_ahead,
)
from epfgraph.features.channels import Channel, Channels, Sources, recency, weather_channels
from epfgraph.features.merit_order import by_rank
from epfgraph.features.power import tables_with_outlook, weather_effect
from epfgraph.market.calendar import DAY, is_holiday

KIND_OF_DAY_PRICES = tuple(
    f"price then, {name}" for name in ("from d-1", "smoothed", "median 5", "median 14")
)

_WEEKS = (1, 2, 3, 4)
_LEVEL_DAYS, _LEVEL_HALF_LIFE_DAYS = 14, 2
_SIGNS = {"load_forecast": 1, "wind_forecast": -1, "solar_forecast": -1}  # in the residual load


def later_day_channels(sources: Sources) -> Channels:
    inputs, scale, layout = sources.inputs, sources.scale, sources.layout
    if not sources.looks_further:
        return
    ahead, days = inputs.days_ahead[:, None, None], inputs.delivery_days
    yield Channel("days ahead", 2 * 0.5 ** (ahead - 2))
    yield Channel("holiday then", is_holiday(days, layout.zones)[:, :, None])
    for name, weekday in (("Monday", 0), ("Friday", 4), ("Saturday", 5), ("Sunday", 6)):
        yield Channel(f"{name} then", (days.day_of_week.to_numpy() == weekday)[:, None, None])

    weeks = [same_weekday(inputs, "price", back) for back in _WEEKS]
    shape = mean_of(weeks) - sources.usual("price")
    yield Channel("price a week before then", scale.squash(weeks[0]), "prices", within_hour=True)
    yield Channel("price of that weekday", np.arcsinh(shape / scale.spread), "prices")
    month = day_mean(sources.usual("price"))
    yield Channel("price mean 28", scale.squash(month), "prices")

    usual, swing = sources.usual_residual
    load = mean_of(same_weekday(inputs, "load_forecast", back) for back in _WEEKS)
    change = or_else(load - sources.usual("load_forecast"), 0)
    yield Channel("load of that weekday", np.arcsinh(change / swing), "forecasts")
    outlooks = tables_with_outlook(layout)
    issued = [name for name in _SIGNS if name in layout.issued]
    by_weekday = change
    for variable in outlooks:
        effect = weather_effect(inputs, variable)
        yield Channel(f"weather then, {variable}", np.arcsinh(effect / swing), "forecasts")
        yield Channel(f"weather then is known, {variable}", ~np.isnan(effect[..., :1]))
        change = change + or_else(effect, 0) * _SIGNS[variable]
    for variable in issued:
        then = issued_ahead(inputs, variable)
        effect = then - sources.usual(variable)
        yield Channel(f"{variable} then", np.arcsinh(effect / swing), "forecasts")
        yield Channel(f"{variable} then is known", ~np.isnan(then))
        # Where it is known, it takes the place of what the weekday and the weather suggest.
        guess = or_else(weather_effect(inputs, variable), 0) if variable in outlooks else 0
        guess = guess + by_weekday if variable == "load_forecast" else guess
        change = change + or_else(effect - guess, 0) * _SIGNS[variable]
    if outlooks or issued:
        against_week = usual + change - mean_of(sources.residual[1:8])
        yield Channel("residual load then", np.arcsinh(against_week / swing), "forecasts")
    if issued:
        yield from _merit_order_then(sources, change)
    yield from _own_tables_then(sources)
    for name, weather in sources.weather.items():
        then = weather.of_sites(weather_ahead(inputs, name))
        yield from weather_channels(sources, name, then, f"{name} then")
    if sources.revision > 1:
        yield from _kind_of_day_prices(sources)


def _kind_of_day_prices(sources: Sources) -> Channels:
    """Recent prices, each moved by the usual gap between working days and days off where it is of
    the other kind than the day that is forecast. What is left follows the level of prices.
    """
    inputs, scale = sources.inputs, sources.scale
    price = or_else(sources.hourly_prices, scale.level)
    lags = np.arange(1, len(price) + 1)
    before = pd.DatetimeIndex((inputs.days.to_numpy() - lags[:, None] * DAY.to_numpy()).ravel())
    was_off = _is_off(before, sources).reshape(*price.shape[:3], 1)
    off, working = (
        ratio((price * on).sum(axis=0), on.sum(axis=0)) for on in (was_off, 1 - was_off)
    )
    is_off = _is_off(inputs.delivery_days, sources)[..., None]
    moved = price[:_LEVEL_DAYS] + (is_off - was_off[:_LEVEL_DAYS]) * or_else(off - working, 0)
    weight = recency(_LEVEL_DAYS, _LEVEL_HALF_LIFE_DAYS)
    smoothed = np.tensordot(weight / weight.sum(), moved, axes=1)
    guesses = moved[0], smoothed, medians(moved[:5]), medians(moved)
    for name, guess in zip(KIND_OF_DAY_PRICES, guesses, strict=True):
        yield Channel(name, scale.squash(guess), "prices")


def _is_off(days: pd.DatetimeIndex, sources: Sources) -> np.ndarray:
    """[day, zone]: 1 on weekends and holidays."""
    is_weekend = days.day_of_week.to_numpy()[:, None] >= 5
    return (is_weekend | is_holiday(days, sources.layout.zones)).astype(np.float32)


def _merit_order_then(sources: Sources, change: np.ndarray) -> Channels:
    """What the last four weeks' prices say of that `change` from the usual residual load."""
    price, load = sources.squashed_past[1:], hour_means(sources.residual[1:])
    usual, load = mean_of(price), or_else(load - mean_of(load), 0)
    slope = ratio(day_mean(mean_of((price - usual) * load)), day_mean(mean_of(load**2)))
    slope = or_else(slope, 0).clip(0)
    effect = slope * hour_means(change)
    fitted, price = (np.moveaxis(values, 0, 2) for values in (usual + slope * load, price))
    yield Channel("price effect then", np.arcsinh(effect), "forecasts")
    yield Channel("rank price then", by_rank(usual + effect, fitted, price), "forecasts")


def _own_tables_then(sources: Sources) -> Channels:
    layout = sources.layout
    for name in layout.own_variables:
        if name in layout.issued and layout.scope(name) != "edge":
            then, past = issued_ahead(sources.inputs, name), sources.past(name)
            swing = day_mean(mean_of(np.abs(past - day_mean(mean_of(past)))))
            yield Channel(f"{name} then", np.arcsinh(ratio(then - mean_of(past), swing)))
            yield Channel(f"{name} then is known", ~np.isnan(then))
