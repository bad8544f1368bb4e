"""Tables exported from the charts of Energy-Charts."""

import re

from epfgraph.data.series import Item
from epfgraph.data.sources.columns import read_columns
from epfgraph.data.sources.files import File
from epfgraph.data.sources.meaning import Dialect
from epfgraph.data.sources.registry import Hints, Reader
from epfgraph.data.sources.vocabulary import says_forecast
from epfgraph.data.tabular.text import words

_UNITS_ROW = r"(preis|price)eurmwheurtco2|(leistung|power)[mg]w"


def _relabel(name: str) -> str:
    """All prices share one unit text, and power is measured unless it says otherwise."""
    if re.search("co2 (emission|allowance)", words(name)):
        return "carbon price EUA"
    if re.search(r"(leistung|power) [mg]w", words(name)) and not says_forecast(words(name)):
        return f"{name} actual"
    return re.sub(r"(?i),\s*EUR/tCO2", "", name)


def _recognises(file: File) -> bool:
    return file.table is not None and any(
        len(file.table.headers[column]) > 1 and file.table.is_named(column, _UNITS_ROW)
        for column in file.table.positions
    )


def _read(file: File, hints: Hints) -> list[Item]:
    return read_columns(file, hints, Dialect(relabel=_relabel))


READER = Reader("Energy-Charts", _recognises, _read, rank=3)
