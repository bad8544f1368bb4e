"""Tables of no known publisher: wide or long ones as entsoe-py writes them, and lists of orders."""

import re
from dataclasses import replace

from epfgraph.data.orders import REQUIRED
from epfgraph.ingest.importing.files import File
from epfgraph.ingest.importing.reader import Hints, Reader, has_columns
from epfgraph.ingest.recognising.columns import read_columns
from epfgraph.ingest.recognising.meaning import Dialect
from epfgraph.ingest.recognising.vocabulary import says_forecast, variable_in
from epfgraph.ingest.series import Item, Orders, Skipped
from epfgraph.ingest.storage.folder_files import orders_of_cells
from epfgraph.ingest.tabular.text import squashed, words
from epfgraph.market.zones import find_zone

# Nord Pool named the Norwegian zones after cities.
_CITIES = {
    **{"oslo": "NO_1", "krsand": "NO_2", "kristiansand": "NO_2", "bergen": "NO_5"},
    **{"trheim": "NO_3", "trondheim": "NO_3", "molde": "NO_3", "tromsø": "NO_4", "tromso": "NO_4"},
}
_AGGREGATED = "actual aggregated"


def _read(file: File, hints: Hints) -> list[Item]:
    table = file.known_table
    labels = [words(table.label(column)) for column in table.positions]
    # Beside other kinds of plant, wind and solar are what was generated, unless they say otherwise.
    by_type = any(re.search("biomass|fossil|nuclear", label) for label in labels)
    if _AGGREGATED in labels and not by_type and hints.variable in (None, "generation_forecast"):
        return _generation_forecast(file, hints)
    cities = {
        table.label(column): _CITIES[squashed(header[0])]
        for column, header in enumerate(table.headers)
        if squashed(header[0]) in _CITIES
    }
    subject = hints.variable or variable_in(words(f"{file.stem} {table.title}"), False)
    has_cities = len(cities) > 1 and subject == "price"

    # Beside Italy's national price, its neighbours' names stand for its ends of their borders.
    is_italian = "pun" in labels

    def relabel(name: str) -> str:
        if is_italian and (zone := find_zone(name)) and not zone.startswith("IT"):
            return f"{name} (control area)"
        if has_cities and name in cities:
            return cities[name]
        is_bare = re.fullmatch("solar|wind( o(n|ff)shore)?", words(name))
        return f"{name} actual" if by_type and is_bare else name

    return read_columns(file, hints, Dialect(relabel=relabel))


def _generation_forecast(file: File, hints: Hints) -> list[Item]:
    """entsoe-py gives the generation forecast the name of the measured values."""
    name = words(file.stem)
    if not (hints.variable or (says_forecast(name) and "generation" in name)):
        reason = (
            "measured values, unless entsoe-py wrote them as a generation forecast. Then give "
            "--variable generation_forecast"
        )
        return [Skipped("Actual Aggregated", reason, needs_flag=True)]
    dialect = Dialect(relabel=lambda label: "value" if words(label) == _AGGREGATED else label)
    return read_columns(file, replace(hints, variable="generation_forecast"), dialect)


READER = Reader("table", lambda file: file.table is not None, _read, rank=9)


def _read_orders(file: File, hints: Hints) -> list[Item]:
    return [Orders(orders_of_cells(file.known_table, hints.spelling))]


ORDERS = Reader("table", has_columns(*(f"{name}.*" for name in REQUIRED)), _read_orders, rank=2)
