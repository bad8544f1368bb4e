"""The look of figures, and how they are embedded in a page.

Make figures with `figure`: it is much quicker than `go.Figure`, which copies plotly's own theme.
Give long series as float32 arrays, which are stored in binary, and regular times as `x0` and `dx`.
"""

import html
import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.basedatatypes import BaseTraceType
from plotly.io.json import to_json_plotly

from epfgraph.market.calendar import DAY, MARKET_TIME_ZONE

Trace = dict[str, Any]

INK, MUTED, GRID = "#1c2733", "#7b8794", "#e6eaee"
COLOURS = (
    *("#1f6fb2", "#e07b24", "#2a9d78", "#c23b5a", "#7d5bb5"),
    *("#b59a1c", "#3bb0d0", "#8c5a3c", "#dd7fb8", "#5d7a2e"),
)
SEQUENTIAL = ("#fdf3d8", "#fbdc97", "#f6b868", "#ee8f55", "#e0645a")
DIVERGING = ("#4a94cf", "#a9cde8", "#f7f7f5", "#f5be98", "#e0645a")

GUIDE = {"color": MUTED, "dash": "dot", "width": 1}  # the line of an ideal or a limit
COLOUR_BAR = {"thickness": 12, "outlinewidth": 0}
PRICE_AXIS = {"title": {"text": "EUR/MWh"}, "hoverformat": ".2f"}
CATEGORIES = {"type": "category", "dtick": 1}  # an axis that labels every one
CATEGORIES_DOWN = CATEGORIES | {"autorange": "reversed"}
CLOCK = {"type": "date", "tickformat": "%H:%M", "hoverformat": "%H:%M"}
ACTUAL: dict[str, Any] = {"name": "actual price", "line": {"color": INK, "width": 1.6}}

_LEGEND_BELOW = {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 0}
_MILLISECOND = pd.Timedelta(milliseconds=1)
_MARKUP_KEYS = ("hovertemplate", "texttemplate", "tickformat", "tickformatstops")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def translucent(hex_colour: str, opacity: float) -> str:
    """
    >>> translucent("#ff0010", 0.2)
    'rgba(255,0,16,0.2)'
    """
    red, green, blue = bytes.fromhex(hex_colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def tint(hex_colour: str, strength: float) -> str:
    """
    >>> tint("#ff0000", 0.2)
    '#ffcccc'
    """
    parts = bytes.fromhex(hex_colour[1:])
    return "#" + bytes(round(255 - strength * (255 - part)) for part in parts).hex()


def colour_scale(colours: Sequence[str]) -> list[list[Any]]:
    return [[index / (len(colours) - 1), shade] for index, shade in enumerate(colours)]


_AXIS = {
    "gridcolor": GRID,
    "linecolor": GRID,
    "zerolinecolor": "#c3cbd3",
    "automargin": True,
    "title": {"standoff": 8, "font": {"size": 12}},
}
STYLE = {
    "layout": {
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "colorway": COLOURS,
        "colorscale": {
            "sequential": colour_scale(SEQUENTIAL),
            "diverging": colour_scale(DIVERGING),
        },
        "margin": {"l": 56, "r": 16, "t": 12, "b": 40},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "hoverlabel": {"namelength": 36, "align": "left"},
    }
}


def figure(
    traces: Sequence[BaseTraceType | Trace],
    *,
    title: str | None = None,
    x: str | None = None,
    y: str | None = None,
    height: int = 380,
    **layout: Any,
) -> go.Figure:
    """A figure with the axis titles `x` and `y`; further keywords are plotly's layout.

    Named traces get a legend below the plot, where long names do not squeeze it. With `legend={}`
    it stands at the side.

    >>> figure([go.Bar(y=[1, 2])], y="EUR/MWh", barmode="stack").layout.yaxis.title.text
    'EUR/MWh'
    """
    titles = {"title_text": title, "xaxis_title_text": x, "yaxis_title_text": y}
    given = {key: text for key, text in titles.items() if text}
    if any("name" in trace and trace["name"] for trace in traces):
        layout = {"showlegend": True, "legend": _LEGEND_BELOW | {"traceorder": "normal"}} | layout
    return go.Figure(list(traces), {"template": {}, "height": height, **layout, **given})


def time_series(times: pd.Series | pd.DatetimeIndex, values: pd.Series, **style: Any) -> Trace:
    """A line over the Brussels wall clock, for an axis of dates."""
    return {
        "type": "scatter",
        "mode": "lines",
        "y": values.to_numpy("f4"),
        **clock_axis(times),
        **style,
    }


def clock_axis(times: pd.Series | pd.DatetimeIndex, time_zone: str = MARKET_TIME_ZONE) -> Trace:
    """A trace's x on a wall clock, in few bytes.

    It is `x0` and `dx`, and in `meta` each position from which on the clock has jumped, and by how
    many milliseconds.

    >>> clock_axis(pd.date_range("2024-03-31 00:00Z", periods=3, freq="h"))
    {'x0': '2024-03-31 01:00', 'dx': 3600000, 'meta': [[1, 3600000]]}
    """
    clock = pd.DatetimeIndex(times).tz_convert(time_zone).tz_localize(None)
    steps = np.diff(clock.as_unit("ms").asi8)
    step = int(steps[steps > 0].min()) if (steps > 0).any() else 1
    jumps = [[int(at) + 1, int(steps[at]) - step] for at in np.flatnonzero(steps != step)]
    return {"x0": f"{clock[0]:%Y-%m-%d %H:%M}", "dx": step, "meta": jumps}


def times_of_day(periods: int) -> list[str]:
    """The starts of a day's periods, for a `CLOCK` axis, which shows no date."""
    return list(pd.date_range("2000-01-01", freq=DAY / periods, periods=periods).astype(str))


def date_field(
    name: str, first: pd.Timestamp, last: pd.Timestamp, days: int, bands: bool = True
) -> dict[str, Any]:
    """The layout of a figure with a date field, which opens on its last `days`.

    Figures of one `name` show the same days. The prices' axis fits what is in view, with or
    without the prediction intervals.
    """
    ends = [f"{day:%Y-%m-%d}" for day in (max(first, last - (days - 1) * DAY), last + DAY)]
    ticks = [{"dtickrange": [None, DAY // _MILLISECOND - 1], "value": "%H:%M\n%a %e %b"}]
    xaxis = {"type": "date", "range": ends, "hoverformat": "%a %Y-%m-%d %H:%M", "tickangle": 0}
    limits = {"first": f"{first:%Y-%m-%d}", "last": f"{last:%Y-%m-%d}"}
    return {
        "xaxis": xaxis | {"tickformat": "%a %e\n%b %Y", "tickformatstops": ticks},
        "meta": {"timeline": name, "bands": bands, **limits},
    }


def daily_series(values: pd.Series, name: str, **style: Any) -> Trace:
    """A line through a value for every day, for an axis of dates."""
    days = {"x0": f"{values.index[0]:%Y-%m-%d}", "dx": DAY // _MILLISECOND}
    line = {"type": "scatter", "mode": "lines", "y": values.to_numpy("f4"), "name": name}
    return line | days | style


def ranking(
    values: pd.Series, title: str, colours: Sequence[str] | None = None, number_format: str = ".2f"
) -> go.Figure:
    """A bar for each name, from the top down, with its value at its end."""
    bars = go.Bar(
        x=values.to_numpy(float),
        y=list(values.index),
        orientation="h",
        text=[format(value, number_format) for value in values],
        textposition="outside",
        cliponaxis=False,
        hoverinfo="y+text",
        marker_color=colours or colour(0),
    )
    yaxis = CATEGORIES_DOWN | {"ticklabelstandoff": 6}
    height = 50 + (34 if len(values) <= 10 else 20) * len(values)
    return figure(
        [bars], title=title, height=height, yaxis=yaxis, margin={"r": 48, "b": 28}, bargap=0.3
    )


def reliability_diagram(lines: Sequence[go.Scatter], title: str, x: str, y: str) -> go.Figure:
    """Frequencies against probabilities, both in percent, with the diagonal of a perfect match."""
    ideal = go.Scatter(x=[0, 100], y=[0, 100], name="ideal", mode="lines", line=GUIDE)
    return figure([*lines, ideal], title=title, x=x, y=y, height=440, yaxis_hoverformat=".1f")


def heat_map(values: np.ndarray, x: Iterable[Any], y: Iterable[Any], **style: Any) -> go.Heatmap:
    """Cells [y, x] of signed values, blue below zero and red above."""
    look = {"zmid": 0, "colorscale": colour_scale(DIVERGING), "colorbar": COLOUR_BAR} | style
    return go.Heatmap(z=values.astype(np.float32), x=list(x), y=list(y), **look)


def correlation_map(table: pd.DataFrame, height: int, **style: Any) -> go.Figure:
    style |= {"zmin": -1, "zmax": 1, "hovertemplate": "%{y}, %{x}: %{z:.2f}<extra></extra>"}
    cells = heat_map(table.to_numpy(), table.columns, table.index, **style)
    return figure([cells], height=height, margin_t=10, xaxis=CATEGORIES, yaxis=CATEGORIES_DOWN)


class FigureParts(NamedTuple):
    """A figure as the page holds it. The title is the page's own text, which wraps on a phone."""

    title: str
    height: int
    content: Markup


def figure_parts(drawing: go.Figure) -> FigureParts:
    content = drawing.to_dict()
    layout = content["layout"]
    layout.pop("template", None)  # the page holds the style once
    title = layout.pop("title", {}).get("text", "")
    text = script_json(_as_text(json.loads(to_json_plotly(content))))
    return FigureParts(title, layout.pop("height", 380), text)


def script_json(content: Any) -> Markup:
    """JSON that cannot end the script element that holds it."""
    return Markup(json.dumps(content, separators=(",", ":")).replace("<", "\\u003c"))


def _as_text(node: Any) -> Any:
    """Plotly reads tags in every label, links included, and in some also templates."""
    if isinstance(node, str):
        return html.escape(node, quote=False).replace("%{", "&#37;{").replace("\n", "<br>")
    if isinstance(node, list):
        return [_as_text(item) for item in node]
    if isinstance(node, dict):
        return {k: v if k in _MARKUP_KEYS else _as_text(v) for k, v in node.items()}
    return node
