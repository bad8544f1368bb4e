"""Energy-Charts and Open-Meteo as a new user meets them: rate limits, and nothing before its time.

They have only prices and weather, of a simulated market.
"""

import threading
import time
from collections import defaultdict
from contextlib import ExitStack
from functools import cache
from types import SimpleNamespace

import pandas as pd

from epfgraph import Dataset, simulate
from epfgraph.ingest.fetching import connection
from epfgraph.ingest.fetching.client import clients
from epfgraph.ingest.fetching.sites import built_in_sites, coordinates
from epfgraph.live import deadline
from epfgraph.live.day import instant
from epfgraph.market.calendar import DAY
from tests.servers.energy_charts import EnergyChartsServer
from tests.servers.local import Answer, LocalServer
from tests.servers.open_meteo import OpenMeteoServer, limit

_TABLES = {
    "wind_speed_100m": ("wind_speed_forecast", "m/s"),
    "shortwave_radiation": ("radiation_forecast", "W/m²"),
    "temperature_2m": ("temperature_forecast", "°C"),
}
_MINUTE = 60


class SharedClock:
    """Jumps when a thread waits. Threads that wait side by side take the time only once."""

    def __init__(self, monkeypatch):
        self.seconds, self._read = 0.0, threading.local()
        fake = SimpleNamespace(monotonic=self.monotonic)
        monkeypatch.setattr(connection, "time", fake)
        monkeypatch.setattr(deadline, "time", fake)
        monkeypatch.setattr(connection, "Event", self._event)
        self._asking, self._change, get = 0, threading.Condition(), connection.Connection.get

        def counted(*arguments, **options):
            self._count(1)
            try:
                return get(*arguments, **options)
            finally:
                self._count(-1)

        monkeypatch.setattr(connection.Connection, "get", counted)

    def monotonic(self):
        self._read.at = self.seconds
        return 1000 + self.seconds

    def _event(self):
        event = threading.Event()
        event.wait = lambda seconds: event.is_set() or self._wait(seconds)
        return event

    def _wait(self, seconds):
        """Time stands still while a request is on its way."""
        with self._change:
            self._count(-1)
            self._change.wait_for(lambda: self._asking <= 0)
            self.seconds = max(self.seconds, self._read.at + seconds)
            self._count(1)

    def _count(self, step):
        with self._change:
            self._asking += step
            self._change.notify_all()


class _Prices(EnergyChartsServer):
    def __init__(self, monotonic):
        super().__init__(None)
        self.too_many, self._monotonic, self._served = 0, monotonic, defaultdict(list)

    def answer(self, seen):
        now, served = self._monotonic(), self._served[seen.path]
        if sum(at > now - _MINUTE for at in served) >= 2:
            self.too_many += 1
            return Answer(429, "Too Many Requests", "text/plain")
        served.append(now)
        return super().answer(seen)


class _Weather(OpenMeteoServer):
    def __init__(self, market, monotonic):
        super().__init__()
        self.too_many, self._monotonic, self._served, self._market = 0, monotonic, [], market
        self._hourly = cache(self._by_second)
        self._zones = {coordinates(site.column): site.zone for site in built_in_sites()}

    def answer(self, seen):
        now, before = self._monotonic(), self.calls
        for period, seconds, most in (("Minutely", _MINUTE, 600), ("Hourly", 3600, 5000)):
            if sum(cost for at, cost in self._served if at > now - seconds) >= most:
                self.too_many += 1
                return limit(period)
        answer = super().answer(seen)
        self._served.append((now, self.calls - before))
        return answer

    def _place(self, query, times, fields, latitude, longitude):
        place = super()._place(query, times, [], latitude, longitude)
        for field in fields:
            name, unit = _TABLES[field.partition("_previous_day")[0]]
            values = self._hourly(name, self._zones[latitude, longitude])
            place["hourly"][field] = list(map(values.get, place["hourly"]["time"]))
            place["hourly_units"][field] = unit
        return place

    def _by_second(self, name, zone):
        values = self._market.tables[name].filter(regex=f"^{zone}/").mean(axis=1).round(1)
        return dict(zip(values.index.as_unit("s").asi8.tolist(), values.tolist(), strict=True))


class Keyless(ExitStack):
    """A context manager. `urls` has every source; the others answer that they have nothing."""

    def __init__(self, market, monotonic=time.monotonic):
        super().__init__()
        self.market, self.served = market, ["price"]
        self.prices, self.weather = _Prices(monotonic), _Weather(market, monotonic)
        self.others = LocalServer()
        self.others.outage = Answer(404)

    def __enter__(self):
        for server in (self.prices, self.weather, self.others):
            self.enter_context(server)
        own = {"energy-charts": self.prices.url, "open-meteo": self.weather.url}
        self.urls = dict.fromkeys(clients(), self.others.url) | own
        return self

    def set_clock(self, now):
        """Tomorrow's prices come out at 13:00."""
        wall = instant(now).tz_localize(None)
        published = Dataset({name: self.market.tables[name] for name in self.served})
        self.prices.dataset = published.through(wall.normalize() + DAY * int(wall.hour >= 13))


def one_site_each():
    """In place of the built-in sites, which take long to serve and to read."""
    return list({s.zone: s for s in built_in_sites() if s.weather.startswith("wind")}.values())


def market_until(last, days, zones, resolution="1h"):
    """From so many days before `last` to the end of the weather that is forecast by then."""
    first = f"{pd.Timestamp(last) - days * DAY:%Y-%m-%d}"
    return simulate(start=first, days=days + 12, zones=sorted(zones), resolution=resolution)
