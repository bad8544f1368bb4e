"""A stand-in for JAO's publication tool, with made-up values that tell hub and time apart."""

import json
from itertools import permutations

import pandas as pd

from epfgraph.market.calendar import DAY, day_start
from tests.servers.local import Answer, LocalServer

_HUBS = {"core": ["AT", "BE", "DE", "FR", "NL", "ALBE"], "nordic": ["NO1", "SE3", "SE4", "SE3SWL"]}
_CABLES = {"core": [], "nordic": [("DE", "SE4"), ("SE4", "DE")]}
_STEPS = {"core": "h", "nordic": "15min"}


def megawatts(field, time):
    return (-1 if field.startswith("min") else 1) * (
        sum(place * ord(letter) for place, letter in enumerate(field))
        + time.hour
        + time.minute / 60
    )


def reply(rows, messages=None, status=200):
    content = {"data": rows, "rejected": messages is not None, "messages": messages}
    return Answer(status, json.dumps(content), "application/json")


class JaoServer(LocalServer):
    def __init__(self):
        super().__init__()
        self.last_day = "2100-01-01"
        self.nulls = set()  # (field, time)

    def answer(self, seen):
        _, region, _, _, page = seen.path.split("/")
        start, end = (pd.Timestamp(seen.query[name]) for name in ("FromUtc", "ToUtc"))
        if end - start > 2 * DAY:
            return reply([], ["The range may be at most 48 hours"], 400)
        pairs = [*permutations(_HUBS[region], 2), *_CABLES[region]]
        fields = [f"border_{sender}_{receiver}" for sender, receiver in pairs]
        scale = 2 if (region, page) == ("nordic", "maxExchanges") else 1  # over all paths
        if page == "maxNetPos":
            gap = "_" if region == "nordic" else ""
            fields = [f"{side}{gap}{hub}" for hub in _HUBS[region] for side in ("min", "max")]
        times = pd.date_range(start, end, freq=_STEPS[region], inclusive="left")
        times = times[times < day_start(pd.Timestamp(self.last_day) + DAY)]
        return reply(
            [
                {"id": number, "dateTimeUtc": f"{time:%Y-%m-%dT%H:%M:%SZ}"}
                | {
                    f: None if (f, time) in self.nulls else scale * megawatts(f, time)
                    for f in fields
                }
                for number, time in enumerate(times)
            ]
        )
