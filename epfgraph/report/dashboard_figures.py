"""The dashboard's charts of its tracks, in wholesale prices and Brussels time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from epfgraph.evaluation.probabilities import ABOVE, NEGATIVE, event_names
from epfgraph.market.calendar import MARKET_TIME_ZONE, Resolution, intervals, wall_clock
from epfgraph.report.figures import ACTUAL, DIVERGING, PRICE_AXIS, date_field, figure, time_series
from epfgraph.report.price_charts import HOVER, day_axis, steps, tips
from epfgraph.report.zone_prices import HOUR


@dataclass(frozen=True, eq=False)
class Track:
    """One run's forecasts under one information set, day after day."""

    name: str  # short enough for a legend
    information: str  # with any inputs from hindsight
    colour: str
    resolution: Resolution
    issues: pd.DataFrame
    rows: pd.DataFrame  # the columns of `forecasts.parquet`, the probabilities, and `day`

    def in_zone(self, zone: str) -> pd.DataFrame:
        return self._by_zone.get(zone, self.rows[:0])

    def on(self, day: pd.Timestamp, zone: str | None = None) -> pd.DataFrame:
        rows = self.rows if zone is None else self.in_zone(zone)
        return rows[(rows["day"] == day) & rows["forecast"].notna()]

    @cached_property
    def _by_zone(self) -> dict[str, pd.DataFrame]:
        return dict(list(self.rows.groupby("zone")))


def day_curves(tracks: Sequence[Track], zone: str, day: pd.Timestamp) -> Iterator[go.Figure]:
    """The tracks side by side, if the zone has several."""
    shown = {track: rows for track in tracks if len(rows := track.on(day, zone))}
    if len(shown) > 1:
        curves = [(t.name, t.colour, rows, "forecast") for t, rows in shown.items()]
        if (rows := next(iter(shown.values())))["actual"].notna().any():
            curves.append((ACTUAL["name"], ACTUAL["line"]["color"], rows, "actual"))
        yield _day_figure(
            curves, day, "{:z.2f}", title=f"{zone}: each forecast, in EUR/MWh", height=300
        )


def day_chances(tracks: Sequence[Track], zone: str, day: pd.Timestamp) -> Iterator[go.Figure]:
    """The probabilities of the first track, if it has prediction intervals."""
    rows = next(rows for track in tracks if len(rows := track.on(day, zone)))
    if rows[NEGATIVE].notna().any():
        colours = {NEGATIVE: DIVERGING[0], ABOVE: DIVERGING[-1]}
        names = event_names(rows["threshold"].iloc[0])
        curves = [(f"{name} EUR/MWh", colours[event], rows, event) for event, name in names.items()]
        yaxis = {"range": [-0.03, 1.03], "tickformat": ".0%", "dtick": 0.5}
        title = f"{zone}: probability of a wholesale price"
        yield _day_figure(curves, day, "{:.1%}", title=title, height=210, yaxis=yaxis)


def _day_figure(
    curves: Sequence[tuple[str, str, pd.DataFrame, str]],
    day: pd.Timestamp,
    spelled: str,
    **layout: Any,
) -> go.Figure:
    """Each curve has a name, a colour, a day's rows and the column to draw."""
    times = pd.DatetimeIndex(max((rows["time"] for _, _, rows, _ in curves), key=len))
    hours = len(intervals(day, day, "1h"))
    step = (times[1] - times[0]) / HOUR
    traces, said = [], [list(wall_clock(times).strftime("%H:%M"))]
    for name, shade, rows, column in curves:
        values = rows.set_index("time")[column].reindex(times, method="ffill")
        traces.append(steps(values, {"x0": 0, "dx": step}, color=shade) | {"name": name})
        said.append([f"{spelled.format(value)}  {name}" for value in values])
    traces.append(tips(values, {"x0": step / 2, "dx": step}, said))
    xaxis = day_axis(times.tz_convert(MARKET_TIME_ZONE), hours)
    return figure(traces, xaxis=xaxis, **HOVER, **layout)


def past_curves(
    tracks: Sequence[Track], zone: str, first: pd.Timestamp, last: pd.Timestamp
) -> go.Figure:
    traces: list[dict[str, Any]] = []
    for track in (track for track in tracks if len(track.in_zone(zone))):
        times = intervals(first, last, track.resolution)
        rows = track.in_zone(zone).set_index("time").reindex(times)
        own = {"name": track.name, "line": {"color": track.colour, "width": 1.3}}
        columns = {"forecast": own} if traces else {"actual": ACTUAL, "forecast": own}
        traces += [time_series(times, rows[c], **style) for c, style in columns.items()]
    return figure(
        traces,
        title=f"{zone}: forecasts and actual prices",
        **date_field("past", first, last, 7),
        yaxis=PRICE_AXIS,
        hovermode="x unified",
    )


def daily_errors(tracks: Sequence[Track], errors: Mapping[str, pd.Series], zone: str) -> go.Figure:
    """`errors` has each track's by zone and day."""
    bars = []
    for track in tracks:
        own = errors[track.name]
        own = own[own.index.get_level_values("zone") == zone]
        days = [f"{day:%Y-%m-%d}" for _, day in own.index]
        style = {"name": track.name, "marker": {"color": track.colour}}
        bars.append({"type": "bar", "x": days, "y": own.to_numpy("f4"), **style})
    title = f"{zone}: error of the daily mean (DAE)"
    return figure(bars, title=title, height=300, xaxis_type="date", yaxis=PRICE_AXIS)
