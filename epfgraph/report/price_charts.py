"""A zone's prices as steps, with their bands and their cheapest hours."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from epfgraph.market.calendar import DAY
from epfgraph.report.bands import fan, fan_intervals
from epfgraph.report.figures import INK, MUTED, Trace, clock_axis, colour, date_field, figure
from epfgraph.report.zone_prices import (
    HOUR,
    WINDOW_HOURS,
    Window,
    ZonePrices,
    interval_labels,
    likely_range,
)

_CHEAP, _CHEAP_TEXT = "rgba(46,184,110,0.26)", "#1d7358"
_SPIKE = {
    "showspikes": True,
    "spikemode": "across",
    "spikecolor": MUTED,
    "spikethickness": -1,
    "spikedash": "solid",
}
HOVER: dict[str, Any] = {"hovermode": "x", "hoverdistance": -1, "margin_t": 22}


def day_chart(prices: ZonePrices, rows: pd.DataFrame, window: Window) -> go.Figure:
    """On an axis of real hours, so that a clock change shows."""
    midnight, step = rows["start"].iloc[0], (rows["end"].iloc[0] - rows["start"].iloc[0]) / HOUR
    edges, middles = {"x0": 0, "dx": step}, {"x0": step / 2, "dx": step}
    start, end = ((time - midnight) / HOUR for time in (window.start, window.end))
    shown = rows[["value", "forecast"]].to_numpy()
    low, high = np.nanmin(shown), np.nanmax(shown)
    room = 0.3 * (high - low or abs(high) or 1)  # the bands may be far wider than the curve
    hours = len(rows) * step
    label = {
        "text": f"cheapest {WINDOW_HOURS} h",
        "showarrow": False,
        "font": {"color": _CHEAP_TEXT},
    }
    side = "left" if start < 2 else "right" if end > hours - 2 else "center"
    place = {"x": {"left": start, "right": end}.get(side, (start + end) / 2), "xanchor": side}
    place |= {"y": 1, "yref": "paper", "yanchor": "bottom"}
    level = "your tariff" if prices.tariff else "wholesale"
    kind = "Published prices" if rows["known"].all() else "Forecast"
    return figure(
        list(_traces(prices, rows, edges, middles, "", bands=2)),
        title=f"{kind} in {prices.unit}, {level}, {prices.clock}",
        height=330,
        xaxis=day_axis(pd.DatetimeIndex(rows["start"]), hours) | _SPIKE,
        yaxis_range=[low - room, high + room],
        shapes=[_shaded(start, end)],
        annotations=[label | place],
        **HOVER,
    )


def week_chart(prices: ZonePrices, rows: pd.DataFrame, windows: Sequence[Window]) -> go.Figure:
    starts, clock = pd.DatetimeIndex(rows["start"]), str(rows["start"].dt.tz)
    edges = clock_axis(starts.append(pd.DatetimeIndex(rows["end"])[-1:]), clock)
    middles = clock_axis(rows["start"] + (rows["end"] - rows["start"]) / 2, clock)
    first, *_, last = prices.ahead
    layout = date_field("outlook", first, last, (last - first) // DAY + 1, bands=False)
    layout["xaxis"] |= _SPIKE | {"tickformat": "%a\n%e", "nticks": 9}
    return figure(
        list(_traces(prices, rows, edges, middles, "%a ", bands=1)),
        title=f"Hourly means in {prices.unit}, {prices.clock}. The cheapest hours are green.",
        height=360,
        shapes=[_shaded(f"{w.start:%Y-%m-%d %H:%M}", f"{w.end:%Y-%m-%d %H:%M}") for w in windows],
        **layout,
        **HOVER,
    )


def day_axis(starts: pd.DatetimeIndex, hours: float) -> dict[str, Any]:
    """Hours since midnight, labelled by the clock."""
    ticks = starts[(starts.hour % 4 == 0) & (starts.minute == 0)]
    places = ((ticks - starts[0]) / HOUR).tolist()
    return {
        "tickvals": places,
        "ticktext": list(ticks.strftime("%H:%M")),
        "range": [0, hours],
        "tickangle": 0,
        "zeroline": False,
    }


def steps(values: pd.Series, x: Trace, **line: Any) -> Trace:
    """A price holds for its interval, so `x` runs on to the end of the last one before a gap."""
    y = np.append(values.to_numpy("f4"), np.float32("nan"))
    return {
        "type": "scatter",
        "mode": "lines",
        "y": np.where(np.isnan(y), np.roll(y, 1), y),
        "line": {"shape": "hv", **line},
        "hoverinfo": "skip",
        **x,
    }


def tips(y: pd.Series, middles: Trace, lines: Sequence[Iterable[str]]) -> Trace:
    """What the pointer shows. It sits in the middle of each interval, which is thus the nearest."""
    text = ["\n".join(filter(None, parts)) for parts in zip(*lines, strict=True)]
    look = {"bgcolor": "white", "bordercolor": MUTED, "font": {"color": INK, "size": 13}}
    unseen = {"type": "scatter", "mode": "lines", "line": {"width": 0}, "showlegend": False}
    return (
        unseen
        | middles
        | {"y": y.to_numpy("f4"), "text": text, "hoverinfo": "text", "hoverlabel": look}
    )


def _traces(
    prices: ZonePrices,
    rows: pd.DataFrame,
    edges: Trace,
    middles: Trace,
    day_format: str,
    bands: int,
) -> Iterator[Trace]:
    """With so many of the narrowest `bands`: the wide ones would flood the curve."""
    intervals = dict(list(fan_intervals(rows.dropna(axis=1, how="all").columns).items())[-bands:])
    lines = {c: steps(rows[c], edges) for pair in intervals.values() for c in pair}
    yield from fan(intervals, lines, colour(0))
    published = rows["value"].where(rows["known"])
    said: list[Iterable[str]] = [interval_labels(rows, day_format)]
    for name, values, shade in (
        ("forecast", rows["forecast"], colour(0)),
        ("published", published, INK),
    ):
        if values.notna().any():
            yield steps(values, edges, color=shade, width=2.2) | {"name": name}
            said.append(["" if np.isnan(v) else f"{name}: {prices.price(v)}" for v in values])
    if (likely := likely_range(rows)) is not None:
        name, low, high = likely
        spelled = f"{name}: {{:{prices.number_format}}} to {{:{prices.number_format}}}".format
        said.append(
            [
                "" if np.isnan(a) else spelled(a, b)
                for a, b in zip(rows[low], rows[high], strict=True)
            ]
        )
    yield tips(rows["value"], middles, said)


def _shaded(start: Any, end: Any) -> dict[str, Any]:
    across = {"yref": "paper", "y0": 0, "y1": 1, "line": {"width": 0}}
    return {"type": "rect", "x0": start, "x1": end, "fillcolor": _CHEAP, **across}
