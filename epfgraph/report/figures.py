"""The look of figures, and how they are embedded in a page.

Make figures with `figure`: it is much quicker than `go.Figure`, which copies plotly's own theme.
Give long series as float32 arrays, which are stored in binary, and regular times as `x0` and `dx`.
"""

import html
import json
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go
from markupsafe import Markup
from plotly.basedatatypes import BaseTraceType
from plotly.io.json import to_json_plotly

INK, MUTED, GRID = "#1c2733", "#7b8794", "#e6eaee"
COLOURS = (
    *("#1f6fb2", "#e07b24", "#2a9d78", "#c23b5a", "#7d5bb5"),
    *("#b59a1c", "#3bb0d0", "#8c5a3c", "#dd7fb8", "#5d7a2e"),
)
SEQUENTIAL = ("#fdf3d8", "#fbdc97", "#f6b868", "#ee8f55", "#e0645a")
DIVERGING = ("#4a94cf", "#a9cde8", "#f7f7f5", "#f5be98", "#e0645a")

_MARKUP_KEYS = ("hovertemplate", "texttemplate")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def translucent(hex_colour: str, opacity: float) -> str:
    """
    >>> translucent("#ff0010", 0.2)
    'rgba(255,0,16,0.2)'
    """
    red, green, blue = bytes.fromhex(hex_colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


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
        "title": {"x": 0, "xref": "paper", "font": {"size": 14}},
        "colorway": COLOURS,
        "colorscale": {
            "sequential": colour_scale(SEQUENTIAL),
            "diverging": colour_scale(DIVERGING),
        },
        "margin": {"l": 56, "r": 16, "t": 44, "b": 40},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "hoverlabel": {"namelength": -1},
    }
}


def figure(
    traces: Sequence[BaseTraceType | dict[str, Any]] = (),
    *,
    title: str | None = None,
    x: str | None = None,
    y: str | None = None,
    height: int = 380,
    **layout: Any,
) -> go.Figure:
    """A figure with the axis titles `x` and `y`; further keywords are plotly's layout.

    >>> figure([go.Bar(y=[1, 2])], y="EUR/MWh", barmode="stack").layout.yaxis.title.text
    'EUR/MWh'
    """
    titles = {"title_text": title, "xaxis_title_text": x, "yaxis_title_text": y}
    given = {key: text for key, text in titles.items() if text}
    return go.Figure(list(traces), {"template": {}, "height": height, **layout, **given})


def legend_below() -> dict[str, Any]:
    """Layout for long names, which would squeeze the plot from the side."""
    place = {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 0}
    return {"showlegend": True, "legend": place | {"traceorder": "normal"}}


def figure_json(drawing: go.Figure) -> Markup:
    content = drawing.to_dict()
    content["layout"].pop("template", None)  # the page holds the style once
    return script_json(_as_text(json.loads(to_json_plotly(content))))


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
