"""What the channels of a day graph are made from, and how they are named."""

from collections.abc import Callable, Iterator
from copy import copy
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from epfgraph.data.information import MAX_LAG, Inputs
from epfgraph.data.quantities import capacities, day_mean, filled, hour_means, mean_of, or_else
from epfgraph.features.scale import SCALE_DAYS, PriceScale
from epfgraph.features.weather import (
    DRIVES,
    WIND,
    ZoneWeather,
    load_shape,
    rough_share,
    sites_of_zones,
)
from epfgraph.market.calendar import HOURS
from epfgraph.market.zones import all_zones

# Which inputs a channel falls silent without. Training blanks these groups at random.
Needs = Literal["nothing", "prices", "forecasts"]

_MATERIAL_SHARE = 0.005  # of a zone's size: wind or solar below this is not missed
_OLDER_LAGS = range(SCALE_DAYS + 1, MAX_LAG + 1)


class Channel(NamedTuple):
    """One named input of every zone or every edge."""

    name: str
    values: np.ndarray  # broadcasts to [day, zone or edge, period]; NaN becomes 0
    needs: Needs = "nothing"
    within_hour: bool = False  # at 15 minutes, its quarters are inputs too


Channels = Iterator[Channel]


def early_auctions(inputs: Inputs) -> list[int]:
    """The positions of the zones whose earlier auction is out in time."""
    zones = inputs.layout.visible("early_price")
    in_time = zones and inputs.first_lag("early_price") == 0
    return [inputs.layout.zones.index(zone) for zone in zones] if in_time else []


def recency(days: int, half_life_days: float) -> np.ndarray:
    """A weight for each day, the latest first."""
    return 0.5 ** (np.arange(days, dtype=np.float32) / half_life_days)


class Sources:
    """The quantities that several channels share, each worked out once."""

    def __init__(self, inputs: Inputs, revision: int = 2) -> None:
        self.inputs, self.revision = inputs, revision
        self.layout = inputs.layout
        self._past: dict[str, np.ndarray] = {}
        self._usual: dict[str, np.ndarray] = {}
        self._read: dict[str, np.ndarray] = {}

    def past(self, variable: str) -> np.ndarray:
        """[lag, day, column, period] for lags 0 to 28; one not yet known repeats the latest.

        The lags that are inputs by themselves have their gaps filled. Load, wind or solar that a
        zone lacks on the day is a rough guess at all lags, as if it had never had the series.
        """
        if variable not in self._past:
            past = self._or_rough(variable, self._published(variable), older=False)
            if variable == "load_forecast" and self.revision > 1:
                # Before it is out, the load moves from yesterday's as it did in the last weeks.
                is_due = self.inputs.due_lags(variable)[..., None] == 0
                moved = past[1] + or_else(mean_of(past[7:22:7] - past[8:23:7]), 0)
                past[0] = np.where(is_due, past[0], moved)
            self._past[variable] = past
        return self._past[variable]

    def usual(self, variable: str) -> np.ndarray:
        """[day, column, period]: the mean of the four weeks before the day."""
        if variable not in self._usual:
            self._usual[variable] = mean_of(self.past(variable)[1:])
        return self._usual[variable]

    def older(self, variable: str) -> np.ndarray:
        """The lags after those of `past`, as far back as a model may read."""
        first = self.inputs.first_lag(variable)
        values = np.stack([self.inputs.read(variable, max(lag, first)) for lag in _OLDER_LAGS])
        return self._or_rough(variable, values, older=True)

    def aimed(self, days_ahead: int) -> "Sources":
        """The same morning for another day, with all that has been worked out so far."""
        sources = copy(self)
        sources.inputs = self.inputs.aimed(days_ahead)
        return sources

    @property
    def looks_further(self) -> bool:
        """Whether the rows are for days 2 to 7, which have models of their own."""
        return bool((self.inputs.days_ahead > 1).any())

    @cached_property
    def scale(self) -> PriceScale:
        return PriceScale.of(self.inputs, self.revision)

    def squashed(self, prices: np.ndarray) -> np.ndarray:
        """[..., day, zone, hour]: prices as the merit orders read them."""
        return hour_means(self.scale.squash(prices))

    @cached_property
    def squashed_past(self) -> np.ndarray:
        return self.squashed(self.past("price"))

    @cached_property
    def hourly_prices(self) -> np.ndarray:
        """[lag, day, zone, hour] from lag 1 on."""
        return hour_means(self.past("price")[1:])

    def news(self, squashed: np.ndarray) -> np.ndarray:
        """[lag, day, series, hour]: the prices that are out before the auction, squashed.

        They have the lags of `squashed`, and are zero on a day whose own price is late.
        """
        known = [self.layout.zones.index(zone) for zone in self.inputs.rule.known_zones]
        today = self.squashed(self.inputs.read("price", 0))
        parts = [np.concatenate([today[None, :, known], squashed[1:, :, known]])]
        if self.early_auctions:
            early = np.stack([self.inputs.read("early_price", lag) for lag in range(len(squashed))])
            parts.append(self.squashed(early)[:, :, self.early_auctions])
        series = np.concatenate(parts, axis=2)
        return or_else(series, 0) * ~np.isnan(day_mean(series[0]))

    @cached_property
    def early_auctions(self) -> list[int]:
        return early_auctions(self.inputs)

    @cached_property
    def early_prices(self) -> np.ndarray:
        """As `past`, but unfilled: an old price would pass for the news that it is not."""
        return np.stack([self.inputs.read("early_price", lag) for lag in range(SCALE_DAYS + 1)])

    @cached_property
    def capacity(self) -> tuple[np.ndarray, np.ndarray]:
        return capacities(self.inputs)

    @cached_property
    def size(self) -> np.ndarray:
        """[day, zone, 1] in MW: the mean load, else a typical one, else what volumes suggest."""
        size = day_mean(mean_of(self._published("load_forecast")[1:]))
        if self.revision > 1:
            known = {code: zone.mean_load_mw for code, zone in all_zones().items()}
            typical = [[known.get(zone, np.nan)] for zone in self.layout.zones]
            size = or_else(size, np.array(typical, dtype=np.float32))
        if np.isnan(size).any():
            borders = self.layout.sum_by_sender(self.layout.nominal_mw[None, :, None])
            supply = sum(or_else(self._weekly(name), 0) for name in self._supplies)
            size = or_else(size, np.maximum(supply, borders))
        return np.maximum(size, 1)

    @cached_property
    def weather(self) -> dict[str, ZoneWeather]:
        """Each kind that the dataset has a site of in one of the zones."""
        names = DRIVES if self.revision > 1 else ()
        return {
            n: ZoneWeather(self.inputs, n) for n in names if sites_of_zones(self.layout, n).any()
        }

    @cached_property
    def residual(self) -> np.ndarray:
        """[lag, day, zone, period] load less wind and solar in MW."""
        return self.residual_of(self.past)

    @cached_property
    def usual_residual(self) -> tuple[np.ndarray, np.ndarray]:
        """The residual load's mean by period, and how far it swings about the mean of all."""
        usual = mean_of(self.residual[1:])
        swing = day_mean(mean_of(np.abs(self.residual[1:] - day_mean(usual))))
        return usual, swing + 0.01 * self.size

    def residual_of(self, past: Callable[[str], np.ndarray]) -> np.ndarray:
        load = past("load_forecast")
        if self.revision > 1:  # a gap in one series must leave the others alone
            parts = [load, past("wind_forecast"), past("solar_forecast")]
            load, wind, solar = (_without_gaps(part) for part in parts)
            return load - wind - solar
        residual = load.copy() if "load_forecast" in self.layout.scopes else np.zeros_like(load)
        for name in ("wind_forecast", "solar_forecast"):
            if name in self.layout.scopes:
                residual -= np.where(self._is_material(name), past(name), 0)
        return residual

    def lacks(self, series: str) -> np.ndarray:
        """[day, zone, 1]: the latest day that is due is wholly missing."""
        return np.isnan(self.inputs.latest(series)).all(axis=-1, keepdims=True)

    @cached_property
    def lacks_forecasts(self) -> np.ndarray:
        """[day, zone, 1]: where revision 1 masked all forecasts, as the load, or wind or solar that
        matters, is missing. Later revisions mask each input by itself.
        """
        lacking = np.zeros(self.size.shape, dtype=bool)
        for name in DRIVES.values() if self.revision == 1 else ():
            if name in self.layout.scopes:
                lacking |= self.lacks(name) & (name == "load_forecast" or self._is_material(name))
        return lacking

    @cached_property
    def lacks_prices(self) -> np.ndarray:
        return np.isnan(self.past("price")[1]).all(axis=-1, keepdims=True)

    def in_gigawatts(self, past: np.ndarray) -> np.ndarray:
        """[lag, day, zone, hour] without gaps, and flat in a zone that lacks its forecasts."""
        hourly = hour_means(past)
        usual = or_else(mean_of(hourly[1:]), 0)
        return np.where(np.isnan(hourly) | self.lacks_forecasts, usual, hourly) / 1000

    def neighbour_sum(self, values: np.ndarray) -> np.ndarray:
        """[day, zone, ...]: the sum over each zone's neighbours."""
        return self.layout.sum_by_sender(values[:, self.layout.receivers])

    @property
    def _supplies(self) -> list[str]:
        names = ("generation_forecast", "wind_forecast", "solar_forecast")
        return [name for name in names if name in self.layout.scopes]

    def _published(self, variable: str) -> np.ndarray:
        if variable not in self._read:
            first = self.inputs.first_lag(variable)
            self._read[variable] = np.stack(
                [
                    filled(self.inputs, variable, lag)
                    if lag <= 3 or lag == 7
                    else self.inputs.read(variable, max(lag, first))
                    for lag in range(SCALE_DAYS + 1)
                ]
            )
        return self._read[variable]

    def _or_rough(self, variable: str, values: np.ndarray, older: bool) -> np.ndarray:
        """Changes `values` in place, where the zone lacks the series."""
        if self.revision == 1 or variable not in DRIVES.values():
            return values
        day, zone = np.nonzero(self.lacks(variable)[..., 0])
        lags = np.array(_OLDER_LAGS if older else range(SCALE_DAYS + 1))
        share = np.zeros((len(lags), len(day), HOURS), dtype=np.float32)
        if variable == "load_forecast" and len(day):
            share += load_shape(self.inputs, lags)[:, day, zone]
        name = next(name for name, series in DRIVES.items() if series == variable)
        if name in self.weather and len(day):
            weather = self.weather[name]
            effect = rough_share(name, (weather.at(lags) if older else weather.past)[:, day, zone])
            share += _without_gaps(effect) * ~np.isnan(weather.past[0, day, zone])
        values[:, day, zone] = self.size[day, zone] * share.repeat(
            values.shape[-1] // HOURS, axis=-1
        )
        return values

    def _weekly(self, variable: str) -> np.ndarray:
        return day_mean(mean_of(self._published(variable)[:8]))

    def _is_material(self, variable: str) -> np.ndarray:
        return self._weekly(variable) > _MATERIAL_SHARE * self.size


def weather_channels(sources: Sources, kind: str, values: np.ndarray, name: str) -> Channels:
    """One day's weather of that kind, by itself and against the days before the forecast."""
    past = sources.weather[kind].past
    usual, week = mean_of(past[1:]), mean_of(past[1:8])
    swing = day_mean(mean_of(np.abs(past[1:] - usual))) + 0.05
    yield Channel(f"{name} is known", ~np.isnan(values), "forecasts")
    yield Channel(name, values - (kind == WIND), "forecasts")
    for label, before in (("against usual", usual), ("change d-1", past[1]), ("change week", week)):
        yield Channel(f"{name} {label}", np.arcsinh((values - before) / swing), "forecasts")


def _without_gaps(past: np.ndarray) -> np.ndarray:
    """[lag, ...]: a gap takes the mean of the other lags."""
    return or_else(past, or_else(mean_of(past), 0)) if np.isnan(past).any() else past
