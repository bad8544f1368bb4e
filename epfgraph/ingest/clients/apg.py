"""EXAA's Austrian prices, from the grid operator APG. It needs no key, and gives a day a call."""

import json
import re
from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.ingest.fetching.client import (
    ALWAYS,
    ONE_DAY,
    Client,
    RequestBatch,
    SeriesRequest,
    bundled,
)
from epfgraph.ingest.fetching.connection import Access, Connection, PassingFault, Refusal, Reply
from epfgraph.ingest.importing.files import File
from epfgraph.ingest.importing.reader import check_times, whole_reply
from epfgraph.ingest.series import Item, RawSeries, utc_times
from epfgraph.market.calendar import MARKET_TIME_ZONE

_ZONE = "AT"
_COLUMN = "EXAAD1Price"  # the others are the coupled auction's


def _batches(requests: Sequence[SeriesRequest]) -> list[RequestBatch]:
    """The newest day first."""
    return bundled(requests, lambda request: None, window_days=1)[::-1]


def _download(connection: Connection, batch: RequestBatch) -> list[Item]:
    day = batch[0].first
    path = f"/v1/EXAAD1P/Data/English/PT15M/{day}T000000/{day + ONE_DAY}T000000/EXAA_Full"
    return connection.get(path, {"p_exaaMode": "EXAA_Full"}, partial(_read, day))


def _read(day: date, reply: Reply) -> list[Item]:
    if reply.status == 204:
        return []
    if reply.status in (400, 404):
        raise Refusal(reply.summary or f"HTTP {reply.status}")
    if reply.status != 200:
        raise PassingFault(f"HTTP {reply.status}")
    file = File("The reply", reply.content)
    with whole_reply(file.name, "APG"):
        data = json.loads(file.text)["ResponseData"] or {"ValueRows": []}
        if not (rows := [row for row in data["ValueRows"] or () if _is_of(day, row)]):
            return []
        names = [column["InternalName"] for column in data["ValueColumns"]]
        cells = [dict(zip(names, row["V"], strict=True))[_COLUMN] or {} for row in rows]
        prices = [None if cell.get("M") else cell.get("V") for cell in cells]  # M: missing
        series = pd.Series(prices, _times(day, [row["TF"] for row in rows]), dtype=float)
        series = series[series.index.notna()].sort_index()
        check_times(times := pd.DatetimeIndex(series.index).tz_convert("UTC"))
        if times.has_duplicates:
            raise ValueError("a time is given twice")
    minutes = 15 if times.minute.to_numpy().any() else 60
    found = RawSeries("early_price", _ZONE, utc_times(times), series.to_numpy(), minutes)
    return [found.only(np.isfinite(found.values))]


def _is_of(day: date, row: dict[str, Any]) -> bool:
    """The order of day and month depends on the language, so either will do."""
    stated = re.findall(r"\d+", row.get("DF", str(day)))[:3]
    return sorted(map(int, stated)) == sorted((day.year, day.month, day.day))


def _times(day: date, clocks: list[str]) -> pd.DatetimeIndex:
    """The hour that autumn repeats is written 2A and 2B.

    >>> _times(date(2025, 10, 26), ["2A:45", "2B:00"]).strftime("%H:%M%z").tolist()
    ['02:45+0200', '02:00+0100']
    """
    wall = pd.DatetimeIndex([f"{day} {re.sub('^0?2[AB]', '02', clock)}" for clock in clocks])
    is_summer = ~wall.duplicated() & np.array(["2B" not in clock for clock in clocks])
    return wall.tz_localize(MARKET_TIME_ZONE, ambiguous=is_summer, nonexistent="NaT")


CLIENT = Client(
    source="APG",
    url_variable="APG_ENDPOINT_URL",
    variables=("early_price",),
    offers=lambda variable, zone: ALWAYS if zone == _ZONE else None,
    access=partial(Access, "https://transparency.apg.at/api", 60),  # it states no limit
    batches=_batches,
    download=_download,
    has_holes=True,
    credit=(
        "EXAA's prices for AT by Austrian Power Grid (https://transparency.apg.at). They remain "
        "EXAA's property, so do not pass them on."
    ),
)
