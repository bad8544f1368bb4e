"""What a reader of files is, where readers are found, and the checks that they share."""

import pkgutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from types import ModuleType

import pandas as pd

from epfgraph.common.errors import DataError
from epfgraph.ingest.importing.files import File
from epfgraph.ingest.series import Item
from epfgraph.ingest.tabular.dates import YEARS
from epfgraph.ingest.tabular.raw_table import Spelling
from epfgraph.ingest.tabular.selection import Selection

_MISSHAPEN = (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError)


@dataclass(frozen=True)
class Hints:
    """The user's flags. They fill in what a file does not say, and never overrule it."""

    zone: str | None = None  # or an edge
    variable: str | None = None
    column: str | None = None
    currency: str | None = None
    spelling: Spelling = field(default_factory=Spelling)
    is_declared: bool = False  # the dataset lists `variable` under `availability`
    unit: str | None = None
    hindsight: bool = False
    selection: Selection = field(default_factory=Selection)


@dataclass(frozen=True)
class Reader:
    """One layout of file: how to recognise it, and how to read it."""

    source: str
    recognises: Callable[[File], bool]
    read: Callable[[File, Hints], Iterable[Item]]
    rank: int = 0  # lower ranks are asked first; from 2 on they may ask for `File.table`


def has_columns(*patterns: str) -> Callable[[File], bool]:
    """Recognises a table by a column for each of the patterns, as `RawTable.find` takes them."""
    return lambda file: file.table is not None and None not in map(file.table.find, patterns)


@cache
def readers() -> list[Reader]:
    values = [value for module in modules_in("readers").values() for value in vars(module).values()]
    return sorted((r for r in values if isinstance(r, Reader)), key=lambda reader: reader.rank)


def modules_in(folder: str) -> dict[str, ModuleType]:
    package = import_module(f"epfgraph.ingest.{folder}")
    names = [module.name for module in pkgutil.iter_modules(package.__path__)]
    return {name: import_module(f"{package.__name__}.{name}") for name in names}


@contextmanager
def whole_reply(name: str, service: str) -> Iterator[None]:
    """Whatever shape the content has in place of the expected one, the user gets one error."""
    try:
        yield
    except _MISSHAPEN as error:
        raise DataError(f"{name} is not a whole {service} reply ({error!r}).") from None


def check_times(times: pd.DatetimeIndex) -> None:
    if not times.year.isin(YEARS).all() or (times != times.floor("15min")).any():
        raise ValueError("times are not starts of quarter-hours")
