"""The part of a file that the user picks with --sheet, --rows and --where."""

import re
import shlex
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from epfgraph.common.errors import DataError, SettingsError
from epfgraph.ingest.tabular.raw_table import RawTable, distinct
from epfgraph.ingest.tabular.reshape import with_time_columns
from epfgraph.ingest.tabular.text import plain, squashed

_MOST_CHOICES = 12


@dataclass(frozen=True)
class Selection:
    """A sheet, a range of lines, and the values that rows must have in some columns."""

    sheet: str | None = None
    rows: tuple[int, int] | None = None  # both included
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @classmethod
    def parse(
        cls, sheet: str | None, rows: str | None, where: str | Sequence[str] | Mapping[str, str]
    ) -> Self:
        span = None
        if rows is not None:
            found = re.fullmatch(r"([0-9]{0,12}):([0-9]{0,12})", str(rows).strip())
            span = (int(found[1] or 1), int(found[2] or sys.maxsize)) if found else None
            if span is None or not 0 < span[0] <= span[1]:
                raise SettingsError(
                    f"--rows {rows}: give the first and the last line, counted from 1, as in "
                    "--rows 4:28."
                )
        if isinstance(where, Mapping):
            where = [f"{column}={value}" for column, value in where.items()]
        wanted: dict[str, list[str]] = {}
        for condition in [where] if isinstance(where, str) else where:
            column, equals, value = condition.partition("=")
            if not (equals and column.strip()):
                raise SettingsError(f"--where {condition}: write it as COLUMN=VALUE.")
            wanted.setdefault(column.strip().lower(), []).append(value)
        return cls(None if sheet is None else str(sheet), span, wanted)

    def matching(self, table: RawTable) -> RawTable:
        """The rows that have, in each column of `where`, one of its values."""
        for name, values in self.where.items():
            # First a row for each interval, so that no merged date goes with the rows left out.
            shaped = with_time_columns(table)[0]
            if squashed(name) in (squashed(header[0]) for header in shaped.headers):
                table = shaped
            column = column_named(table, name)
            positions, cells = distinct(table.text(column))
            wanted = list(map(_folded, values))
            if missing := [v for v in values if _folded(v) not in map(_folded, cells)]:
                raise DataError(
                    f"{table.name} has no row with {missing[0]!r} in {name!r}. "
                    f"Give {where_choices(table, column, cells)}."
                )
            table = table.take(np.isin(list(map(_folded, cells)), wanted)[positions])
        return table


def column_named(table: RawTable, name: str) -> int:
    """By its name, else by its position from 1."""
    names = [_name(table, column) for column in table.positions]
    for known in (names, [table.label(column) for column in table.positions]):
        for fold in (str, squashed):
            if fold(name) and fold(name) in (folded := list(map(fold, known))):
                return folded.index(fold(name))
    if name.isdecimal() and 0 < int(name) <= len(names):
        return int(name) - 1
    options = choices("--where", (f"{known}=VALUE" for known in names))
    raise DataError(f"{table.name} has no column {name!r}. Give {options}.")


def choices(flag: str, values: Iterable[str]) -> str:
    """Each as a shell takes it.

    >>> choices("--sheet", ["May", "Week 1"])
    "--sheet May or --sheet 'Week 1'"
    """
    return alternatives(f"{flag} {shlex.quote(value)}" for value in values)


def alternatives(options: Iterable[str]) -> str:
    known = list(dict.fromkeys(options))
    more = [f"one of {len(known) - _MOST_CHOICES} more"] if len(known) > _MOST_CHOICES else []
    return " or ".join(known[:_MOST_CHOICES] + more)


def where_choices(table: RawTable, column: int, cells: Iterable[str]) -> str:
    return choices("--where", (f"{_name(table, column)}={cell}" for cell in cells))


def _name(table: RawTable, column: int) -> str:
    name = " ".join(table.headers[column][0].split())
    return name if name and "=" not in name else str(column + 1)


def _folded(cell: str) -> str:
    return " ".join(plain(cell).casefold().split())
