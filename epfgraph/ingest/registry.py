"""What a reader and a client are, and where they are found."""

import pkgutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from epfgraph.common.errors import SettingsError, suggest
from epfgraph.ingest.files import File
from epfgraph.ingest.series import Item
from epfgraph.ingest.tabular.table import Spelling

if TYPE_CHECKING:
    from epfgraph.ingest.connection import Connection


@dataclass(frozen=True)
class Hints:
    """The user's flags. They fill in what a file does not say, and never overrule it."""

    zone: str | None = None  # or an edge
    variable: str | None = None
    column: str | None = None
    currency: str | None = None
    spelling: Spelling = field(default_factory=Spelling)


@dataclass(frozen=True)
class Reader:
    source: str
    recognises: Callable[[File], bool]
    read: Callable[[File, Hints], Iterable[Item]]
    rank: int = 0  # lower ranks are asked first; from 2 on they may ask for `File.table`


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
    download: Callable[["Connection", Request], Sequence[Item]]
    credentials: Callable[[], Mapping[str, str]] = dict  # HTTP headers, whose values are secret


@cache
def readers() -> list[Reader]:
    return sorted(_defined("readers", "READER").values(), key=lambda reader: reader.rank)


@cache
def clients() -> dict[str, Client]:
    return {name.replace("_", "-"): found for name, found in _defined("clients", "CLIENT").items()}


def client_named(source: str) -> Client:
    if source not in clients():
        raise SettingsError(f"Unknown source {source!r}. {suggest(source, clients())}")
    return clients()[source]


def _defined(folder: str, attribute: str) -> dict[str, Any]:
    package = import_module(f"{__package__}.{folder}")
    names = [module.name for module in pkgutil.iter_modules(package.__path__)]
    return {name: getattr(import_module(f"{package.__name__}.{name}"), attribute) for name in names}
