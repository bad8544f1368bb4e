"""Daily quotes of gas or carbon futures, as finance websites export them."""

from dataclasses import replace

from epfgraph.data.variables import VARIABLES
from epfgraph.ingest.columns import read_columns
from epfgraph.ingest.files import File
from epfgraph.ingest.meaning import Dialect
from epfgraph.ingest.registry import Hints, Reader
from epfgraph.ingest.series import Item, Skipped
from epfgraph.ingest.tabular.text import words
from epfgraph.ingest.vocabulary import variable_in

_CLOSING = ("settle(ment)?(price)?", "close|closelast|schluss(kurs)?", "price|last|zuletzt")


def _recognises(file: File) -> bool:
    table = file.table
    return table is not None and None not in (
        table.find(*_CLOSING),
        table.find("open|high|low|hoch"),
    )


def _read(file: File, hints: Hints) -> list[Item]:
    table = file.table
    assert table is not None
    variable = hints.variable or variable_in(words(f"{file.stem} {table.title}"), of_edge=False)
    if variable is None or (variable in VARIABLES and VARIABLES[variable].scope != "index"):
        reason = "quotes that do not say of what. Give --variable gas_price or carbon_price"
        return [Skipped("all", reason, needs_flag=True)]
    closing = hints.column or table.label(table.find(*_CLOSING) or 0)
    dialect = Dialect(relabel=lambda name: "value")
    return read_columns(file, replace(hints, variable=variable, column=closing), dialect)


READER = Reader("fuel quotes", _recognises, _read, rank=4)
