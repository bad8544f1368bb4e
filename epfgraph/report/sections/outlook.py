"""Error and coverage by days ahead, for runs with a horizon."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from epfgraph.report.figures import GUIDE, INK, MUTED, figure
from epfgraph.report.page import Row, Section, Table, Text
from epfgraph.report.subject import Subject
from epfgraph.report.table import COVERAGE, COVERAGE_MEANS, Best

_AHEAD, _COVERED = "days ahead", "in 10–90 % band"  # as `outlook.csv` names them
_RULES = {"last week's price": "last_week", "mean of the last 7 days": "week_mean"}
_ABOUT = (
    "Each test day as forecast on the morning before it (1) and on earlier ones, over each run's "
    "own zones and test period. The two rules take the same time of day a week before, and its "
    "mean over the last seven days that were known on that morning."
)


def sections(subject: Subject) -> Iterator[Section]:
    leads = [
        ({"run": entry.name, _AHEAD: int(ahead)}, found)
        for entry in subject.comparison.ranked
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
    caption = f"MAE in EUR/MWh. {COVERAGE_MEANS}"
    best = Best(["MAE"], nearest={_COVERED: 80}, within=[_AHEAD])
    shown = Table(table, caption, "outlook", {_COVERED: ".1f"}, {_COVERED: COVERAGE}, best=best)
    yield Section("Days ahead", [Text(_ABOUT), Row(figures), shown], {"outlook_by_zone": by_zone})


def _scores(found: Mapping[str, Any]) -> dict[str, float | None]:
    return {"MAE": found["mae"], _COVERED: found.get("coverage_10_90")}


def _curves(subject: Subject, table: pd.DataFrame, column: str) -> list[go.Scatter]:
    runs = table.groupby("run", sort=False)
    return [subject.curve(name, own[_AHEAD], own[column]) for name, own in runs]


def _errors(subject: Subject, table: pd.DataFrame) -> go.Figure:
    """The rules are drawn for the run that reaches furthest, and named so if others' differ."""
    run = table.loc[table[_AHEAD].idxmax(), "run"]
    own, curves = table[table["run"] == run], _curves(subject, table, "MAE")
    for rule, colour in zip(_RULES, (MUTED, INK), strict=True):
        differs = table[rule].round(2).groupby(table[_AHEAD]).nunique().max() > 1
        name, line = f"{rule}, for {run}" if differs else rule, {"color": colour, "dash": "dot"}
        curves.append(go.Scatter(x=own[_AHEAD], y=own[rule], name=name, mode="lines", line=line))
    title = "MAE by days ahead"
    return figure(curves, title=title, y="EUR/MWh", xaxis_dtick=1, yaxis_rangemode="tozero")


def _coverage(subject: Subject, table: pd.DataFrame) -> go.Figure:
    aim = go.Scatter(x=[1, table[_AHEAD].max()], y=[80, 80], name="aim", mode="lines", line=GUIDE)
    curves = [*_curves(subject, table, _COVERED), aim]
    yaxis = {"range": [min(60, table[_COVERED].min() - 5), 100]}
    title = "Coverage of the 10–90 % prediction interval"
    return figure(curves, title=title, y="%", xaxis_dtick=1, yaxis=yaxis)
