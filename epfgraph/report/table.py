"""A table, shown in a page or written as CSV and LaTeX. Its strings stay text in all three."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

MISSING = "–"
P_VALUE = "p"  # as a format
COVERAGE = "10–90 % coverage"
COVERAGE_MEANS = "Coverage is the percentage of prices inside the prediction interval."

_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}  # a row's \\ would read these
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", MISSING: "--"}
)


@dataclass(frozen=True)
class Best:
    """Which value of a column is the best, and so is set in bold."""

    lowest: Sequence[str] = ()
    highest: Sequence[str] = ()
    nearest: Mapping[str, float] = field(default_factory=dict)
    within: Sequence[str] = ()  # a row competes only with those that agree in these columns
    in_row: bool = False  # the named columns compete with one another instead

    def cells(self, frame: pd.DataFrame, numeric: Sequence[bool]) -> np.ndarray:
        """[row, column]: whether a value is the best of at least two."""
        gaps = pd.DataFrame(np.nan, range(len(frame)), range(frame.shape[1]))
        for position in np.flatnonzero(numeric):
            name, values = frame.columns[position], frame.iloc[:, position].to_numpy(float)
            if name in self.nearest:
                gaps[position] = np.abs(values - self.nearest[name])
            elif name in (*self.lowest, *self.highest):
                gaps[position] = values if name in self.lowest else -values
        gaps = gaps.T if self.in_row else gaps
        keys = [frame[name].to_numpy() for name in self.within]
        rivals = gaps.groupby(keys or np.zeros(len(gaps)))
        best = np.isclose(gaps, rivals.transform("min"), rtol=1e-9, atol=1e-9)
        best &= rivals.transform("count").to_numpy() > 1
        return best.T if self.in_row else best


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of `frame`, without its index. Numbers have two decimals unless `formats` says.

    >>> frame = pd.DataFrame({"zone": ["DE_LU", "FR"], "p": [0.0312, 1e-29]})
    >>> Table(frame, formats={"p": P_VALUE}).rows()
    [['DE_LU', '0.031'], ['FR', '<0.001']]
    """

    frame: pd.DataFrame
    caption: str = ""
    name: str = ""  # the stem of its files
    formats: Mapping[str, str] = field(default_factory=dict)
    titles: Mapping[str, str] = field(default_factory=dict)  # shown in place of names in the CSV
    simulated: bool = False  # its files then say so, since they travel without the page's banner
    best: Best | None = None

    @property
    def header(self) -> list[str]:
        return [self.titles.get(name, name) for name in map(str, self.frame.columns)]

    @property
    def numeric(self) -> list[bool]:
        return [pd.api.types.is_any_real_numeric_dtype(kind) for kind in self.frame.dtypes]

    def rows(self) -> list[list[str]]:
        formats = [self.formats.get(str(column)) for column in self.frame.columns]
        return [list(map(_cell, row, formats)) for row in self.frame.itertuples(index=False)]

    def bold(self) -> np.ndarray:
        if self.best is None or self.frame.empty:
            return np.zeros(self.frame.shape, bool)
        return self.best.cells(self.frame, self.numeric)

    def csv(self) -> str:
        """With numbers unrounded."""
        safe = self.frame.copy()
        for position, numeric in enumerate(self.numeric):
            if not numeric:
                cells = safe.iloc[:, position].astype(object)
                safe.isetitem(position, cells.map({c: spreadsheet_text(c) for c in set(cells)}))
        if self.simulated:
            safe.insert(safe.shape[1], "simulated", True, allow_duplicates=True)
        header = [spreadsheet_text(str(column)) for column in safe.columns]
        return safe.to_csv(index=False, header=header, lineterminator="\n")

    def latex(self) -> str:
        """A `tabular` for the booktabs package."""
        numeric, cells = self.numeric, zip(self.rows(), self.bold(), strict=True)
        header = " & ".join(map(latex_text, self.header)) + r" \\"
        rows = [" & ".join(map(_latex_cell, *row, numeric)) + r" \\" for row in cells]
        alignment = "".join("r" if is_number else "l" for is_number in numeric)
        lines = [f"% {latex_text(self.caption)}"] if self.caption else []
        lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header, r"\midrule", *rows]
        lines.append(r"\bottomrule")
        if self.simulated:
            lines.append(rf"\multicolumn{{{len(alignment)}}}{{l}}{{Simulated market}} \\")
        return "\n".join([*lines, r"\end{tabular}", ""])


def spreadsheet_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    >>> spreadsheet_text("=1+1"), spreadsheet_text("gnn"), spreadsheet_text(-1.5)
    ("'=1+1", 'gnn', -1.5)
    """
    if not isinstance(value, str):
        return value
    # Where the list separator is a semicolon or a tab, a cell also starts after each of these.
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])", r"\1'", value)


def latex_text(text: str) -> str:
    r"""
    >>> print(latex_text("50% of DE_LU"))
    50\% of DE\_LU
    """
    return " ".join(text.split()).translate(_LATEX)


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def _latex_cell(text: str, bold: bool, is_number: bool) -> str:
    text = (
        text.replace("-", "$-$").replace("<", "$<$")
        if is_number and text != MISSING
        else latex_text(text)
    )
    return rf"\textbf{{{text}}}" if bold else text


def _cell(value: Any, number_format: str | None) -> str:
    if pd.isna(value):
        return MISSING
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if number_format == P_VALUE:
        return p_value(float(value))
    text = format(value, number_format or ("," if isinstance(value, Integral) else ",.2f"))
    return text if text.strip("-0.") else text.removeprefix("-")
