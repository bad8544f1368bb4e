"""A page's figure as a PDF or SVG file, for a paper.

Plotly needs a browser to write a file. So matplotlib draws the same description again, and knows
the few kinds of traces that a report has: lines, bands, markers, bars and heat maps.
"""

import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from matplotlib import dates, rc_context
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Bbox

from epfgraph.common.files import replacing
from epfgraph.report.figures import GRID, INK, MUTED, SEQUENTIAL, Trace, colour, colour_scale

_WIDTH_INCHES = 6.5  # of the text on an A4 page
_PIXELS_PER_INCH, _POINTS_PER_PIXEL = 120, 0.7
_LINE_LENGTH = 100
_MOST_UPRIGHT = 70  # letters in all the labels of an axis; more are turned on their side
_DASHES = {"dot": ":", "dash": "--", "dashdot": "-."}
_STYLE: Any = {
    "font.size": 8,
    "text.parse_math": False,  # a run's name may hold dollars
    "text.hinting": "none",  # so that text is measured as wide as the file has it
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "epfgraph",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": GRID,
    "legend.frameon": False,
}


def save_figure(drawing: go.Figure, file: Path, stamp: str) -> None:
    """In the format of the file's ending, with the `stamp` as a footnote."""
    title, kind = drawing.layout.title.text or file.stem, file.suffix[1:]
    # Without a date, the same report gives the same bytes.
    about = {"Subject": stamp, "CreationDate": None} if kind == "pdf" else {"Date": None}
    with rc_context(_STYLE), warnings.catch_warnings(), replacing(file) as scratch:
        warnings.filterwarnings("ignore", "Glyph")  # a script that the font lacks
        paper, extent = on_paper(drawing, stamp)
        paper.savefig(scratch, format=kind, metadata={"Title": title, **about}, bbox_inches=extent)


def on_paper(drawing: go.Figure, stamp: str) -> tuple[Figure, Bbox]:
    """The figure, and the extent of all that it shows, in inches."""
    layout = drawing.layout.to_plotly_json()
    traces = [trace.to_plotly_json() for trace in drawing.data if trace.visible in (None, True)]
    paper = Figure(figsize=(_WIDTH_INCHES, max(layout["height"] / _PIXELS_PER_INCH, 1.2)))
    axes = paper.add_axes((0.1, 0.1, 0.85, 0.85))
    x, y = (_Axis(name, layout, traces) for name in "xy")
    bars = [trace for trace in traces if trace["type"] == "bar"]
    legend, below = [], np.zeros(0)
    for index, trace in enumerate(traces):
        if trace["type"] == "heatmap":
            _heat_map(axes, trace)
            continue
        if trace["type"] == "bar":
            place = next(at for at, bar in enumerate(bars) if bar is trace)
            handle = _bars(axes, trace, x.of(trace), y.of(trace), place, len(bars))
        elif trace["type"] == "scatter":
            handle = _scatter(axes, trace, x.of(trace), y.of(trace), below, colour(index))
            below = y.of(trace)
        else:
            raise NotImplementedError(f"A figure file cannot show a trace of type {trace['type']}")
        if handle is not None and trace.get("name") and trace.get("showlegend", True):
            legend.append((trace.get("legendrank", 0), handle, trace["name"]))
    for shape in layout.get("shapes", ()):
        _shape(axes, shape)
    has_cells = any(trace["type"] == "heatmap" for trace in traces)
    x.label(axes, grid=not has_cells)
    y.label(axes, grid=not has_cells)
    if x.is_date and "range" in x.options:
        _fit_prices(axes, x, traces)
    title = layout.get("title", {}).get("text", "")
    axes.set_title(textwrap.fill(title, _LINE_LENGTH - 15), loc="left", fontsize=9)
    legend = sorted(legend, key=lambda item: item[0]) if layout.get("showlegend") else []
    extent = _with_footer(axes, legend, stamp)
    return paper, extent.transformed(paper.dpi_scale_trans.inverted()).padded(0.1)


class _Axis:
    """One of plotly's axes: it turns dates and categories into numbers, and labels them."""

    def __init__(self, name: str, layout: dict[str, Any], traces: Sequence[Trace]) -> None:
        self.name, self.options = name, layout.get(f"{name}axis", {})
        self.is_date = self.options.get("type") == "date"
        given = [trace[name] for trace in traces if len(trace.get(name, ()))]
        has_text = not self.is_date and any(isinstance(values[0], str) for values in given)
        names = (str(value) for values in given for value in values)
        is_named = has_text or self.options.get("type") == "category"
        self.names = list(dict.fromkeys(names)) if is_named else []

    def of(self, trace: Trace) -> np.ndarray:
        if (values := trace.get(self.name)) is not None:
            return self.numbers(values)
        steps = trace.get("dx", 1) * np.arange(len(trace["y"]), dtype=float)
        for position, jump in trace.get("meta", ()):  # see `clock_axis`
            steps[position:] += jump
        return self.numbers([trace.get("x0", 0)])[0] + steps / (86_400_000 if self.is_date else 1)

    def numbers(self, values: Any) -> np.ndarray:
        if self.names:
            return np.array([self.names.index(str(value)) for value in values], float)
        if self.is_date:
            return dates.date2num(pd.to_datetime(list(values)).to_numpy())
        return np.array(values, float)

    def label(self, axes: Axes, grid: bool) -> None:
        axis, options = getattr(axes, f"{self.name}axis"), self.options
        set_limits = getattr(axes, f"set_{self.name}lim")
        axis.set_label_text(options.get("title", {}).get("text", ""))
        axis.grid(grid and not self.names)
        if self.names:
            crowded = (
                self.name == "x"
                and sum(max(map(len, name.split("\n"))) for name in self.names) > _MOST_UPRIGHT
            )
            look = {"rotation": 90, "fontsize": 6} if crowded else {}
            axis.set_ticks(range(len(self.names)), self.names, **look)
            set_limits(-0.5, len(self.names) - 0.5)
        elif self.is_date:
            axis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=9))
            axis.set_major_formatter(dates.ConciseDateFormatter(locator))
        elif "tickvals" in options:
            axis.set_ticks(options["tickvals"], options.get("ticktext"))
        if "range" in options:
            set_limits(*self.numbers(options["range"]))
        elif options.get("rangemode") == "tozero":
            low, high = axis.get_view_interval()
            set_limits(min(low, 0), high)
        axis.set_inverted(options.get("autorange") == "reversed")
        if "scaleanchor" in options:
            axes.set_aspect("equal")
        if options.get("visible") is False:
            axes.set_axis_off()


def _scatter(
    axes: Axes, trace: Trace, x: np.ndarray, y: np.ndarray, below: np.ndarray, default: str
) -> Any:
    """`below` is the line before this one, down to which a band is filled."""
    line, mode = trace.get("line", {}), trace.get("mode", "lines+markers")
    shade = _colour(line.get("color", default))
    handle: Any = None
    steps: Any = "post" if line.get("shape") == "hv" else None
    if fill := trace.get("fill"):
        area: Any = {"facecolor": _colour(trace.get("fillcolor", GRID)), "linewidth": 0}
        if fill == "toself":
            parts = np.split(np.column_stack([x, y]), np.flatnonzero(np.isnan(x)))
            for part in parts:
                (handle,) = axes.fill(*part[~np.isnan(part[:, 0])].T, **area)
        else:
            floor = below if fill == "tonexty" else 0
            handle = axes.fill_between(x, floor, y, step=steps, **area)
    if "lines" in mode and line.get("width", 2):
        style = f"steps-{steps}" if steps else "default"
        (drawn,) = axes.plot(x, y, drawstyle=style, **_line(line | {"color": shade}))
        handle = handle or drawn
    if "markers" in mode:
        dots = _markers(axes, trace.get("marker", {}), x, y, shade)
        handle = handle or dots
    if "text" in mode:
        size = _POINTS_PER_PIXEL * trace.get("textfont", {}).get("size", 11)
        for across, up, text in zip(x, y, trace["text"], strict=True):
            axes.text(across, up, text, ha="center", va="center", fontsize=size, zorder=4)
    return handle


def _markers(axes: Axes, marker: Trace, x: np.ndarray, y: np.ndarray, shade: Any) -> Any:
    areas = np.broadcast_to((_POINTS_PER_PIXEL * np.array(marker.get("size", 6))) ** 2, len(x))
    shades = marker.get("color", shade)
    if marker.get("symbol") == "arrow":
        for at, angle in enumerate(marker["angle"]):
            arrow = MarkerStyle("^").rotated(deg=-angle)
            axes.scatter(x[at], y[at], areas[at] / 2, shades[at], marker=arrow, zorder=3)
        return None
    if "colorscale" not in marker:
        return axes.scatter(x, y, areas, color=shades, zorder=3)
    values = [np.nan if isinstance(value, str) else value for value in shades]
    scale = {"cmap": _colour_map(marker), "vmin": marker.get("cmin"), "vmax": marker.get("cmax")}
    edge: Any = {"edgecolors": MUTED, "linewidths": 0.4, "plotnonfinite": True}
    _colour_bar(axes, axes.scatter(x, y, areas, values, zorder=3, **scale, **edge), marker, 0.5)
    return None


def _bars(axes: Axes, trace: Trace, x: np.ndarray, y: np.ndarray, place: int, count: int) -> Any:
    """The bar at that `place` in each group of `count`."""
    width, shades = 0.75 / count, trace.get("marker", {}).get("color", colour(place))
    offset = width * (place - (count - 1) / 2)
    if trace.get("orientation") == "h":
        drawn = axes.barh(y + offset, x, width, color=shades)
    else:
        drawn = axes.bar(x + offset, y, width, color=shades)
    if "text" in trace:
        axes.bar_label(drawn, trace["text"], padding=3)
        axes.margins(0.08)
    return drawn


def _heat_map(axes: Axes, trace: Trace) -> None:
    values = np.array(trace["z"], float)
    edges = [np.arange(count + 1) - 0.5 for count in values.shape[::-1]]
    scale: Any = {"vmin": trace.get("zmin"), "vmax": trace.get("zmax")}
    colours = _colour_map(trace).with_extremes(bad="white")
    cells = axes.pcolormesh(*edges, values, cmap=colours, edgecolor="white", linewidth=0.5, **scale)
    if trace.get("texttemplate") and "text" in trace:
        for (row, column), text in np.ndenumerate(np.array(trace["text"])):
            axes.text(column, row, text, ha="center", va="center", fontsize=7)
    _colour_bar(axes, cells, trace, 1)


def _colour_map(look: Trace) -> Any:
    scale = look.get("colorscale") or colour_scale(SEQUENTIAL)
    shades = [shade for _, shade in scale]
    is_stepped = shades[::2] == shades[1::2]
    colours = (
        ListedColormap(shades[::2]) if is_stepped else LinearSegmentedColormap.from_list("", shades)
    )
    return colours.with_extremes(bad=GRID)


def _colour_bar(axes: Axes, drawn: Any, look: Trace, length: float) -> None:
    options, place = look.get("colorbar", {}), (1.02, (1 - length) / 2, 0.02, length)
    bar = axes.figure.colorbar(
        drawn, cax=axes.inset_axes(place), label=options.get("title", {}).get("text", "")
    )
    if "tickvals" in options:
        bar.set_ticks(options["tickvals"], labels=options["ticktext"], fontsize=7)


def _shape(axes: Axes, shape: Trace) -> None:
    """A line or a shaded area, in the axes' units or across the whole plot."""
    x, y = ([shape[f"{name}0"], shape[f"{name}1"]] for name in "xy")
    across = {"xref": axes.get_yaxis_transform(), "yref": axes.get_xaxis_transform()}
    place = next(
        (t for key, t in across.items() if shape.get(key, "").endswith(("paper", "domain"))),
        axes.transData,
    )
    if shape["type"] == "line":
        axes.plot(x, y, transform=place, **_line(shape.get("line", {})))
    else:
        axes.fill_between(x, *y, transform=place, color=_colour(shape["fillcolor"]), lw=0, zorder=0)


def _fit_prices(axes: Axes, x: _Axis, traces: Sequence[Trace]) -> None:
    """To the days in view."""
    start, end = axes.get_xlim()
    shown = [np.array(t["y"], float)[(start <= x.of(t)) & (x.of(t) <= end)] for t in traces]
    if len(values := (every := np.concatenate(shown))[np.isfinite(every)]):
        room = 0.05 * np.ptp(values) + 1
        axes.set_ylim(values.min() - room, values.max() + room)


def _with_footer(axes: Axes, legend: Sequence[tuple[int, Any, str]], stamp: str) -> Bbox:
    """Adds the legend and the footnote below what is drawn, and gives the extent of it all."""
    extent: Any = axes.get_tightbbox()

    def bottom() -> tuple[float, float]:
        return 0, axes.transAxes.inverted().transform(extent.min)[1]

    if legend:
        _, handles, names = zip(*legend, strict=True)
        columns = max(_LINE_LENGTH // (max(map(len, names)) + 8), 1)
        box = axes.legend(handles, names, loc="upper left", bbox_to_anchor=bottom(), ncols=columns)
        extent = Bbox.union([extent, box.get_window_extent()])
    text = "\n" + textwrap.fill(stamp, _LINE_LENGTH + 25)
    note = axes.text(*bottom(), text, transform=axes.transAxes, va="top", fontsize=6, color=MUTED)
    return Bbox.union([extent, note.get_window_extent()])


def _line(line: Trace) -> dict[str, Any]:
    return {
        "color": _colour(line.get("color", INK)),
        "linewidth": _POINTS_PER_PIXEL * line.get("width", 2),
        "linestyle": _DASHES.get(line.get("dash", ""), "-"),
    }


def _colour(shade: Any) -> Any:
    """
    >>> _colour("rgba(255,0,51,0.2)")
    (1.0, 0.0, 0.2, 0.2)
    """
    if isinstance(shade, str) and shade.startswith("rgba("):
        *parts, opacity = map(float, shade[5:-1].split(","))
        return (*(part / 255 for part in parts), opacity)
    return shade
