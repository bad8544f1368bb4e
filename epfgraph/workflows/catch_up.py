"""Fetch what a dataset lacks for the forecast of one day."""

import logging
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from epfgraph.common.errors import EpfgraphError
from epfgraph.data.dataset import Dataset
from epfgraph.data.information import InformationRule, InformationSet
from epfgraph.data.variables import VARIABLES, WIND_PARTS
from epfgraph.ingest.client import client_named
from epfgraph.market.calendar import DAY
from epfgraph.market.zones import all_zones
from epfgraph.workflows.fetch import fetch

log = logging.getLogger(__name__)

_LOOK_BACK_DAYS = 14  # so long, a series that is late is asked for again


@dataclass(frozen=True)
class Service:
    source: str
    base_url: str | None
    retries: int
    retry_wait: float

    def __post_init__(self) -> None:
        client_named(self.source)  # a wrong name fails before the store is opened


def catch_up(
    folder: Path, dataset: Dataset, day: pd.Timestamp, information: InformationSet, service: Service
) -> str | None:
    """Extend the tables that the dataset has. Returns what went wrong, if anything."""
    zones = [zone for zone in dataset.zones if zone in all_zones()]
    if dataset.simulated or not zones:
        log.info("Nothing is fetched for %s, which holds no real European zone.", dataset.name)
        return None
    first, last = dataset.price_days
    start = max(first, min(last, day) - _LOOK_BACK_DAYS * DAY)
    failures = []
    for end, variables in _variables_by_last_day(dataset, day, information, service).items():
        try:
            result = fetch(
                *(folder, min(start, end).date(), end.date(), zones),
                variables=variables,
                # Two fetches in a row share one minute's allowance.
                requests_per_minute=max(client_named(service.source).requests_per_minute // 2, 1),
                **vars(service),
            )
        except EpfgraphError as error:
            failures.append(str(error))
        else:
            added = sum(change.added for change in result.changes)
            log.info("Fetched %s new values through %s.", f"{added:,}", end.date())
    return next(iter(failures), None)


def _variables_by_last_day(
    dataset: Dataset, day: pd.Timestamp, information: InformationSet, service: Service
) -> dict[pd.Timestamp, list[str]]:
    """A value is not fetched before it is due, since a preliminary one would stay for good."""
    client, rule = client_named(service.source), InformationRule(information)
    # A table with a declared availability is the user's own, such as a vendor's wind.
    own = set(dataset.metadata.availability)
    own |= set(WIND_PARTS) if "wind_forecast" in own else set()
    names = {*dataset.tables, *(WIND_PARTS if "wind_forecast" in dataset.tables else ())}
    groups: dict[pd.Timestamp, list[str]] = {}
    for name in VARIABLES:
        if name == "price" or (name in names - own and client.offers(name, "FR")):
            today = information != "early" if name == "price" else not rule.first_lag(name)
            groups.setdefault(day if today else day - DAY, []).append(name)
    return groups
