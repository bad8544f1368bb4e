"""How well the spike model foresaw spikes."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from epfgraph.report.figures import figure, legend_below
from epfgraph.report.page import Picker, Row, Section, Table
from epfgraph.report.subject import Subject

_RATES = {
    "miss_rate": "missed %",
    "false_alarm_rate": "false alarms %",
    "precision": "precision %",
    "average_precision": "average precision %",
}
_CAPTION = (
    "Over each run's own test period. Missed is a share of the spikes, and false alarms of all "
    "other intervals. Guessing has an average precision of the spikes' share of the intervals."
)


def sections(subject: Subject) -> Iterator[Section]:
    entries = map(subject.comparison.entry, subject.comparison.names)
    by_zone: dict[str, dict[str, Any]] = {}
    for entry in entries:
        if found := entry.metrics.get("spikes"):
            for zone, scores in {"all": found["overall"], **found["zones"]}.items():
                by_zone.setdefault(zone, {})[entry.name] = scores
    if by_zone:
        panels = {
            zone: [_table(runs), Row([_curves(subject, runs, way) for way in ("up", "down")])]
            for zone, runs in by_zone.items()
        }
        yield Section("Spikes", [Picker("Spikes in", panels)])


def _table(runs: dict[str, Any]) -> Table:
    rows = pd.DataFrame(
        {"run": run, "direction": way, "intervals": own["count"], "spikes": own["spikes"]}
        | {label: own[key] for key, label in _RATES.items()}
        for run, scores in runs.items()
        for way, own in scores.items()
    )
    rates = list(_RATES.values())
    return Table(
        rows.astype(dict.fromkeys(rates, float)), _CAPTION, "", dict.fromkeys(rates, ".1f")
    )


def _curves(subject: Subject, runs: dict[str, Any], way: str) -> go.Figure:
    lines = [
        go.Scatter(
            x=[int(recall) for recall in curve],
            y=list(curve.values()),
            name=run,
            line={"color": subject.colour(run)},
        )
        for run, scores in runs.items()
        if (curve := scores[way]["precision_by_recall"])
    ]
    return figure(
        lines,
        title=f"{way.capitalize()}ward spikes{'' if lines else ': there were none'}",
        x="recall %",
        y="precision %",
        xaxis_range=[0, 102],
        yaxis_range=[0, 102],
        **legend_below(),
    )
