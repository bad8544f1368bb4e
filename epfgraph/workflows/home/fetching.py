"""A home's downloads: first what a forecast needs, and on later days what it can do without."""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd

from epfgraph.common import progress
from epfgraph.common.errors import EpfgraphError
from epfgraph.common.wording import some
from epfgraph.data.dataset import Dataset
from epfgraph.data.variables import WIND_PARTS
from epfgraph.ingest.fetching import planning
from epfgraph.ingest.fetching.client import ONE_DAY, SeriesRequest, client_named
from epfgraph.ingest.fetching.connection import OutOfTime
from epfgraph.ingest.fetching.sites import LEADS, sites_for
from epfgraph.ingest.fetching.update import Fetch
from epfgraph.ingest.storage.folder import load_for_update
from epfgraph.live.home import Choices
from epfgraph.market.zones import EARLY_AUCTIONS
from epfgraph.workflows.catch_up import Service

log = logging.getLogger(__name__)

WEATHER_SOURCE = "open-meteo"

# Of the far ones, each past day of each site counts as a call.
_NEAR_LEADS, _FAR_LEADS = range(1, 6), range(6, 8)
_RENEWABLES = ("solar_forecast", *WIND_PARTS)
_OUTAGES = 2  # after so many failed steps in a row, a source counts as down


@dataclass(frozen=True)
class Step:
    """Series of one source that are fetched and stored together."""

    source: str
    what: str
    wanted: Sequence[SeriesRequest]
    matters: bool = True  # whether the job has failed without them


@dataclass(frozen=True)
class Downloads:
    """What a home lacks for the forecast of `day`, back to the start of its history."""

    folder: Path
    choices: Choices
    service: Service
    now: pd.Timestamp
    day: date
    meanwhile: Callable[[], None]  # work for the time in which the downloads wait

    def essentials(self, seconds: float, only_new: bool, optional: bool) -> str | None:
        """Prices and weather; with `only_new`, of the series that the dataset lacks altogether.

        The neighbours' prices and the weather of the last two days are `optional`.
        """
        dataset = load_for_update(self.folder)
        steps = [step for step in self._prices_and_weather(dataset) if step.matters or optional]
        if only_new:
            steps = [
                replace(s, wanted=[r for r in s.wanted if not dataset.has_series(*_name(r))])
                for s in steps
            ]
        return self._run(dataset, steps, seconds)

    def extras(self, seconds: float) -> None:
        """As much of the rest as the sources give in that time."""
        dataset, source, zones = load_for_update(self.folder), self.service.source, self.zones
        offered = [zone for zone in zones if client_named(source).offers("load_forecast", zone)]
        if source != "entsoe":  # each zone's forecasts would add two minutes to every morning
            offered = [zone for zone in offered if zone in self.choices.zones][:1]
        # Wind and solar power are forecast only after the auction.
        power = self._wanted(dataset, offered, ["load_forecast"], self.day)
        power += self._wanted(dataset, offered, _RENEWABLES, self.day - ONE_DAY)
        early = self._wanted(dataset, zones, ["early_price"], self.day)
        steps = [
            Step(source if source == "entsoe" else "apg", "EXAA's prices", early),
            Step(source, "load, wind and solar", power),
            *self._prices_and_weather(dataset),
            Step(WEATHER_SOURCE, "older weather", self._weather(dataset, _FAR_LEADS)),
        ]
        self._run(dataset, [replace(step, matters=False) for step in steps], seconds)

    @property
    def zones(self) -> list[str]:
        return list(dict.fromkeys([*self.choices.zones, *self.choices.neighbours]))

    def _prices_and_weather(self, dataset: Dataset) -> list[Step]:
        steps = []
        for zone in self.zones:
            is_own = zone in self.choices.zones
            last = self.day if zone in EARLY_AUCTIONS and not is_own else self.day - ONE_DAY
            wanted = self._wanted(dataset, [zone], ["price"], last)
            steps.append(Step(self.service.source, f"prices of {zone}", wanted, is_own))
        near = self._weather(dataset, _NEAR_LEADS)
        today = min(self.now.date(), self.day - ONE_DAY)
        far = [
            replace(request, first=today + (LEADS[request.variable][1] - 1) * ONE_DAY)
            for request in self._weather(dataset, _FAR_LEADS)
        ]
        return [
            *steps,
            Step(WEATHER_SOURCE, "weather", near),
            Step(WEATHER_SOURCE, "weather of days 6 and 7", far, matters=False),
        ]

    def _weather(self, dataset: Dataset, leads: range) -> list[SeriesRequest]:
        return [
            request
            for name, (_, lead) in LEADS.items()
            if lead in leads
            for request in self._wanted(
                dataset, self.zones, [name], self.day + (lead - 1) * ONE_DAY
            )
        ]

    def _wanted(
        self, dataset: Dataset, zones: Sequence[str], variables: Sequence[str], last: date
    ) -> list[SeriesRequest]:
        own = {*dataset.metadata.availability, *dataset.metadata.hindsight}
        own |= set(WIND_PARTS) if "wind_forecast" in own else set()
        names, sites = [n for n in variables if n not in own], sites_for(dataset, zones, None)
        return planning.wanted_series(dataset, zones, names, self.choices.history_from, last, sites)

    def _run(self, dataset: Dataset, steps: Sequence[Step], seconds: float) -> str | None:
        """The sources side by side, and each one's steps in their order."""
        # Connections close first, so that an interruption need not wait for the threads.
        with ThreadPoolExecutor() as pool, ExitStack() as stack:
            plans, failures = [], []
            for source in dict.fromkeys(step.source for step in steps):
                try:
                    session = stack.enter_context(closing(self.service.connect(source, seconds)))
                except EpfgraphError as error:  # such as a key with odd characters
                    failures.append(str(error))
                    continue
                job = Fetch(self.folder, dataset, client_named(source), session, self.now)
                if own := _lacking(job, [step for step in steps if step.source == source]):
                    log.info("Asking %s for %s.", source, some((s.what for s in own), most=8))
                    plans.append((job, own))
            with progress.task("Fetching", sum(len(own) for _, own in plans)) as advance:
                started = [pool.submit(_in_turn, *plan, advance) for plan in plans]
                if started:
                    self.meanwhile()
                failures += [failure for own in started for failure in own.result()]
        return " ".join(failures) or None


def _name(request: SeriesRequest) -> tuple[str, str]:
    return request.variable, request.column


def _lacking(job: Fetch, steps: Sequence[Step]) -> list[Step]:
    offered = [replace(s, wanted=planning.split_by_offer(s.wanted, job.client)[0]) for s in steps]
    return [step for step in offered if job.lacking(step.wanted)]


def _in_turn(job: Fetch, steps: Sequence[Step], advance: Callable[[int], None]) -> list[str]:
    """What went wrong in the steps that matter."""
    failures, outages = [], 0
    for step in steps:
        skipped = len(job.skipped)
        try:
            job.run(step.wanted)
            outages = 0
        except EpfgraphError as error:
            is_late = isinstance(error, OutOfTime)
            outages += len(job.skipped) == skipped  # else it has only refused a series
            if step.matters:
                failures.append(str(error))
            elif is_late:
                log.info("Left for a later day: the rest of the %s.", step.what)
            else:
                log.info("Going on without the %s: %s", step.what, error)
            if (outages >= _OUTAGES and not is_late) or job.connection.is_closed:
                break
        advance(1)
    return list(dict.fromkeys(failures))
