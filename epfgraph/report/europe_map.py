"""Zones coloured by a value, and the borders between them.

The map is drawn on plain axes, because plotly's own maps download their outlines.

>>> prices = europe_map({"FR": 61.0, "DE_LU": 80.5, "BE": None}, unit="EUR/MWh")
>>> changes = europe_map(
...     {"FR": -2.0, "DE_LU": 3.5}, unit="EUR/MWh", diverging=True, arrows={"FR>DE_LU": 1200}
... )
"""

import math
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import plotly.graph_objects as go

from epfgraph.market.borders import edge_name, european_edges, split_edge
from epfgraph.market.zones import all_zones
from epfgraph.report.figures import (
    COLOUR_BAR,
    DIVERGING,
    INK,
    MUTED,
    SEQUENTIAL,
    colour_scale,
    figure,
)

Places = Mapping[str, np.ndarray]

_CROWD = 12  # more zones than this get small markers
_BORDER, _HIGHLIGHT, _NO_VALUE = "#aab4be", "#c23b5a", "#e6eaee"
_PHONE_PIXELS = 350  # the width at which no two markers may overlap
_SPACING = 4.0  # between zones that have no coordinates, in degrees


def europe_map(
    values: Mapping[str, float | None],
    *,
    unit: str = "",
    title: str | None = None,
    edges: Iterable[str] | None = None,
    arrows: Mapping[str, float] | None = None,
    arrow_unit: str = "MW",
    highlighted: Collection[str] = (),
    diverging: bool = False,
    limits: tuple[float, float] | None = None,
    number_format: str = ".1f",
    height: int = 680,
) -> go.Figure:
    """A map of the zones in `values`; one without a value is grey.

    `edges` are the borders to draw, named like `FR>DE_LU`; by default the European ones.
    `arrows` gives edges a value: the two directions are netted, and an arrow's size shows it.
    `highlighted` borders are red. A `diverging` scale is centred on zero; `limits` fixes the
    scale, for maps that are to be compared. Zones of unknown position form a ring beside the map.
    """
    places, low, high = _frame(tuple(values))
    names = [edge.name for edge in european_edges()] if edges is None else list(edges)
    marked = _borders(highlighted, places)
    traces = [
        *([_land()] if all_zones().keys() & values.keys() else []),
        _lines(_borders(names, places) - marked, places, _BORDER, 1.2),
        _lines(marked, places, _HIGHLIGHT, 3),
        *_arrows(arrows or {}, arrow_unit, places, marked),
        _zones(values, places, unit, number_format, diverging, limits),
    ]
    return figure(
        traces,
        title=title,
        height=height if len(values) > _CROWD else min(height, 440),
        meta={"map": True},  # a click on a zone picks it
        showlegend=False,
        margin={"l": 0, "r": 0, "t": 0, "b": 0},
        xaxis={"visible": False, "range": [low[0], high[0]]},
        yaxis={"visible": False, "range": [low[1], high[1]], "scaleanchor": "x"},
    )


def _project(latitude: Any, longitude: Any) -> np.ndarray:
    """Lambert's equal-area projection about 52° N, 10° E, in degrees of arc from there."""
    north, east, centre = np.radians(latitude), np.radians(longitude - 10), math.radians(52)
    along = np.cos(north) * np.cos(east)
    stretch = np.sqrt(2 / (1 + math.sin(centre) * np.sin(north) + math.cos(centre) * along))
    up = math.cos(centre) * np.sin(north) - math.sin(centre) * along
    return np.degrees(stretch * np.array([np.cos(north) * np.sin(east), up]))


@cache
def _land() -> go.Scatter:
    lines = (Path(__file__).with_name("assets") / "coast.txt").read_text("utf-8").splitlines()
    shapes = [line.split() for line in lines if not line.startswith("#")]
    points = [p.split(",") for shape in shapes for p in (*shape, shape[0], "nan,nan")]
    longitude, latitude = np.array(points, float).T
    x, y = _project(latitude, longitude).astype(np.float32)
    look = {"fill": "toself", "fillcolor": "#eef1f3", "line": {"color": "#dde2e7", "width": 1}}
    return go.Scatter(x=x, y=y, mode="lines", hoverinfo="skip", name="land", **look)


@cache
def _frame(zones: tuple[str, ...]) -> tuple[Places, np.ndarray, np.ndarray]:
    """The zones' places, nudged apart where their markers would overlap, and the map's corners."""
    points = np.array(list(_places(list(zones)).values()) or [np.zeros(2)])
    margin = 1.5 if len(zones) > _CROWD else 4
    width = np.ptp(points[:, 0]) + 2 * margin
    room = (_marker_size(len(zones)) + 2) * width / _PHONE_PIXELS
    for _ in range(100):
        apart = points[:, None] - points
        distance = np.hypot(*apart.T).T[..., None] + 1e-9
        points = points + 0.3 * (apart / distance * np.maximum(room - distance, 0)).sum(axis=1)
    places = dict(zip(zones, points, strict=False))
    return places, points.min(axis=0) - margin, points.max(axis=0) + margin


def _marker_size(zones: int) -> int:
    return 29 if zones > _CROWD else 48


def _places(zones: list[str]) -> Places:
    known = all_zones()
    places = {z: _project(known[z].latitude, known[z].longitude) for z in zones if z in known}
    others = [zone for zone in zones if zone not in known]
    radius = _SPACING * len(others) / math.tau
    centre = np.zeros(2)
    if places:
        centre[0] = max(x for x, _ in places.values()) + radius + 2 * _SPACING
        centre[1] = np.mean([y for _, y in places.values()])
    for index, zone in enumerate(others):
        angle = math.tau * index / len(others)
        places[zone] = centre + radius * np.array([-math.cos(angle), math.sin(angle)])
    return {zone: places[zone] for zone in zones}


def _borders(edges: Iterable[str], places: Places) -> set[tuple[str, str]]:
    ends = (split_edge(edge) for edge in edges)
    return {(min(pair), max(pair)) for pair in ends if all(zone in places for zone in pair)}


def _lines(borders: set[tuple[str, str]], places: Places, shade: str, width: float) -> go.Scatter:
    gap = np.full(2, np.nan)
    points = [p for first, second in sorted(borders) for p in (places[first], places[second], gap)]
    x, y = np.array(points, np.float32).reshape(-1, 2).T
    line = {"color": shade, "width": width}
    return go.Scatter(x=x, y=y, mode="lines", line=line, hoverinfo="skip", name="borders")


def _arrows(
    arrows: Mapping[str, float], unit: str, places: Places, marked: set[tuple[str, str]]
) -> list[go.Scatter]:
    known = {edge: value for edge, value in arrows.items() if np.isfinite(value)}
    net = {}
    for first, second in sorted(_borders(known, places)):
        value = known.get(edge_name(first, second), 0) - known.get(edge_name(second, first), 0)
        if value:
            net[(first, second) if value > 0 else (second, first)] = abs(value)
    if not net:
        return []
    senders, receivers = (np.array([places[pair[end]] for pair in net]) for end in (0, 1))
    x, y = ((senders + receivers) / 2).T
    sizes = np.array(list(net.values()))
    marker = {
        "symbol": "arrow",
        "angle": np.degrees(np.arctan2(*(receivers - senders).T)).tolist(),
        "size": 7 + 11 * np.sqrt(sizes / sizes.max()),
        "color": [_HIGHLIGHT if (min(pair), max(pair)) in marked else MUTED for pair in net],
        "opacity": 1,
    }
    digits = 0 if sizes.max() >= 100 else 2
    hover = [f"{a} → {b}: {value:,.{digits}f} {unit}" for (a, b), value in net.items()]
    return [go.Scatter(x=x, y=y, mode="markers", marker=marker, hovertext=hover, hoverinfo="text")]


def _short(zone: str, crowded: bool) -> str:
    """Italy's zones are too long for a small marker, and their place tells the country."""
    return zone.removeprefix("IT_") if crowded else zone


def _zones(
    values: Mapping[str, float | None],
    places: Places,
    unit: str,
    number_format: str,
    diverging: bool,
    limits: tuple[float, float] | None,
) -> go.Scatter:
    numbers = np.array(list(values.values()), float)
    known = numbers[np.isfinite(numbers)] if np.isfinite(numbers).any() else np.zeros(1)
    reach = np.abs(known).max()
    low, high = limits or ((-reach, reach) if diverging else (known.min(), known.max()))
    if low == high:
        low, high = low - 1, high + 1
    scale = colour_scale(DIVERGING if diverging else SEQUENTIAL)
    shown = [format(value, number_format) if np.isfinite(value) else "–" for value in numbers]
    names = [f"{z}, {all_zones()[z].name}" if z in all_zones() else z for z in values]
    x, y = np.array(list(places.values())).reshape(-1, 2).T
    crowded = len(values) > _CROWD
    return go.Scatter(
        x=x,
        y=y,
        name="zones",
        ids=list(values),
        mode="markers+text",
        text=[f"{_short(zone, crowded)}\n{text}" for zone, text in zip(values, shown, strict=True)],
        textfont={"size": 8 if crowded else 11, "color": INK},
        hovertext=[f"{name}: {text} {unit}" for name, text in zip(names, shown, strict=True)],
        hoverinfo="text",
        marker={
            "size": _marker_size(len(values)),
            "color": [float(value) if np.isfinite(value) else _NO_VALUE for value in numbers],
            "colorscale": scale,
            "cmin": low,
            "cmax": high,
            "line": {"color": MUTED, "width": 0.5},
            "colorbar": COLOUR_BAR | {"title": {"text": unit}, "len": 0.6},
        },
    )
