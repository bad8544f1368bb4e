"""A stand-in for Open-Meteo's archives of model runs, whose values say where they come from.

wind: the latitude, in m/s
radiation: the UTC hour of its stamp, which is the end of the hour that it averages
temperature: when its model run began, in STEPs since EPOCH, so that it can be a temperature
"""

import json
import math

import pandas as pd

from tests.servers.local import Answer, LocalServer

EPOCH = pd.Timestamp("2024-01-01", tz="UTC")
HOUR = pd.Timedelta(hours=1)
STEP = 2048 * HOUR
_UNITS = {"wind_speed_100m": "m/s", "shortwave_radiation": "W/m²", "temperature_2m": "°C"}


def error(reason, status=400):
    return Answer(status, json.dumps({"error": True, "reason": reason}), "application/json")


def limit(period):
    return error(f"{period} API request limit exceeded. Please try again later.", 429)


def broken_off(fault):
    return Answer(200, f"Unexpected error while streaming data: {fault}", "application/json")


class OpenMeteoServer(LocalServer):
    def __init__(self):
        super().__init__()
        self.key = None
        self.newest_run = None  # by default all are out
        self.wind = None  # a speed for all places
        self.nulls = set()  # stamps without a value
        self.calls, self.daily_limit = 0, math.inf
        self.missing_runs = set()
        self.most_sites = math.inf  # beyond, it is overloaded

    def answer(self, seen):
        query = seen.query
        if query.get("apikey") != self.key:
            return error(f"The supplied API key {query.get('apikey')} is invalid.")
        if "run" in query:
            days = int(query["forecast_days"])
            times = pd.date_range(query["run"], periods=24 * days, freq="h", tz="UTC")
        else:
            times = pd.date_range(query["start_date"], f"{query['end_date']} 23:00", freq="h")
            times, days = times.tz_localize("UTC"), len(times) / 24
        fields = query["hourly"].split(",")
        points = list(zip(*(query[n].split(",") for n in ("latitude", "longitude")), strict=True))
        if self.calls >= self.daily_limit:
            return limit("Daily")
        self.calls += len(points) * max(1, len(fields) / 10 * max(1, days / 14))
        if query.get("run") in self.missing_runs:
            if len(points) < 10:
                return error("The requested model run is not available.")
            return broken_off(f"modelRunUnavailable(model: ecmwf_ifs, run: {query['run']})")
        if len(points) > self.most_sites:
            return broken_off("timeoutReached")
        replies = [self._place(query, times, fields, *map(float, point)) for point in points]
        return Answer(200, json.dumps(replies if points[1:] else replies[0]), "application/json")

    def _place(self, query, times, fields, latitude, longitude):
        hourly = {"time": times.as_unit("s").asi8.tolist()}
        units = {"time": query["timeformat"]}
        for field in fields:
            name, _, age = field.partition("_previous_day")
            runs = times.floor("6h") - pd.Timedelta(days=int(age or 0))
            if "run" in query:
                runs = times[:1].repeat(len(times))
            elif self.newest_run is not None:
                runs = runs.where(runs < self.newest_run, self.newest_run)
            values = {
                "wind_speed_100m": [self.wind or latitude] * len(times),
                "shortwave_radiation": times.hour.tolist(),
                "temperature_2m": ((runs - EPOCH) / STEP).tolist(),
            }[name]
            absent = times.isin(self.nulls)
            hourly[field] = [None if gap else v for gap, v in zip(absent, values, strict=True)]
            units[field] = _UNITS[name]
        return {
            "latitude": latitude + 0.02,  # of the model's cell
            "longitude": longitude - 0.02,
            "generationtime_ms": 1.0,
            "utc_offset_seconds": 0,
            "timezone": "GMT",
            "timezone_abbreviation": "GMT",
            "elevation": 10.0,
            "hourly_units": units,
            "hourly": hourly,
        }
