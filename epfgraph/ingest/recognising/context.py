"""What stands around the columns of a table: its title, and its sheet's and its file's name."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeVar

from epfgraph.ingest.importing.files import File
from epfgraph.ingest.recognising import vocabulary
from epfgraph.ingest.tabular.raw_table import RawTable
from epfgraph.ingest.tabular.text import words

T = TypeVar("T")

# A title such as `Price` leaves room for a name such as `gas`.
_NARROWER = {
    "price": ("gas", "carbon"),
    "generation_forecast": ("wind", "solar"),
    "wind_forecast": ("wind",),
}


@dataclass(frozen=True)
class Context:
    """The texts that are about a whole table. Where they differ, the nearest counts."""

    said: tuple[str, ...]  # its own title, and its sheet's name
    named: tuple[str, ...]  # the title of the sheet's first table, and the file's name

    @classmethod
    def of(cls, file: File, table: RawTable) -> Self:
        name = file.stem.partition(", sheet ")[0]
        return cls((table.title, file.sheet), (table.outer, name))

    @property
    def text(self) -> str:
        return " ".join(filter(None, reversed((*self.said, *self.named))))

    def nearest(self, read: Callable[[str], T | None]) -> T | None:
        found = (read(text) for text in (*self.said, *self.named) if text)
        return next((one for one in found if one is not None), None)

    def variable(self, of_edge: bool) -> str | None:
        if named := vocabulary.table_named(self.text):
            return named
        whole = vocabulary.variable_in_file_name(words(self.text), of_edge)
        near = self.nearest(lambda text: vocabulary.variable_in_file_name(words(text), of_edge))
        narrower = (*_NARROWER.get(near or "", ()), "installed")
        return whole if whole is None or whole.startswith(narrower) else near or whole

    def refusal(self, variable: str) -> str | None:
        def read(text: str) -> str | None:
            text = words(text)
            if variable.endswith("price"):  # no auction is weekly, but an export of one may be
                text = re.sub(r"\b(week|month|year)ly\b", "", text)
            return vocabulary.refusal(text) or ("" if vocabulary.says_day_ahead(text) else None)

        return self.nearest(read) or None
