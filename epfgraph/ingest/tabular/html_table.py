"""The table in a web page, which some publishers hand out as an .xls file."""

import re
from html.parser import HTMLParser

from epfgraph.ingest.tabular.blocks import Grid


def is_html_table(head: str) -> bool:
    return head.startswith("<") and bool(re.search(r"(?is)<table\b.*<tr\b", head))


def read_html(text: bytes) -> Grid:
    parser = _Rows()
    parser.feed(text.decode())
    return Grid(parser.rows, parser.lines)


class _Rows(HTMLParser):
    """A parser that collects the cells of a web page's tables, row by row."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.lines: list[int] = []
        self._cell: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
            self.lines.append(self.getpos()[0])
            self._cell = None
        elif tag in ("td", "th") and self.rows:
            span = dict(attrs).get("colspan") or ""
            self._cell = len(self.rows[-1])
            self.rows[-1] += [""] * (int(span) if re.fullmatch(r"[1-9]\d?", span) else 1)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self.rows[-1][self._cell] += data
