"""Any wide or long table, such as entsoe-py writes."""

import re

from epfgraph.ingest.columns import read_columns
from epfgraph.ingest.files import File
from epfgraph.ingest.meaning import Dialect
from epfgraph.ingest.registry import Hints, Reader
from epfgraph.ingest.series import Item
from epfgraph.ingest.tabular.text import words


def _read(file: File, hints: Hints) -> list[Item]:
    assert file.table is not None
    labels = [words(file.table.label(column)) for column in file.table.positions]
    if hints.variable == "generation_forecast" and labels[1:] == ["actual aggregated"]:
        # entsoe-py gives this name to the generation forecast too.
        return read_columns(file, hints, Dialect(relabel=lambda name: "value"))
    # Beside other kinds of plant, wind and solar are what was generated, unless they say otherwise.
    by_type = any(re.search("biomass|fossil|nuclear", label) for label in labels)

    def relabel(name: str) -> str:
        is_bare = re.fullmatch("solar|wind( o(n|ff)shore)?", words(name))
        return f"{name} actual" if by_type and is_bare else name

    return read_columns(file, hints, Dialect(relabel=relabel))


READER = Reader("table", lambda file: file.table is not None, _read, rank=9)
