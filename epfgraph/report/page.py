"""One HTML file that opens offline, made of titled sections.

>>> prices = pd.DataFrame({"zone": ["FR", "NL"], "price": [61.5, None]})
>>> by_zone = {"FR": go.Figure(go.Bar(y=[1, 2])), "NL": [Text("No prices."), Notice("Late.")]}
>>> section = Section("Prices", [Text("a < b"), Table(prices), Picker("Zone", by_zone)])
>>> page = Page("Tomorrow", [section], subtitle="information=strict", simulated=True)
>>> "a &lt; b" in page.html()  # page.write(path) stores it, whole or not at all
True

Every string is shown as text, so pass users' names as they are. That holds inside figures too,
where a newline breaks a line. The one exception is plotly's `hovertemplate` and `texttemplate`,
which are markup: put no user's text into them, but refer to it (`%{x}`, `%{fullData.name}`).
"""

import re
from base64 import b64encode
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import jinja2
import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from epfgraph import __version__
from epfgraph.common.files import write_text
from epfgraph.common.wording import counted
from epfgraph.market.zones import all_zones
from epfgraph.report.figures import STYLE, figure_parts, script_json
from epfgraph.report.table import Table

_MOST_EMBEDDED_ROWS = 5_000  # of a file that the page does not show
_LONGEST_PART, _SHORT_TITLE = 48, 36  # letters in a figure's name


@dataclass(frozen=True)
class Answer:
    """The sentence that a page opens with."""

    text: str


@dataclass(frozen=True)
class Text:
    """A paragraph."""

    text: str


@dataclass(frozen=True)
class Notice:
    """A paragraph that stands out; a `warning` more so."""

    text: str
    warning: bool = False


@dataclass(frozen=True)
class Folded:
    """Paragraphs or blocks, of which only the summary shows until it is clicked."""

    summary: str
    blocks: Sequence["str | Block"]
    warning: bool = False


def folded_notices(texts: Sequence[str]) -> list[Folded]:
    """All in one line, which shows how the first begins. So put the gravest first."""
    texts = list(dict.fromkeys(texts))
    return [Folded(f"{counted(len(texts), 'notice')}: {texts[0]}", texts, True)] if texts else []


@dataclass(frozen=True)
class Facts:
    """A row of headline figures: `Facts({"Mean price": "61.50 EUR/MWh"})`."""

    values: Mapping[str, str]


@dataclass(frozen=True)
class Row:
    """Blocks side by side, where the window is wide enough."""

    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Picker:
    """A drop-down list that shows one option's blocks; at first `selected`, or else the first.

    Pickers of a page that have the same label move together. The address keeps the choice.
    """

    label: str
    options: Mapping[str, "Block | Sequence[Block]"]
    selected: str | None = None

    @property
    def panels(self) -> dict[str, Sequence["Block"]]:
        return {k: v if isinstance(v, Sequence) else [v] for k, v in self.options.items()}

    @property
    def first(self) -> str | None:
        return self.selected if self.selected in self.options else next(iter(self.options), None)


Block: TypeAlias = Answer | Text | Notice | Folded | Facts | Table | Row | Picker | go.Figure


@dataclass(frozen=True)
class Section:
    """A titled part of a page."""

    title: str
    blocks: Sequence[Block]
    files: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # too long to show: CSV only

    @property
    def anchor(self) -> str:
        """The section's id in the page: `error-by-hour` for "Error by hour"."""
        return re.sub(r"\W+", "-", self.title.lower()).strip("-")


@dataclass(frozen=True)
class Page:
    """One HTML file of sections, which opens offline."""

    title: str
    sections: Sequence[Section]
    subtitle: str = ""
    simulated: bool = False  # adds a banner that stays in view
    origin: str = ""  # what a saved figure says that it shows; by default the title and subtitle

    @property
    def stamp(self) -> str:
        """The line below a saved figure, which travels without the page."""
        origin = self.origin or ". ".join(filter(None, [self.title, self.subtitle]))
        return f"Simulated market. {origin}" if self.simulated else origin

    def html(self, beside: Sequence[str] = ()) -> str:
        """`beside` names the files that lie next to the page."""
        names = {id(drawing): name for name, drawing, _ in self._figures()}
        return _template().render(
            page=self,
            plotly=get_plotlyjs() if names else "",
            figure_name=lambda drawing: f"{_slug(self.title)}_{names.get(id(drawing), '')}",
            long_tables=lambda part: [
                t for t in self._long_tables(part) if len(t.frame) <= _MOST_EMBEDDED_ROWS
            ],
            style=STYLE,
            version=__version__,
            beside=beside,
        )

    def write(self, path: Path) -> None:
        write_text(path, self.html())

    def tables(self) -> list[Table]:
        """The tables that have a `name`, which are those meant to be files as well."""
        blocks = (block for part in self.sections for block, _ in _walk(part.blocks))
        return [block for block in blocks if isinstance(block, Table) and block.name]

    def files(self) -> dict[str, str]:
        """Those tables as CSV and LaTeX, and the sections' `files`, by file name."""
        shown = [replace(table, simulated=self.simulated) for table in self.tables()]
        long = [table for part in self.sections for table in self._long_tables(part)]
        texts = {f"{table.name}.csv": table.csv() for table in shown + long}
        return texts | {f"{table.name}.tex": table.latex() for table in shown}

    def figures(
        self, zones: Collection[str] = (), wanted: Collection[str] = ()
    ) -> dict[str, go.Figure]:
        """Those that are meant to be files as well, by name.

        The options of nested pickers would multiply, so only one picker at a time leaves its first.
        Of a picker among the `zones`, the `wanted` ones count as its first, and no other is taken.
        """

        def steps(picker: Picker, option: str) -> int:
            if not any(zone in picker.options for zone in zones):
                return int(option != picker.first)
            chosen = [zone for zone in wanted if zone in picker.options]
            return 0 if (option in chosen if chosen else option == picker.first) else 2

        return {
            name: drawing
            for name, drawing, choices in self._figures()
            if sum(steps(*choice) for choice in choices) < 2
        }

    def _figures(self) -> Iterator[tuple[str, go.Figure, "Choices"]]:
        """Each with a name of its own: its section, the options that show it, and its title."""
        uses = Counter[str]()
        for part in self.sections:
            for block, choices in _walk(part.blocks):
                if isinstance(block, go.Figure):
                    title = block.layout.title.text or ""
                    title = title if len(title) < _SHORT_TITLE else re.split("[:,]", title)[0]
                    words = [part.anchor, *(_slug(option) for _, option in choices)]
                    rest = _slug(title)
                    for word in words:  # a title often repeats its zone or run
                        rest = rest.removeprefix(f"{word}-").removesuffix(f"-{word}")
                    name = "_".join(filter(None, dict.fromkeys([*words, rest])))
                    uses[name] += 1
                    yield name if uses[name] == 1 else f"{name}__{uses[name]}", block, choices

    def _long_tables(self, part: Section) -> list[Table]:
        return [Table(frame, name=n, simulated=self.simulated) for n, frame in part.files.items()]


Choices: TypeAlias = tuple[tuple[Picker, str], ...]


def _walk(blocks: Sequence[str | Block], choices: Choices = ()) -> Iterator[tuple[Any, Choices]]:
    """Every block, with the options that have to be picked to see it."""
    for block in blocks:
        yield block, choices
        if isinstance(block, Row | Folded):
            yield from _walk(block.blocks, choices)
        if isinstance(block, Picker):
            for option, panel in block.panels.items():
                yield from _walk(panel, (*choices, (block, option)))


def _slug(text: str) -> str:
    return "-".join(re.findall("[a-z0-9]+", text.lower()))[:_LONGEST_PART]


def _csv_address(table: Table, simulated: bool) -> str:
    text = replace(table, simulated=simulated).csv()
    return f"data:text/csv;base64,{b64encode(text.encode()).decode()}"


def _option_text(option: str) -> str:
    return f"{option}, {all_zones()[option].name}" if option in all_zones() else option


def _kind(block: Any) -> str:
    return next(kind.__name__ for kind in (str, *Block.__args__) if isinstance(block, kind))


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("epfgraph.report", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        kind=_kind,
        figure_parts=figure_parts,
        script_json=script_json,
        csv_address=_csv_address,
        option_text=_option_text,
    )
    return environment.get_template("page.html")
