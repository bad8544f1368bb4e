"""A stand-in for the Energy-Charts API that serves any Dataset."""

import json

import pandas as pd

from epfgraph.market.borders import split_edge
from epfgraph.market.calendar import DAY, day_start
from epfgraph.market.zones import all_zones, find_zone
from tests.servers.local import Answer, LocalServer

_BORDERS = {"/cbet": "scheduled_exchange", "/cbpf": "physical_flow"}
_COUNTRIES = {"DE": "Germany", "DK": "Denmark", "GB": "United Kingdom", "NO": "Norway"}


class EnergyChartsServer(LocalServer):
    def __init__(self, dataset):
        super().__init__()
        self.dataset = dataset
        self.licence = "CC BY 4.0"
        self.deprecated = False

    def answer(self, seen):
        query = seen.query
        if seen.path in _BORDERS:
            return self._borders(_BORDERS[seen.path], query)
        if seen.path == "/price":
            variable, zone, key = "price", find_zone(query["bzn"]), "price"
            reply = {
                "license_info": self.licence,
                "unit": "EUR / MWh",
                "deprecated": self.deprecated,
            }
        else:
            kind, key = query["production_type"], "forecast_values"
            variable, zone = f"{kind}_forecast", find_zone(query["country"].replace("de", "DE_LU"))
            reply = {
                "production_type": kind,
                "forecast_type": query.get("forecast_type", "current"),
            }
        if zone not in self.dataset.zones:
            return Answer(400, "unknown bidding zone", "text/plain")
        table = self.dataset.tables.get(variable, pd.DataFrame())
        start, end = day_start(query["start"]), day_start(pd.Timestamp(query["end"]) + DAY)
        if zone not in table or not (inside := (table.index >= start) & (table.index < end)).any():
            return Answer(404, "no content available", "text/plain")
        values = table[zone][inside]
        reply["unix_seconds"] = [int(time.timestamp()) for time in values.index]
        reply[key] = [None if pd.isna(value) else value for value in values]
        return Answer(200, json.dumps(reply), "application/json")

    def _borders(self, variable, query):
        """The net import from each neighbouring country, in GW."""
        table = self.dataset.tables.get(
            variable, pd.DataFrame(index=pd.DatetimeIndex([], tz="UTC"))
        )
        start, end = day_start(query["start"]), day_start(pd.Timestamp(query["end"]) + DAY)
        table, imports = table[(table.index >= start) & (table.index < end)], {}
        for edge in table:
            ends = [all_zones()[zone] for zone in split_edge(edge)]
            for (other, own), sign in ((ends, 1), (ends[::-1], -1)):
                if own.country == query["country"].upper().replace("UK", "GB") != other.country:
                    name = _COUNTRIES.get(other.country, other.name)
                    imports[name] = imports.get(name, 0) + sign * table[edge] / 1000
        if table.empty or not imports:
            return Answer(404, "no content available", "text/plain")
        countries = [
            {"name": name, "data": [None if pd.isna(value) else value for value in values]}
            for name, values in (imports | {"sum": sum(imports.values())}).items()
        ]
        reply = {"unix_seconds": table.index.as_unit("s").asi8.tolist(), "countries": countries}
        return Answer(200, json.dumps(reply), "application/json")
