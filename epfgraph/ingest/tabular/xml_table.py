"""The table in an XML document of repeated records, which is found as in JSON."""

import re
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from epfgraph.common.errors import DataError
from epfgraph.ingest.tabular.json_table import table_in
from epfgraph.ingest.tabular.periods import PERIOD_WORDS
from epfgraph.ingest.tabular.raw_table import RawTable

MAX_BYTES = 2**27
MAX_DEPTH = 32

_UNIT = re.compile(r"(?i)currency|units?|uom")
_NUMBER = frozenset({"n", "nr", "no", "number", "id", "index"})
_OF_XML_ITSELF = ("xmlns", "xsi:", "xml:", "msdata:", "diffgr:")


def is_xml(head: str) -> bool:
    is_page = re.search(r"(?i)<(html|svg|!doctype html)\b", head[:2000])
    return bool(re.match(r"<[?!]?[\w-]", head)) and not is_page


def read_xml(name: str, text: bytes) -> RawTable | None:
    """None if nothing in the document has a time."""
    if len(text) > MAX_BYTES:
        raise DataError(f"{name} is XML of more than {MAX_BYTES // 2**20} MiB. Split it by year.")
    builder = _Builder(name)
    parser = expat.ParserCreate("utf-8")  # whatever it declares, it has been converted
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = builder.refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.add_text
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise DataError(f"{name} is not whole XML ({error}). Download it again.") from None
    return table_in(name, builder.as_json(builder.open[0], ""))


@dataclass(slots=True)
class _Element:
    """An element's text, and its attributes and children by name. A leaf is just its text."""

    parts: dict[str, list["_Element | str"]] = field(default_factory=dict)
    text: list[str] = field(default_factory=list)


class _Builder:
    """Collects the elements that the parser meets, and notes which of them are records."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.open = [_Element()]
        self.repeated: set[tuple[str, str]] = set()  # the names of a parent and a child
        self._names = [""]

    def refuse_doctype(self, *_: object) -> None:
        raise DataError(f"{self.name} has a DOCTYPE, which may hide entities. Remove it.")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self.open) > MAX_DEPTH:
            raise DataError(f"{self.name} is XML that is nested more than {MAX_DEPTH} deep.")
        element = _Element()
        for name, value in attributes.items():
            if not name.startswith(_OF_XML_ITSELF):
                element.parts[name.rpartition(":")[2]] = [value]
        self.open.append(element)
        self._names.append(tag.rpartition(":")[2])

    def add_text(self, text: str) -> None:
        if self.open[-1].text or not text.isspace():
            self.open[-1].text.append(text)

    def end(self, _: str) -> None:
        element, name = self.open.pop(), self._names.pop()
        if name == "schema":
            return
        parts, text = element.parts, "".join(element.text).strip()
        if text and (units := [key for key in parts if _UNIT.fullmatch(key)]):
            # The unit of one field must not pass for that of the whole record.
            name += f" [{' '.join(str(parts.pop(key)[0])[:20] for key in units)}]"
        if re.fullmatch(PERIOD_WORDS, name.lower()) and (numbers := _NUMBER.intersection(parts)):
            parts.setdefault(name, parts.pop(min(numbers)))  # <Hour n="1">
        if text and parts:
            parts.setdefault("value", [text])
        siblings = self.open[-1].parts.setdefault(name, [])
        is_attribute = list(parts) == ["v"] and len(parts["v"]) == 1  # <Qty v="12"/>
        siblings.append(parts["v"][0] if is_attribute else element if parts else text)
        if len(siblings) > 1:
            self.repeated.add((self._names[-1], name))

    def as_json(self, element: _Element | str, name: str) -> Any:
        """What is repeated anywhere is a list everywhere. Where nothing is, all is one record."""
        if isinstance(element, str):
            return element
        found = {}
        for key, children in element.parts.items():
            values = [self.as_json(child, key) for child in children]
            is_list = len(values) > 1 or (name, key) in self.repeated or not (name or self.repeated)
            found[key] = values if is_list else values[0]
        return found
