"""The quality of the quantiles, and fan charts."""

from collections.abc import Iterator

import pandas as pd
import plotly.graph_objects as go

from epfgraph.evaluation.comparison import Comparison
from epfgraph.evaluation.metrics import prediction_intervals, quantile_scores
from epfgraph.report.bands import fan, fan_intervals, main_intervals
from epfgraph.report.caveats import spelled_quantiles
from epfgraph.report.figures import (
    ACTUAL,
    CATEGORIES,
    GUIDE,
    figure,
    reliability_diagram,
)
from epfgraph.report.page import Block, Notice, Picker, Row, Section, Table, Text
from epfgraph.report.sections.viewer import Timeline
from epfgraph.report.subject import Subject
from epfgraph.report.table import Best

MOST_VALUES = 500_000  # 3 MB of the page

Levels = dict[str, dict[str, float]]  # by run: its quantile columns and their levels


def sections(subject: Subject) -> Iterator[Section]:
    comparison = subject.comparison
    if not (levels := comparison.levels):
        return
    scores, left_out = _scores(comparison)
    blocks: list[Block] = [_table(comparison, scores)]
    if left_out:
        text = f"The table leaves out {left_out:,} intervals where a quantile is missing."
        blocks.append(Notice(text, warning=True))
    if without := [name for name in comparison.names if name not in levels]:
        blocks.append(Text(f"Without quantiles: {'; '.join(without)}."))
    blocks.append(Row([_reliability(subject, levels), *_coverage_by_zone(subject, levels)]))
    yield Section("Uncertainty", blocks, {"coverage": scores.drop(columns=["pinball", "CRPS"])})
    if fans := {n: pairs for n, own in levels.items() if (pairs := fan_intervals([*own]))}:
        yield _fans(subject, fans)


def _scores(comparison: Comparison) -> tuple[pd.DataFrame, int]:
    """Of the intervals in which every run has all its quantiles, and how many others there are."""
    whole = [
        comparison.forecasts[name][[*own]].notna().all(axis=1)
        for name, own in comparison.levels.items()
    ]
    complete, rows = pd.concat(whole, axis=1).all(axis=1), []
    for name, own in comparison.levels.items():
        table = comparison.table(name)[complete]
        losses = quantile_scores(table[["actual", *comparison.shared_quantiles]])
        coverage = {
            f"in {interval} %": 100 * table["actual"].between(table[low], table[high]).mean()
            for interval, (low, high) in prediction_intervals([*own]).items()
        }
        rows.append(
            {"run": name, "pinball": losses.get("pinball"), "CRPS": losses.get("crps")} | coverage
        )
    return pd.DataFrame(rows).astype({"pinball": float, "CRPS": float}), int((~complete).sum())


def _table(comparison: Comparison, scores: pd.DataFrame) -> Table:
    shared, levels = comparison.shared_quantiles, comparison.levels
    aims = {
        f"in {interval} %": 100 * (own[high] - own[low])
        for own in levels.values()
        for interval, (low, high) in main_intervals([*own]).items()
    }
    frame = scores[["run", "pinball", "CRPS", *sorted(aims, key=lambda name: -aims[name])]]
    formats = dict.fromkeys(aims, ".1f") | {"pinball": ".3f", "CRPS": ".3f"}
    caption = (
        "Pinball loss and CRPS in EUR/MWh, from the quantiles that all runs share: "
        f"{spelled_quantiles(shared) if shared else 'none'}. The other columns give the coverage: "
        "the percentage of prices inside each prediction interval."
    )
    return Table(
        frame, caption, "uncertainty", formats, best=Best(["pinball", "CRPS"], nearest=aims)
    )


def _reliability(subject: Subject, levels: Levels) -> go.Figure:
    actual, lines = subject.comparison.rows["actual"], []
    for name, own in levels.items():
        quantiles = subject.comparison.forecasts[name][list(own)]
        below = 100 * quantiles.ge(actual, axis=0).sum() / quantiles.count()
        nominal = [round(100 * level) for level in own.values()]
        lines.append(
            subject.curve(name, nominal, below, mode="lines" if len(own) > 20 else "lines+markers")
        )
    title = "Prices at or below each quantile"
    return reliability_diagram(lines, title, "level in %", "% of prices")


def _coverage_by_zone(subject: Subject, levels: Levels) -> Iterator[go.Figure]:
    scores, zones, key = subject.comparison.scores, subject.comparison.zones, "coverage_10_90"
    dots = [
        subject.dots(name, zones, [scores[name]["zones"][zone].get(key) for zone in zones])
        for name in levels
        if key in scores[name]["overall"]
    ]
    ideal = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 80, "y1": 80, "line": GUIDE}
    if dots:
        yield figure(
            dots,
            title="Coverage of the 10–90 % prediction interval, which should be 80 %",
            y="% of prices",
            height=440,
            shapes=[ideal],
            xaxis=CATEGORIES | {"tickfont": {"size": 9}},
            yaxis_hoverformat=".1f",
        )


def _fans(subject: Subject, fans: dict[str, dict[str, tuple[str, str]]]) -> Section:
    comparison = subject.comparison
    series = sum(2 + 2 * len(own) for own in fans.values())
    timeline = Timeline.within(comparison, series, MOST_VALUES)
    prices, runs = timeline.by_zone(comparison.rows["actual"]), {}
    for name, own in fans.items():
        columns = ["forecast", *(column for pair in own.values() for column in pair)]
        values = {c: timeline.by_zone(comparison.forecasts[name][c]) for c in columns}
        charts = {}
        for zone in comparison.zones:
            lines = {c: timeline.trace(values[c][zone], c) for c in columns}
            point = lines["forecast"] | {"name": name, "line": subject.line(name)}
            traces = [*fan(own, lines, subject.colour(name)), point]
            title = f"{zone}: {name} with its prediction intervals"
            charts[zone] = timeline.figure([*traces, timeline.trace(prices[zone], **ACTUAL)], title)
        runs[name] = Picker("Zone", charts)
    return Section("Fan charts", [*timeline.notices(), Picker("Run", runs)])
