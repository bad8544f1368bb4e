"""Error and coverage by days ahead, for runs with a horizon."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from epfgraph.report.figures import INK, MUTED, figure, legend_below
from epfgraph.report.page import Row, Section, Table, Text
from epfgraph.report.subject import Subject

_AHEAD, _COVERED = "days ahead", "in 10–90 % band"
_RULES = {"last week's price": "last_week", "mean of the last 7 days": "week_mean"}
_ABOUT = (
    "Each test day as forecast on the morning before it (1) and on earlier ones, over each run's "
    "own zones and test period. The two rules take the same time of day a week before, and its "
    "mean over the last seven days that were known on that morning."
)


def sections(subject: Subject) -> Iterator[Section]:
    entries = map(subject.comparison.entry, subject.comparison.names)
    leads = [
        ({"run": entry.name, _AHEAD: int(ahead)}, found)
        for entry in entries
        for ahead, found in (entry.metrics.get("outlook") or {}).items()
    ]
    if not leads:
        return
    table = pd.DataFrame(
        key | _scores(found["overall"]) | {rule: found[name] for rule, name in _RULES.items()}
        for key, found in leads
    )
    table = table[["run", _AHEAD, "MAE", *_RULES, _COVERED]]
    table = table.astype(dict.fromkeys(table.columns[2:], float))
    by_zone = pd.DataFrame(
        key | {"zone": zone} | _scores(own)
        for key, found in leads
        for zone, own in found["zones"].items()
    )
    figures = [_errors(subject, table)]
    if table[_COVERED].notna().any():
        figures.append(_coverage(subject, table))
    shown = Table(table, "MAE in EUR/MWh, and coverage in %", "outlook", {_COVERED: ".1f"})
    yield Section("Days ahead", [Text(_ABOUT), Row(figures), shown], {"outlook_by_zone": by_zone})


def _scores(found: Mapping[str, Any]) -> dict[str, float | None]:
    return {"MAE": found["mae"], _COVERED: found.get("coverage_10_90")}


def _curves(subject: Subject, table: pd.DataFrame, column: str) -> list[go.Scatter]:
    return [
        go.Scatter(x=own[_AHEAD], y=own[column], name=name, line=subject.line(str(name)))
        for name, own in table.groupby("run", sort=False)
    ]


def _errors(subject: Subject, table: pd.DataFrame) -> go.Figure:
    """The rules are drawn for the run that reaches furthest, and named so if others' differ."""
    run = table.loc[table[_AHEAD].idxmax(), "run"]
    own, curves = table[table["run"] == run], _curves(subject, table, "MAE")
    for rule, colour in zip(_RULES, (MUTED, INK), strict=True):
        differs = table[rule].round(2).groupby(table[_AHEAD]).nunique().max() > 1
        name, line = f"{rule}, for {run}" if differs else rule, {"color": colour, "dash": "dot"}
        curves.append(go.Scatter(x=own[_AHEAD], y=own[rule], name=name, mode="lines", line=line))
    axes: dict[str, Any] = {"xaxis_dtick": 1, "yaxis_rangemode": "tozero"}
    return figure(curves, title="MAE by days ahead", y="EUR/MWh", **axes, **legend_below())


def _coverage(subject: Subject, table: pd.DataFrame) -> go.Figure:
    aim = go.Scatter(
        x=[1, table[_AHEAD].max()],
        y=[80, 80],
        name="aim",
        mode="lines",
        line={"color": MUTED, "dash": "dot"},
    )
    return figure(
        [*_curves(subject, table, _COVERED), aim],
        title="Prices in the 10–90 % band",
        y="%",
        xaxis_dtick=1,
        yaxis_range=[min(60, table[_COVERED].min() - 5), 100],
        **legend_below(),
    )
