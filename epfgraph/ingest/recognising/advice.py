"""The flags that get further with a table, with the choices that the table offers."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epfgraph.ingest.importing.reader import Hints
from epfgraph.ingest.recognising import vocabulary
from epfgraph.ingest.recognising.areas import may_be_a_zone
from epfgraph.ingest.recognising.row_keys import RowKeys
from epfgraph.ingest.series import Reason, Skipped
from epfgraph.ingest.tabular.numbers import is_text
from epfgraph.ingest.tabular.raw_table import RawTable, distinct
from epfgraph.ingest.tabular.selection import choices, where_choices
from epfgraph.ingest.tabular.text import words
from epfgraph.ingest.tabular.time_columns import holds_clocks, holds_periods

_OF_EDGES = ("capacity", "scheduled_exchange", "physical_flow")
_OF_POWER = ("load_forecast", "wind_forecast", "solar_forecast", "generation_forecast")
_OF_ISSUES = r".*(publi|creat|forecast(time|date)|runtime|modelrun|asof|referencetime).*"
_MOST_KINDS = 50  # of cells in a column of numbers that tells series apart


def variables_for(label: str, of_edge: bool) -> str:
    """Only those that fit the unit."""
    is_quantity = vocabulary.is_quantity(label)
    is_price = is_quantity is False or vocabulary.is_taxed(words(label)) is False
    of_zones = (*([] if is_quantity else ["price"]), *([] if is_price else _OF_POWER))
    return choices("--variable", _OF_EDGES if of_edge else of_zones or ["price"])


def without_times(table: RawTable) -> str:
    if any(holds_clocks(table, c) or holds_periods(table, c) for c in table.positions):
        return "its rows name no day. Put the day into the file's name, as in prices_2024-01-31.csv"
    return (
        "no column holds the start of each interval. Add one, like 2024-01-31 13:00+01:00. If "
        "there is one, name the lines of its header and its data with --rows"
    )


def with_choices(
    skipped: list[Skipped], table: RawTable, columns: list[int], keys: RowKeys, hints: Hints
) -> list[Skipped]:
    """For a table that gave nothing: where no name is understood, the user can point at one."""
    labels = {table.label(column) for column in columns}

    def pickable(*reasons: str) -> list[str]:
        names = [item.what for item in skipped if item.reason in reasons]
        own = [
            label for label in labels if any(n == label or n.startswith(f"{label} ") for n in names)
        ]
        return sorted(label for label in own if not vocabulary.is_taxed(words(label)))

    if several := pickable(Reason.ONE_OF_SEVERAL):
        reason = f"one of several columns. Give {choices('--column', several)}"
        return [
            replace(s, reason=reason) if s.reason == Reason.ONE_OF_SEVERAL else s for s in skipped
        ]
    if any(item.needs_flag for item in skipped):
        return skipped
    advice = []
    if unknown := pickable(Reason.UNKNOWN_NAME):
        advice.append(
            f"to read one of its columns all the same, give {choices('--column', unknown)}"
        )
    names = [s.what for s in skipped if s.reason == Reason.NOT_A_ZONE and may_be_a_zone(s.what)]
    if len(keys.areas) == 1 and (
        names := [n for n in names if (n,) in {k.areas for k in keys.keys}]
    ):
        zone = "" if hints.zone else ", and its code under --zone"
        advice.append(
            f"if that is another name of a whole zone, give "
            f"{where_choices(table, keys.areas[0], names)}{zone}"
        )
    return [*skipped, *(Skipped("all", text) for text in advice)]


def way_to_tell_apart(table: RawTable, rows: Sequence[int], values: int, kept: np.ndarray) -> str:
    """For two rows that give one series different values. `kept` are all rows of that series."""
    differing = [
        column
        for column in table.positions
        if column != values and len({table.columns[column][int(row)].as_py() for row in rows}) > 1
    ]
    options = {c: distinct(table.text(c).take(kept))[1] for c in differing}
    keys = [c for c in differing if is_text(table, c)]
    if issued := [c for c in differing if c not in keys and table.is_named(c, _OF_ISSUES)]:
        return f"If {table.label(issued[0])!r} says when each was issued, rename it to issued_at"
    keys += [
        column
        for column in differing
        if len(options[column]) <= min(_MOST_KINDS, len(kept) // 3)
        and all(re.fullmatch(r"\d*", cell) for cell in options[column])
    ]
    if not keys:
        return "Remove one of them"
    column = min(keys, key=lambda column: (not is_text(table, column), len(options[column])))
    return f"Pick the right rows with {where_choices(table, column, options[column])}"
