"""Simulated weather and demand: the causes behind the simulated market's prices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from epfgraph.market.calendar import HOURS, delivery_days, is_holiday, wall_clock
from epfgraph.market.zones import all_zones

_KM_PER_DEGREE = 111.0


class Weather(NamedTuple):
    """Each [time, zone]."""

    wind: np.ndarray  # share of the installed capacity
    solar: np.ndarray  # share of the peak output
    load: np.ndarray  # relative to the mean load
    temperature: np.ndarray  # °C


def drift(rng: np.random.Generator, steps: int, series: int, memory: float) -> np.ndarray:
    """[step, series] unit-variance noise that forgets its past over `memory` steps."""
    keep = np.exp(-1 / memory)
    values = rng.standard_normal((steps, series))
    for step in range(1, steps):
        values[step] = keep * values[step - 1] + np.sqrt(1 - keep**2) * values[step]
    return values


def simulate_weather(
    rng: np.random.Generator, times: pd.DatetimeIndex, zones: Sequence[str]
) -> Weather:
    latitude = np.radians([all_zones()[zone].latitude for zone in zones])
    longitude = np.array([all_zones()[zone].longitude for zone in zones])
    places = _KM_PER_DEGREE * np.column_stack([np.degrees(latitude), longitude * np.cos(latitude)])
    distance = np.linalg.norm(places[:, None] - places, axis=-1)
    per_hour = pd.Timedelta(hours=1) / (times[1] - times[0])

    def field(reach_km: float, memory_hours: float) -> np.ndarray:
        mixing = np.linalg.cholesky(np.exp(-distance / reach_km))
        noise = pd.DataFrame(drift(rng, len(times), len(zones), memory_hours * per_hour))
        return noise.ewm(span=4 * per_hour).mean().to_numpy() @ mixing.T

    winter = np.cos(2 * np.pi * (times.day_of_year.to_numpy()[:, None] + 10) / 365)
    wind = 0.9 / (1 + np.exp(0.9 - 0.4 * winter - 1.3 * field(700, 30)))

    declination = np.radians(-23.4 * winter)
    solar_hour = (times.hour + times.minute / 60).to_numpy()[:, None] + longitude / 15
    height = np.sin(latitude) * np.sin(declination)
    height = height - np.cos(latitude) * np.cos(declination) * np.cos(np.pi * solar_hour / 12)
    solar = np.maximum(height, 0) * (0.4 + 0.7 / (1 + np.exp(-1.5 * field(500, 36))))

    clock, days = wall_clock(times), delivery_days(times)
    phase = 2 * np.pi * (clock.hour + clock.minute / 60).to_numpy()[:, None] / HOURS
    # Stored runs find their simulated market by its values, so its calendar must stay as it is.
    day_off = is_holiday(days, zones, federal=True) | (days.day_of_week.to_numpy() >= 5)[:, None]
    shape = 1.03 - 0.13 * np.cos(phase - 0.6) - 0.07 * np.cos(2 * phase - 1.7) - 0.12 * day_off
    heating = (latitude - 0.55) * 0.35 * winter + 0.03 * field(1000, 120)
    return Weather(wind, solar, shape * (1 + heating), 11 - 70 * heating)


def weather_forecasts(
    rng: np.random.Generator, weather: Weather, times: pd.DatetimeIndex, days_ahead: int
) -> dict[str, np.ndarray]:
    """[time, zone] by table name. The longer the lead, the more of it is error."""
    skill = 0.97 * 0.9 ** (days_ahead - 1)
    per_hour = pd.Timedelta(hours=1) / (times[1] - times[0])
    clock = wall_clock(times)
    by_time_of_day = [clock.hour, clock.minute]

    def forecast(truth: np.ndarray) -> np.ndarray:
        usual = pd.DataFrame(truth).groupby(by_time_of_day).transform
        mean, deviation = usual("mean").to_numpy(), usual("std", ddof=0).to_numpy()
        error = deviation * drift(rng, len(truth), truth.shape[1], memory=12 * per_hour)
        return mean + skill * (skill * (truth - mean) + np.sqrt(1 - skill**2) * error)

    return {
        "wind_speed_forecast": forecast(13 * weather.wind ** (1 / 2)).clip(0),
        "radiation_forecast": forecast(950 * weather.solar).clip(0),
        "temperature_forecast": forecast(weather.temperature),
    }
