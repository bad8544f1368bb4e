"""The columns of a long table that say what each row is about."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epfgraph.ingest.areas import areas_of_cell, is_european
from epfgraph.ingest.tabular.numbers import is_text
from epfgraph.ingest.tabular.table import Table, distinct
from epfgraph.ingest.tabular.text import squashed, words
from epfgraph.ingest.vocabulary import refusal

# Of several columns for one role, the first that fits is read.
_AREA = (
    "(area)?mapcode",
    "(bidding|price)?(zone|area)(code|name)?|bzn|border|edge",
    "areadisplayname",
)
_LOOSE_AREA = "country(code)?|region|market|location|uniqueid|id"
_SUBJECT = "variable|series|(production|psr)?type|indicator|metric|parameter|item|name|units?"
_MINUTES = {"pt15m": 15, "15min": 15, "pt30m": 30, "30min": 30, "pt60m": 60, "pt1h": 60, "1h": 60}
_AREA_TYPES = ("bzn", "cta", "cty")  # bidding zone, control area, country
LONGER = -1  # minutes, of a resolution beyond an hour


@dataclass(frozen=True)
class RowKey:
    areas: tuple[str, ...] = ()
    area_rank: int = 0  # where one name stands for several kinds of area, the lowest is the zone
    subject: str = ""
    refusal: str | None = None
    currency: str = ""
    minutes: int = 0


@dataclass(frozen=True, eq=False)
class RowKeys:
    columns: set[int]
    keys: list[RowKey]
    of_row: np.ndarray


def read_row_keys(table: Table, time_columns: Collection[int]) -> RowKeys:
    sequence = table.find("sequence|classificationsequence.*")
    texts = [c for c in table.positions if c not in time_columns and c != sequence]
    texts = [column for column in texts if is_text(table, column) or not table.sample(column)]
    texts = [c for c in texts if table.sample(c) or table.is_named(c, "currency|contracttype")]
    texts = [column for column in texts if not _promises_numbers(table.label(column))]
    areas = _area_columns(table, texts)
    roles: list[tuple[str, int, Callable[[str], object]]] = [
        ("areas", c, areas_of_cell) for c in areas
    ]
    for column in texts:
        if table.is_named(column, "(in|out)?areatype(code)?"):
            roles.append(("area_rank", column, _area_rank))
        elif table.is_named(column, "currency(unit)?(name)?"):
            roles.append(
                ("currency", column, lambda cell: words(cell).upper().replace("EURO", "EUR"))
            )
        elif table.is_named(column, "resolution(code)?"):
            roles.append(("minutes", column, _minutes))
        elif table.is_named(column, _SUBJECT) and column not in areas:
            roles.append(("subject", column, lambda cell: f" {cell}"))
        elif not table.is_named(column, "instancecode|.*(area|map).*") and column not in areas:
            roles.append(("refusal", column, lambda cell: refusal(words(cell))))
    if sequence is not None:
        roles.append(("refusal", sequence, _sequence_refusal))

    of_row, readings = np.zeros(len(table), dtype=np.int64), []
    for role, column, read in roles:
        positions, cells = distinct(table.text(column))
        meanings = [read(cell) for cell in cells]
        numbers = {meaning: number for number, meaning in enumerate(dict.fromkeys(meanings))}
        if len(numbers) > 1:
            number = np.array([numbers[meaning] for meaning in meanings])[positions]
            of_row = pd.factorize(of_row * len(numbers) + number)[0]
        readings.append((role, positions, meanings))
    first_rows = np.flatnonzero(~pd.Index(of_row).duplicated())
    keys = [_key([(role, found[at[row]]) for role, at, found in readings]) for row in first_rows]
    return RowKeys({*texts, *(column for _, column, _ in roles)}, keys, of_row)


def _promises_numbers(label: str) -> bool:
    """Words in such a column are a fault to report, and no key."""
    return (is_european(label) and label.isupper()) or bool(
        re.search(r"(price|forecast|\b[mg]wh?)$", words(label))
    )


def _key(parts: list[tuple[str, object]]) -> RowKey:
    fields: dict = {}
    for role, meaning in parts:
        if meaning:
            adds_up = role in fields and role != "refusal"
            fields[role] = fields[role] + meaning if adds_up else meaning
    return RowKey(**fields)


def _area_columns(table: Table, texts: list[int]) -> list[int]:
    for sender, receiver in (("out", "in"), ("from", "to"), ("sender", "receiver")):
        ends = [
            table.find(*(f"{side}({name})" for name in (*_AREA, ""))) for side in (sender, receiver)
        ]
        if ends[0] in texts and ends[1] in texts:
            return [end for end in ends if end is not None]
    if (column := table.find(*_AREA)) in texts:
        return [column]
    for column in sorted(texts, key=lambda column: not table.is_named(column, _LOOSE_AREA)):
        areas = [area for cell in table.sample(column) for area in areas_of_cell(cell)]
        is_flag = all(cell in ("no", "No") for cell in table.sample(column))
        if 2 * sum(map(is_european, areas)) > len(areas) and not is_flag:
            return [column]
    return []


def _area_rank(cell: str) -> int:
    return next((rank for rank, kind in enumerate(_AREA_TYPES) if kind in cell.lower()), 3)


def _minutes(cell: str) -> int:
    return _MINUTES.get(squashed(cell), LONGER if re.match(r"(?i)p\d", cell) else 0)


def _sequence_refusal(cell: str) -> str | None:
    number = re.fullmatch(r"(?:sequence ?)*(\d+)(?: 0+)?", words(cell))
    return refusal("exaa" if number and int(number[1]) > 1 else words(cell))
