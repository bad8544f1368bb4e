"""Calls sent side by side, each checked against what it asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from queue import Empty, SimpleQueue
from threading import Thread

import numpy as np
import pandas as pd

from epfgraph.common.errors import FetchError
from epfgraph.common.wording import some
from epfgraph.data.variables import VARIABLES
from epfgraph.ingest.fetching.client import (
    ONE_DAY,
    Client,
    RequestBatch,
    SeriesRequest,
    extent,
    runs,
    within,
)
from epfgraph.ingest.fetching.connection import Connection, OutOfTime, Refusal, TooLong
from epfgraph.ingest.series import Item, Origin, RawSeries, Skipped
from epfgraph.market.calendar import day_range, delivery_days, intervals

Answers = dict[SeriesRequest, list[Item]]


class Refused(Skipped):
    """The service turned the request down."""


class Failed(Skipped):
    """The service did not answer for one of its extras."""


def download_all(
    client: Client, connection: Connection, batches: Sequence[RequestBatch]
) -> Iterator[Answers]:
    """The answers of each batch, as they arrive. Closing the connection stops the rest."""
    waiting: SimpleQueue[RequestBatch] = SimpleQueue()
    arrived: SimpleQueue[Answers | Exception] = SimpleQueue()

    def answers(batch: RequestBatch) -> Answers:
        items = _download(client, connection, batch)
        return {request: _clipped(items, request, client.source) for request in batch}

    def work() -> None:
        while True:
            try:
                arrived.put(answers(waiting.get_nowait()))
            except Empty:
                return
            except OutOfTime as error:  # for this endpoint; another may still have its turn
                arrived.put(error)
            except Exception as error:
                arrived.put(error)
                return

    for batch in batches[:1]:  # alone, so that a bad token or an outage costs little
        yield answers(batch)
    for batch in batches[1:]:
        waiting.put(batch)
    for _ in range(client.threads):
        Thread(target=work, daemon=True).start()  # Ctrl-C need not wait for a slow reply
    late = None
    for _ in batches[1:]:
        if isinstance(answer := arrived.get(), OutOfTime):
            late = answer
        elif isinstance(answer, Exception):
            raise answer
        else:
            yield answer
    if late:
        raise late


def _download(client: Client, connection: Connection, batch: RequestBatch) -> list[Item]:
    items: list[Item] = []
    rest: list[RequestBatch] = []
    try:
        items += client.download(connection, batch)
    except FetchError as error:
        if isinstance(error, OutOfTime) or batch[0].variable not in client.extras:
            raise
        return [Failed(batch[0].variable, str(error).rstrip("."))]
    except Refusal as refusal:
        first, last = extent(batch)
        if not isinstance(refusal, TooLong) or first == last:
            what = f"{some(r.variable for r in batch)} of {some((r.column for r in batch), 2)}"
            return [Refused(what, f"refused: {refusal}".rstrip("."))]
        middle = first + (last - first) // 2
        rest = [within(batch, first, middle), within(batch, middle + ONE_DAY, last)]
    else:
        for request in batch if client.cuts_short else ():  # again for whatever is less than before
            lacking = uncovered(request, _clipped(items, request, client.source))
            rest += [[part] for part in runs(request, lacking) if part != request]
    return items + [item for part in rest for item in _download(client, connection, part)]


def _clipped(items: Sequence[Item], request: SeriesRequest, source: str) -> list[Item]:
    """Replies may cover more than was asked."""
    now = datetime.now(UTC).replace(microsecond=0)
    asked = request.variable, request.column
    kept: list[Item] = [item for item in items if isinstance(item, Skipped)]
    for item in items:
        if isinstance(item, RawSeries) and (item.variable, item.column) == asked:
            days = item.days()
            inside = (days >= np.datetime64(request.first)) & (days <= np.datetime64(request.last))
            inside |= VARIABLES[item.variable].holds or item.issued is not None
            if inside.any():
                origin = Origin(item.origin.source or source, now, source)
                kept.append(replace(item.only(inside), origin=origin))
    return kept


def uncovered(
    request: SeriesRequest, items: Sequence[Item], wholly: bool = False
) -> pd.DatetimeIndex:
    """The days of the request that lack any value, or all."""
    days = day_range(request.first, request.last)
    if VARIABLES[request.variable].holds:
        return days[:0]
    quarters = intervals(request.first, request.last, "15min")
    start = quarters[0].to_datetime64()
    missing = np.ones(len(quarters) + 4, dtype=bool)
    for item in items:
        if isinstance(item, RawSeries):
            at, lengths = (item.times - start) // np.timedelta64(15, "m"), item.lengths() // 15
            for step in range(4):
                missing[at[lengths > step] + step] = False
    if wholly:
        return days.difference(delivery_days(quarters[~missing[:-4]]))
    return delivery_days(quarters[missing[:-4]]).unique()
