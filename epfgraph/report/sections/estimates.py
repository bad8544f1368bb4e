"""How close wind, solar and load, as estimated from the weather, came to what was published."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from epfgraph.evaluation.comparison import Entry
from epfgraph.market.calendar import DAY
from epfgraph.report.figures import INK, MUTED, figure, time_series
from epfgraph.report.page import Block, Picker, Row, Section, Table, Text
from epfgraph.report.subject import Subject
from epfgraph.report.table import Best
from epfgraph.runs.run import Run

_GAIN = "better by %"
_FORMATS = {"estimate": ",.0f", "persistence": ",.0f", _GAIN: "z.1f"}
_SHOWN_DAYS = 7
_ABOUT = (
    "These forecasts of the delivery day are published too late, so the run estimates them from "
    "the weather. Each estimate is scored against the forecast that was published later, over the "
    "run's own test period. Persistence repeats the latest day that was known."
)


def sections(subject: Subject) -> Iterator[Section]:
    runs = [entry for entry in subject.comparison.ranked if entry.metrics.get("estimates")]
    if not runs:
        return
    scored = [(run, name, own) for run in runs for name, own in run.metrics["estimates"].items()]
    overall = pd.DataFrame(
        _row(run, series, found["overall"]) | {"information": run.information}
        for run, series, found in scored
    )
    by_zone = pd.DataFrame(
        {"zone": zone} | _row(run, series, own)
        for run, series, found in scored
        for zone, own in found["zones"].items()
    )
    figures = _last_days(subject, runs[0])
    panels: dict[str, list[Block]] = {
        str(zone): [
            Table(own.drop(columns="zone"), f"{zone}: MAE in MW", formats=_FORMATS),
            Row(figures.get(str(zone), [])),
        ]
        for zone, own in by_zone.groupby("zone")
    }
    table = Table(
        overall,
        "MAE in MW, over all zones",
        "estimates",
        _FORMATS,
        best=Best(["estimate", "persistence"], in_row=True),
    )
    blocks: list[Block] = [Text(_ABOUT), table, Picker("Estimates in", panels, "DE_LU")]
    yield Section("Estimates from the weather", blocks, {"estimates_by_zone": by_zone})


def _row(run: Entry, series: str, found: Mapping[str, Any]) -> dict[str, Any]:
    own, persistence = found["mae"], found["persistence_mae"]
    gain = 100 * (1 - own / persistence) if persistence else float("nan")
    names = {"run": run.name, "series": series.removesuffix("_forecast")}
    return names | {"estimate": own, "persistence": persistence, _GAIN: gain}


def _last_days(subject: Subject, run: Entry) -> dict[str, list[go.Figure]]:
    if run.path is None or (rows := Run(run.path).extra("estimates")) is None:
        return {}
    lines = {
        "published": {"color": INK, "width": 1.4},
        "persistence": subject.line(run.name, 1) | {"color": MUTED, "dash": "dot"},
        "estimate": subject.line(run.name),
    }
    figures: dict[str, list[go.Figure]] = {}
    rows = rows[rows["time"] > rows["time"].max() - _SHOWN_DAYS * DAY]
    for (zone, series), own in rows.groupby(["zone", "variable"]):
        traces = [time_series(own["time"], own[n], name=n, line=line) for n, line in lines.items()]
        title = f"{zone}: {str(series).removesuffix('_forecast')}, the test's last days"
        drawing = figure(traces, title=title, y="MW", height=300, xaxis_type="date")
        figures.setdefault(str(zone), []).append(drawing)
    return figures
