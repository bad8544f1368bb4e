"""One source's series, downloaded into a dataset folder."""

import logging
import math
import os
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from itertools import chain
from pathlib import Path

import pandas as pd

from epfgraph.common import progress
from epfgraph.common.errors import FetchError
from epfgraph.data.dataset import Dataset
from epfgraph.data.plausibility import describe
from epfgraph.ingest.fetching import planning
from epfgraph.ingest.fetching.client import ONE_DAY, Client, SeriesRequest, runs, within
from epfgraph.ingest.fetching.connection import Connection, OutOfTime
from epfgraph.ingest.fetching.download import Failed, Refused, download_all, uncovered
from epfgraph.ingest.importing.currency import Rates, in_euros
from epfgraph.ingest.merging.dataset import SeriesChange, merge
from epfgraph.ingest.merging.issues import merge_issues
from epfgraph.ingest.recognising import joint_zone
from epfgraph.ingest.series import Item, RawSeries, Skipped
from epfgraph.ingest.storage.folder import update_dataset
from epfgraph.market.calendar import day_range

log = logging.getLogger(__name__)

_SAVE_EVERY = 120  # seconds


def connect(
    client: Client,
    base_url: str | None,
    retries: int,
    retry_wait: float,
    per_minute: int | None = None,
    seconds: float = math.inf,
) -> Connection:
    access = client.access()
    access = replace(
        access,
        base_url=base_url or os.environ.get(client.url_variable) or access.base_url,
        per_minute=access.per_minute if per_minute is None else per_minute,
    )
    return Connection(access, retries, retry_wait, seconds)


@dataclass
class Fetch:
    """Asks for what the dataset lacks or distrusts, and merges the answers into it now and then."""

    folder: Path
    dataset: Dataset  # as last saved
    client: Client
    connection: Connection
    now: pd.Timestamp  # in Brussels
    refresh: bool = False
    rates: Rates = field(default_factory=dict)
    split: bool = False  # DE_AT_LU is stored as its successors
    changes: list[SeriesChange] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    _series: list[RawSeries] = field(default_factory=list)
    _corrections: list[RawSeries] = field(default_factory=list)  # they replace stored values
    _empty: list[SeriesRequest] = field(default_factory=list)
    _saved_at: float = field(default_factory=time.monotonic)

    def run(self, wanted: Sequence[SeriesRequest], all_zones: Sequence[str] = ()) -> None:
        """`all_zones` are noted in the dataset until all has been asked for, to resume with."""
        again = planning.distrusted(self.dataset, wanted, self.client.source, self.now)
        again = [] if self.refresh or self.client.run else again
        lacking = [part for series in self.lacking(wanted) for part in _without(series, again)]
        # Stored days share a call with new ones where they can, and otherwise come last.
        batches = self.client.batches([*lacking, *again])
        needed = {request for batch in batches for request in batch if _without(request, again)}
        first = [batch for batch in batches if not needed.isdisjoint(batch)]
        last = [batch for batch in batches if needed.isdisjoint(batch)]
        download = partial(download_all, self.client, self.connection)
        unfinished, earlier = list(all_zones), len(self.changes)
        only_extras = all(series.variable in self.client.extras for series in wanted)
        refused: list[Skipped] = []
        try:
            with progress.task("Fetching", len(batches)) as advance:
                for answers in chain(download(first), download(last)):
                    for request, items in answers.items():
                        self._add(
                            request, items, self._series if request in needed else self._corrections
                        )
                        if request.variable == "price" and request in needed:
                            refused += [item for item in items if isinstance(item, Refused)]
                        if only_extras:
                            refused += [item for item in items if isinstance(item, Failed)]
                    needed -= answers.keys()
                    if time.monotonic() - self._saved_at > _SAVE_EVERY:
                        self._save(unfinished or None)
                    advance(1)
            unfinished = []
        except FetchError as error:
            if needed or not isinstance(error, OutOfTime):
                kept = " What has arrived is stored: the same command fetches the rest."
                text = f"{error}{kept if self._series or self.changes else ''}"
                raise type(error)(text) from None
            log.info("No time is left to ask %s for corrections.", self.client.source)
        finally:
            self._save(unfinished if all_zones else None)
            self._name_distrusted(self.changes[earlier:])
        if refused:
            what = f"{refused[0].what} ({refused[0].reason})"
            raise FetchError(f"{self.client.source} gave no {what}. The rest is stored.")

    def lacking(self, wanted: Sequence[SeriesRequest]) -> list[SeriesRequest]:
        """What is worth asking for: it can be out by now, and is not the user's own."""
        holdings, requests = planning.Holdings(self.dataset, wanted, self.client.run), []
        for asked in wanted:
            for series in within(
                [asked], asked.first, planning.last_out(asked, self.client, self.now)
            ):
                every = day_range(series.first, series.last)
                days = every[:0]
                for stored in self.stored_as(series):
                    absent = holdings.known_absent(stored, self.client.source)
                    own = every if self.refresh else holdings.lacking(stored).difference(absent)
                    days = days.union(own)
                for stored in self.stored_as(series):
                    days = days.difference(holdings.declared(stored))
                requests += runs(series, days)
        return requests

    def stored_as(self, request: SeriesRequest) -> list[SeriesRequest]:
        if not self.split:
            return [request]
        names = joint_zone.successors(request.variable, request.column)
        return [replace(request, column=name) for name in names]

    def _name_distrusted(self, changes: Sequence[SeriesChange]) -> None:
        received = defaultdict(list)
        for change in changes:
            received[change.variable, change.column].append(change)
        findings = [
            found
            for found in self.dataset.findings({variable for variable, _ in received})
            if any(
                c.first <= found.day.date() <= c.last
                for c in received[found.variable, found.column]
            )
        ]
        if sentences := describe(findings):
            log.warning(
                "%s\nThese values are stored as %s gave them. Later fetches ask again for those "
                "of the last %d days, and --refresh for any.",
                *("\n".join(sentences), self.client.source, planning.CORRECTED_WITHIN.days),
            )

    def _add(self, request: SeriesRequest, items: Sequence[Item], into: list[RawSeries]) -> None:
        if all(isinstance(item, Refused) for item in items):
            self._empty += self.stored_as(request)
        elif self.client.has_holes and not self.client.run:
            self._empty += runs(request, uncovered(request, items, wholly=True))
        for item in items:
            for part in in_euros(item, self.rates) if isinstance(item, RawSeries) else [item]:
                if isinstance(part, Skipped):
                    self.skipped.append(Skipped(part.what, part.reason))
                elif isinstance(part, RawSeries) and len(part.times):
                    into += [replace(part, column=r.column) for r in self.stored_as(request)]

    def _save(self, unfinished: list[str] | None) -> None:
        """With None, what the dataset says of an unfinished fetch stays."""
        source = self.client.source

        def merged(dataset: Dataset) -> Dataset:
            add = merge_issues if self.client.run else merge
            dataset, changes = add(dataset, self._series, "replace" if self.refresh else "keep")
            self.changes += changes
            if self._corrections:
                dataset, changes = merge(dataset, self._corrections, "replace")
                self.changes += changes
            metadata = planning.with_absences(dataset, self._empty, source, self.now)
            if self.client.run and self._series:
                held = metadata.weather_runs | {source: f"D-1 {self.client.run.out:%H:%M}"}
                metadata = metadata.model_copy(update={"weather_runs": held})
            if unfinished is not None:
                zones = {k: v for k, v in (metadata.unfinished | {source: unfinished}).items() if v}
                metadata = metadata.model_copy(update={"unfinished": zones})
            self.dataset = replace(dataset, metadata=metadata)
            return self.dataset

        has_finished = unfinished == [] and source in self.dataset.metadata.unfinished
        if self._series or self._corrections or self._empty or has_finished:
            update_dataset(self.folder, merged)
        self._series, self._corrections, self._empty = [], [], []
        self._saved_at = time.monotonic()


def _without(series: SeriesRequest, others: Sequence[SeriesRequest]) -> list[SeriesRequest]:
    """The parts of a request that none of the others covers."""
    parts = [series]
    for other in others:
        if (other.variable, other.column) == (series.variable, series.column):
            before = within(parts, date.min, other.first - ONE_DAY)
            parts = before + within(parts, other.last + ONE_DAY, date.max)
    return parts
