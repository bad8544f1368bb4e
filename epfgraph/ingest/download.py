"""Requests sent side by side, each checked against what it asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from queue import Empty, SimpleQueue
from threading import Thread

import numpy as np
import pandas as pd

from epfgraph.data.variables import VARIABLES
from epfgraph.ingest.client import Client, Request
from epfgraph.ingest.connection import Connection, Refusal, TooLong
from epfgraph.ingest.planning import runs
from epfgraph.ingest.series import Item, Origin, Series, Skipped
from epfgraph.market.calendar import day_range, delivery_days, intervals

_THREADS = 4  # replies take a second or more, so one thread would stay far below the rate limit


class Refused(Skipped):
    """The service turned the request down."""


def download_all(
    client: Client, connection: Connection, requests: Sequence[Request]
) -> Iterator[tuple[Request, list[Item]]]:
    """Each request with its answer, as they arrive. Closing the connection stops the rest."""
    waiting: SimpleQueue[Request] = SimpleQueue()
    answers: SimpleQueue[tuple[Request, list[Item]] | Exception] = SimpleQueue()

    def work() -> None:
        try:
            while True:
                request = waiting.get_nowait()
                answers.put((request, _download(client, connection, request)))
        except Empty:
            return
        except Exception as error:
            answers.put(error)

    for request in requests[:1]:  # alone, so that a bad token or an outage costs little
        yield request, _download(client, connection, request)
    for request in requests[1:]:
        waiting.put(request)
    for _ in range(_THREADS):
        Thread(target=work, daemon=True).start()  # Ctrl-C need not wait for a slow reply
    for _ in requests[1:]:
        if isinstance(answer := answers.get(), Exception):
            raise answer
        yield answer


def _download(client: Client, connection: Connection, request: Request) -> list[Item]:
    try:
        items = _clipped(client.download(connection, request), request, client.source)
    except Refusal as refusal:
        if not isinstance(refusal, TooLong) or request.first == request.last:
            what = f"{request.variable} of {request.column}"
            return [Refused(what, f"refused: {refusal}".rstrip("."))]
        middle = request.first + (request.last - request.first) // 2
        items, rest = (
            [],
            [replace(request, last=middle), replace(request, first=middle + timedelta(days=1))],
        )
    else:
        # Replies have been cut short without a word. Ask again for whatever is less than before.
        rest = [part for part in runs(request, _uncovered(request, items)) if part != request]
    return items + [item for part in rest for item in _download(client, connection, part)]


def _clipped(items: Sequence[Item], request: Request, source: str) -> list[Item]:
    """Replies may cover more than was asked."""
    origin = Origin(source, datetime.now(UTC).replace(microsecond=0), source)
    kept: list[Item] = [item for item in items if isinstance(item, Skipped)]
    for item in items:
        if isinstance(item, Series) and (item.variable, item.column) == (
            request.variable,
            request.column,
        ):
            days = item.days()
            inside = (days >= np.datetime64(request.first)) & (days <= np.datetime64(request.last))
            inside |= VARIABLES[item.variable].holds
            if inside.any():
                kept.append(replace(item.only(inside), origin=origin))
    return kept


def _uncovered(request: Request, items: Sequence[Item]) -> pd.DatetimeIndex:
    days = day_range(request.first, request.last)
    if VARIABLES[request.variable].holds:
        return days[:0]
    quarters = intervals(request.first, request.last, "15min")
    start = quarters[0].to_datetime64()
    missing = np.ones(len(quarters) + 4, dtype=bool)
    for item in items:
        if isinstance(item, Series):
            at, lengths = (item.times - start) // np.timedelta64(15, "m"), item.lengths() // 15
            for step in range(4):
                missing[at[lengths > step] + step] = False
    return delivery_days(quarters[missing[:-4]]).unique()
