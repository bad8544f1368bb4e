"""What a client of a data service is, and where clients are found."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache

from epfgraph.common.errors import SettingsError, suggest
from epfgraph.ingest.connection import Connection
from epfgraph.ingest.registry import defined
from epfgraph.ingest.series import Item


@dataclass(frozen=True)
class Request:
    """One series for the delivery days `first` to `last`."""

    variable: str
    column: str
    first: date
    last: date


@dataclass(frozen=True)
class Client:
    source: str
    base_url: str
    url_variable: str  # the environment variable that overrides `base_url`
    window_days: int
    requests_per_minute: int  # for each path
    offers: Callable[[str, str], bool]  # a variable of a zone or edge
    download: Callable[[Connection, Request], Sequence[Item]]
    credentials: Callable[[], Mapping[str, str]] = dict  # HTTP headers, whose values are secret


@cache
def clients() -> dict[str, Client]:
    return {name.replace("_", "-"): found for name, found in defined("clients", "CLIENT").items()}


def client_named(source: str) -> Client:
    if source not in clients():
        raise SettingsError(f"Unknown source {source!r}. {suggest(source, clients())}")
    return clients()[source]
