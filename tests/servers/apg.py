"""A stand-in for APG's transparency service, which serves the Austrian prices of any Dataset."""

import json

import pandas as pd

from epfgraph.market.calendar import DAY, MARKET_TIME_ZONE, intervals
from tests.servers.local import Answer, LocalServer


def reply(rows, columns=("MCAuctionPrice", "EXAAD1Price")):
    data = {"ValueColumns": [{"InternalName": name} for name in columns], "ValueRows": rows}
    return Answer(200, json.dumps({"ResponseData": data}), "application/json")


class ApgServer(LocalServer):
    def __init__(self, dataset):
        super().__init__()
        self.dataset = dataset

    def answer(self, seen):
        start, end = (pd.Timestamp(part[:10]) for part in seen.path.split("/")[-3:-1])
        if end - start > DAY:
            return Answer(400, "The range may be at most one day", "text/plain")
        times = intervals(start, start, "15min").tz_convert(MARKET_TIME_ZONE)
        prices = self.dataset.tables["early_price"]["AT"].reindex(times)
        rows = []
        for time, price in prices.items():
            repeated = len(times) == 100 and time.hour == 2
            hour = f"2{'A' if time.dst() else 'B'}" if repeated else f"{time:%H}"
            own = {"V": 0, "M": True} if pd.isna(price) else {"V": price, "M": False}
            cells = [{"V": 999.0, "M": False}, own]
            rows.append({"DF": f"{time:%m/%d/%Y}", "TF": f"{hour}:{time:%M}", "V": cells})
        return reply(rows)
