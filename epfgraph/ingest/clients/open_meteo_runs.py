"""ECMWF's whole runs from Open-Meteo: about a day fresher than its tables, and far dearer.

Every run of a site counts as a call, with all its variables and days.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, time
from functools import partial

import numpy as np

from epfgraph.common.wording import counted
from epfgraph.ingest.clients import open_meteo
from epfgraph.ingest.fetching.client import (
    ONE_DAY,
    Client,
    Days,
    RequestBatch,
    SeriesRequest,
    bundled,
)
from epfgraph.ingest.fetching.connection import Access, Connection
from epfgraph.ingest.fetching.sites import coordinates
from epfgraph.ingest.fetching.weather_run import WeatherRun
from epfgraph.ingest.series import Item

log = logging.getLogger(__name__)

_RUNS = (
    WeatherRun(hour=0, days_before=1, out=time(9, 30), days=7),  # out at about 07:00 UTC
    WeatherRun(hour=18, days_before=2, out=time(4), days=4),  # out at about 01:00 UTC
)
_SHARE_OF_QUOTA = 0.9  # the rest is left to the daily job


def _access() -> Access:
    access = open_meteo.CLIENT.access()
    return replace(access, per_day=_SHARE_OF_QUOTA * access.per_day)


def _offers(run: WeatherRun, variable: str, column: str) -> Days | None:
    first = open_meteo.FIRST_ECMWF_RUN + run.days_before * ONE_DAY
    return (first, date.max) if coordinates(column) else None


def _batches(requests: Sequence[SeriesRequest]) -> list[RequestBatch]:
    batches = open_meteo.in_turn(bundled(requests, lambda request: None, window_days=1))
    calls = sum(len({request.column for request in batch}) for batch in batches)
    if (days := math.ceil(calls / _access().per_day)) > 1:
        log.warning(
            "These runs are %s, or %d days of the free quota. The newest come first. Repeat the "
            "command once a day, and it goes on.",
            *(counted(calls, "call"), days),
        )
    return batches


def _download(run: WeatherRun, connection: Connection, batch: RequestBatch) -> list[Item]:
    day = batch[0].first
    fields = {request.variable: open_meteo.FIELDS[request.variable] for request in batch}
    served = np.datetime64(day) + np.arange(run.days)
    issued_at = run.issued_at(day).to_datetime64().astype("datetime64[us]")
    return [
        replace(part, issued=np.full(len(part.times), issued_at))
        for series in open_meteo.of_run(connection, batch, fields, run.began(day))
        for part in [series.only(np.isin(series.days(), served))]
    ]


def _client(run: WeatherRun) -> Client:
    return replace(
        open_meteo.CLIENT,
        source=f"Open-Meteo {run.hour:02} UTC",
        variables=tuple(open_meteo.FIELDS),
        offers=partial(_offers, run),
        access=_access,
        batches=_batches,
        download=partial(_download, run),
        run=run,
    )


CLIENTS = {f"open-meteo-{run.hour:02}": _client(run) for run in _RUNS}
