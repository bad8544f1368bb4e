"""The columns of a long table that say what each row is about."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from epfgraph.ingest.recognising.areas import (
    areas_of_cell,
    is_european,
    may_be_a_zone,
    with_country,
)
from epfgraph.ingest.recognising.money import PER_ENERGY, currency_in, currency_of_sign
from epfgraph.ingest.recognising.vocabulary import (
    is_quantity,
    is_taxed,
    refusal,
    says_day_ahead,
    says_early_auction,
    variable_in,
)
from epfgraph.ingest.series import Reason
from epfgraph.ingest.tabular.numbers import is_text
from epfgraph.ingest.tabular.raw_table import RawTable, distinct
from epfgraph.ingest.tabular.text import squashed, words

# Of several columns for one role, the first that fits is read.
_AREA = (
    "(area)?mapcode",
    "(bidding|price|delivery|market)?(zone|area)(code|name)?|bzn|border|edge",
    "areadisplayname",
)
_LOOSE_AREA = "country(code)?|region|market|location|uniqueid|id"
_SUBJECT = "variable|series|(production|psr)?type|indicator|metric|parameter|item|name|.*units?"
_NOTE = "(notes?|comments?|remarks?|bemerkung(en)?|kommentar)?"
_ONE_AREA = ".*(area|zone|mapcode|bzn|country).*|out|in|from|to|sender|receiver"
_ENDS = (("out", "in"), ("from", "to"), ("sender", "receiver"), ("von", "nach"), ("da", "a"))
_OF_ANY_COLUMN = ("refusal", "auction", "is_day_ahead", "is_taxed")
_MINUTES = {"pt15m": 15, "15min": 15, "pt30m": 30, "30min": 30, "pt60m": 60, "pt1h": 60, "1h": 60}
_AREA_TYPES = ("bzn", "cta", "cty")  # bidding zone, control area, country
LONGER = -1  # minutes, of a resolution beyond an hour


@dataclass(frozen=True)
class RowKey:
    """What the text columns of a long table say that a row is about."""

    areas: tuple[str, ...] = ()
    area_rank: int = 0  # where one name stands for several kinds of area, the lowest is the zone
    subject: str = ""
    refusal: str | None = None
    currency: str = ""
    minutes: int = 0
    auction: str = ""  # "EXAA" by name, else the number of its sequence
    site: str = ""
    is_day_ahead: bool = False
    is_taxed: bool = False


@dataclass(frozen=True, eq=False)
class RowKeys:
    """The distinct keys of a long table, the columns that give them, and the key of each row."""

    columns: set[int]
    keys: list[RowKey]
    of_row: np.ndarray
    areas: list[int]  # the columns that name them


def read_row_keys(
    table: RawTable, time_columns: Collection[int], renamed: Collection[int] = ()
) -> RowKeys:
    """In the `renamed` columns, the user has said which zone an unknown name stands for."""
    sequence = table.find("sequence|classificationsequence.*")
    texts = [c for c in table.positions if c not in time_columns and c != sequence]
    texts = [column for column in texts if is_text(table, column) or not table.sample(column)]
    texts = [c for c in texts if table.sample(c) or table.is_named(c, "currency|contracttype")]
    texts = [column for column in texts if not _promises_numbers(table.label(column))]
    areas = _area_columns(table, texts)
    roles: list[tuple[str, int, Callable[[str], object]]] = [
        ("areas", column, _area_reader(table, column, column in renamed)) for column in areas
    ]
    for column in texts:
        if table.is_named(column, "(in|out)?areatype(code)?"):
            roles.append(("area_rank", column, _area_rank))
        elif table.is_named(column, "currency(unit)?(name)?"):
            roles.append(("currency", column, _currency))
        elif table.is_named(column, "site|station"):
            roles.append(("site", column, str))
        elif re.fullmatch(_NOTE, squashed(table.label(column))) and _is_sparse(table, column):
            continue
        elif table.is_named(column, "resolution(code)?"):
            roles.append(("minutes", column, _minutes))
        elif column not in areas and (
            table.is_named(column, _SUBJECT) or _says_what(table, column)
        ):
            roles.append(("subject", column, lambda cell: f" {cell}"))
        elif not table.is_named(column, "instancecode|.*(area|map).*") and column not in areas:
            roles.append(("refusal", column, lambda cell: refusal(words(cell))))
            roles.append(("auction", column, _named_auction))
            roles.append(("is_day_ahead", column, lambda cell: says_day_ahead(words(cell))))
            roles.append(("is_taxed", column, lambda cell: bool(is_taxed(words(cell)))))
    if sequence is not None:
        roles += [("refusal", sequence, _sequence_refusal), ("auction", sequence, _sequence)]

    of_row, readings = np.zeros(len(table), dtype=np.int64), []
    cells_of = {column: distinct(table.untrimmed(column)) for column in {role[1] for role in roles}}
    for role, column, read in roles:
        positions, cells = cells_of[column]
        meanings = [read(cell) for cell in cells]
        numbers = {meaning: number for number, meaning in enumerate(dict.fromkeys(meanings))}
        if len(numbers) > 1:
            number = np.array([numbers[meaning] for meaning in meanings])[positions]
            of_row = pd.factorize(of_row * len(numbers) + number)[0]
        readings.append((role, positions, meanings))
    first_rows = np.flatnonzero(~pd.Index(of_row).duplicated())
    keys = [_key([(role, found[at[row]]) for role, at, found in readings]) for row in first_rows]
    return RowKeys({*texts, *(column for _, column, _ in roles)}, keys, of_row, areas)


def _area_reader(table: RawTable, column: int, is_renamed: bool) -> Callable[[str], object]:
    cells = distinct(table.untrimmed(column))[1]
    names = dict(zip(cells, with_country(cells), strict=True))
    pairs = not table.is_named(column, _ONE_AREA)

    def read(cell: str) -> tuple[str, ...]:
        areas = areas_of_cell(names[cell], pairs)
        return () if is_renamed and all(map(may_be_a_zone, areas)) else areas

    return read


def _says_what(table: RawTable, column: int) -> bool:
    """Whether a column without a telling name has units, or tells kinds of values apart."""
    cells = set(table.sample(column))
    variables = {variable_in(words(cell), of_edge=False) for cell in cells}
    are_variables = (
        len(variables) > 1 and None not in variables and table.is_named(column, ".*(type|kind)")
    )
    if are_variables or {is_quantity(cell) for cell in cells} == {True, False}:
        return True
    are_units = all(re.fullmatch(f"[kmg]wh?|{PER_ENERGY}", words(cell)) for cell in cells)
    return are_units and table.is_named(column, "kind|measure|uom|einheit|")


def _is_sparse(table: RawTable, column: int) -> bool:
    return 2 * pc.sum(pc.not_equal(table.text(column), ""), min_count=0).as_py() < len(table)


def _currency(cell: str) -> str:
    return currency_in(cell) or currency_of_sign(words(cell)) or currency_in(f"{cell}/MWh") or ""


def _named_auction(cell: str) -> str:
    return "EXAA" if says_early_auction(words(cell)) else ""


def _promises_numbers(label: str) -> bool:
    """Words in such a column are a fault to report, and no key."""
    return (is_european(label) and label.isupper()) or bool(
        re.search(r"(price|forecast|\b[mg]wh?)$", words(label))
    )


def _key(parts: list[tuple[str, object]]) -> RowKey:
    fields: dict = {}
    for role, meaning in parts:
        if meaning:
            adds_up = role in fields and role not in _OF_ANY_COLUMN
            fields[role] = fields[role] + meaning if adds_up else meaning
    return RowKey(**fields)


def _area_columns(table: RawTable, texts: list[int]) -> list[int]:
    for sender, receiver in _ENDS:
        ends = [
            table.find(*(f"{side}({name})" for name in (*_AREA, ""))) for side in (sender, receiver)
        ]
        if ends[0] in texts and ends[1] in texts:
            return [end for end in ends if end is not None]
    if (column := table.find(*_AREA)) in texts:
        return [column]
    for column in sorted(texts, key=lambda column: not table.is_named(column, _LOOSE_AREA)):
        areas = [area for cell in table.sample(column) for area in areas_of_cell(cell, True)]
        is_flag = all(cell in ("no", "No") for cell in table.sample(column))
        if 2 * sum(map(is_european, areas)) > len(areas) and not is_flag:
            return [column]
    return []


def _area_rank(cell: str) -> int:
    return next((rank for rank, kind in enumerate(_AREA_TYPES) if kind in cell.lower()), 3)


def _minutes(cell: str) -> int:
    return _MINUTES.get(squashed(cell), LONGER if re.match(r"(?i)p\d", cell) else 0)


def _sequence(cell: str) -> str:
    number = re.fullmatch(r"(?:sequence ?)*0*(\d+)(?: 0+)?", words(cell))
    return number[1] if number else _named_auction(cell)


def _sequence_refusal(cell: str) -> str | None:
    is_later = _sequence(cell) not in ("", "0", "1", "2", "EXAA")
    return Reason.LATER_AUCTION if is_later else refusal(words(cell))
