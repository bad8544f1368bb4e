"""A stand-in for the Energy-Charts API that serves any Dataset."""

import json

import pandas as pd

from epfgraph.market.calendar import DAY, day_start
from epfgraph.market.zones import find_zone
from tests.servers.local import Answer, LocalServer


class EnergyChartsServer(LocalServer):
    def __init__(self, dataset):
        super().__init__()
        self.dataset = dataset
        self.licence = "CC BY 4.0"

    def answer(self, seen):
        query = seen.query
        if seen.path == "/price":
            variable, zone, key = "price", find_zone(query["bzn"]), "price"
            reply = {"license_info": self.licence, "unit": "EUR / MWh", "deprecated": False}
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
