"""The figures of an explanation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from epfgraph.explain.attributions import ZoneAttribution
from epfgraph.explain.groupings import SERIES, STEPS
from epfgraph.market.calendar import wall_clock
from epfgraph.report.figures import (
    CATEGORIES_DOWN,
    CLOCK,
    DIVERGING,
    INK,
    MUTED,
    colour,
    figure,
    heat_map,
    times_of_day,
)
from epfgraph.report.input_words import with_value

UNIT = "EUR/MWh"
UP, DOWN = DIVERGING[-1], DIVERGING[0]

_DAYS_BY_INTERVAL = 7  # longer ranges are drawn as daily means


def waterfall(one: ZoneAttribution, rows: np.ndarray) -> go.Figure:
    """From the base value to the forecast, for the mean of some intervals."""
    values, inputs = one.values[rows].mean(axis=0), one.inputs[rows].mean(axis=0)
    order = np.argsort(-np.abs(values))[: np.count_nonzero(values)]
    steps = {with_value(one.players[p], inputs[p]): values[p] for p in order[:STEPS]}
    if len(order) > STEPS:
        steps[f"{len(order) - STEPS:,} other inputs"] = values[order[STEPS:]].sum()
    forecast = one.forecast[rows].mean()
    base = forecast - values.sum()
    levels = np.cumsum([base, *steps.values()])
    margin = 0.15 * np.ptp(levels) + 1
    bars = go.Waterfall(
        orientation="h",
        y=["Usual day (base value)", *steps, "Forecast"],
        x=[base, *steps.values(), forecast],
        measure=["absolute", *["relative"] * len(steps), "total"],
        text=[f"{base:.2f}", *(f"{step:+z.2f}" for step in steps.values()), f"{forecast:.2f}"],
        textposition="outside",
        cliponaxis=False,  # on a phone the numbers reach into the margin
        hoverinfo="y+text",
        increasing_marker_color=UP,
        decreasing_marker_color=DOWN,
        totals_marker_color=MUTED,
        connector_line={"color": MUTED, "width": 1},
    )
    return figure(
        [bars],
        x=UNIT,
        height=110 + 28 * len(steps),
        margin_t=10,
        margin_r=45,
        xaxis_range=[levels.min() - margin, levels.max() + margin],
        yaxis_autorange="reversed",
    )


def bars(series: Mapping[str, pd.Series], title: str, unit: str, height: int = 300) -> go.Figure:
    """Horizontal bars, one for each series and name."""
    traces = [
        go.Bar(name=name, y=list(one.index), x=one.to_numpy(float).round(2), orientation="h")
        for name, one in series.items()
    ]
    layout: dict[str, Any] = {"showlegend": len(series) > 1, "yaxis": CATEGORIES_DOWN}
    return figure(traces, title=title, x=unit, height=height, **layout)


def hour_map(parts: np.ndarray, title: str) -> go.Figure:
    """`parts` is [input period, period]."""
    times = times_of_day(len(parts))
    hover = "input %{x}, forecast %{y}: %{z:.2f} EUR/MWh<extra></extra>"
    cells = heat_map(parts.T, times, times, hovertemplate=hover)
    names = {"x": "Time of the input", "y": "Time of the forecast"}
    return figure([cells], title=title, height=340, xaxis=CLOCK, yaxis=CLOCK, **names)


def over_time(sums: pd.DataFrame, error: pd.Series) -> go.Figure:
    """Stacked contributions [time, group] and, where prices are known, the error beneath."""
    if len(sums.columns) > SERIES:
        rest = sums.iloc[:, SERIES:].sum(axis=1).rename("all others")
        sums = pd.concat([sums.iloc[:, :SERIES], rest], axis=1)
    clock = wall_clock(pd.DatetimeIndex(sums.index))
    daily = clock.normalize().nunique() > _DAYS_BY_INTERVAL
    when = clock.normalize() if daily else clock
    sums, error = sums.groupby(when).mean(), error.groupby(when).mean()
    x = sums.index.strftime("%Y-%m-%d %H:%M").tolist()
    traces = [
        go.Bar(name=name, x=x, y=sums[name].to_numpy(np.float32), marker_color=colour(index))
        for index, name in enumerate(sums)
    ]
    layout: dict[str, Any] = {}
    if error.notna().any():
        y = error.to_numpy(np.float32)
        traces.append(go.Bar(name="forecast − price", x=x, y=y, yaxis="y2", marker_color=INK))
        layout = {
            "yaxis_domain": [0.33, 1],
            "yaxis2": {"domain": [0, 0.27], "title_text": f"Error, {UNIT}"},
            "xaxis_anchor": "y2",
        }
    return figure(
        traces,
        x="Daily means" if daily else "Brussels time",
        y=f"Contribution, {UNIT}",
        height=480,
        barmode="relative",
        margin_t=10,
        legend={},
        hovermode="x unified",
        yaxis_hoverformat="+.2f",
        **layout,
    )
