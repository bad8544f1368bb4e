"""The prediction intervals that pages show, and their shaded bands."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from epfgraph.evaluation.metrics import prediction_intervals
from epfgraph.report.figures import Trace, tint

Intervals = dict[str, tuple[str, str]]  # the lower and upper column, the widest first

_USUAL = ("1–99", "5–95", "10–90", "25–75")
_BANDS = 3


def main_intervals(columns: Sequence[str] | pd.Index) -> Intervals:
    """Four at most: the usual ones, or else a choice from the widest to the narrowest.

    >>> list(main_intervals([f"q{level:02d}" for level in range(1, 100)]))
    ['1–99', '5–95', '10–90', '25–75']
    >>> list(main_intervals([f"q{level:02d}" for level in range(4, 100, 4)]))
    ['4–96', '16–84', '28–72', '40–60']
    """
    every = prediction_intervals(columns)
    usual = [name for name in every if name in _USUAL]
    spread = list(every)[:: -(-len(every) // len(_USUAL)) or 1]
    return {n: every[n] for n in (usual if len(every) > len(_USUAL) and len(usual) > 1 else spread)}


def fan_intervals(columns: Sequence[str] | pd.Index) -> Intervals:
    """Those of `main_intervals` that a chart has room for."""
    return dict(list(main_intervals(columns).items())[-_BANDS:])


def fan(intervals: Intervals, lines: Mapping[str, Trace], colour: str) -> Iterator[Trace]:
    """The bands, from the `lines` of their columns. Each is opaque, and so matches its legend."""
    for depth, (name, (low, high)) in enumerate(intervals.items()):
        shade = tint(colour, 0.1 + 0.11 * depth)
        line = lines[low].get("line", {}) | {"color": shade, "width": 0}
        edge = {"name": f"{name} %", "legendgroup": name, "legendrank": 2000, "line": line}
        yield lines[low] | edge | {"showlegend": False}
        yield lines[high] | edge | {"fill": "tonexty", "fillcolor": shade}
