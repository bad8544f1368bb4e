"""The forecasts beside the prices, zone by zone, drawn so that the page stays small."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from epfgraph.evaluation.comparison import NAIVE, Comparison
from epfgraph.market.calendar import DAY, day_start, delivery_days, periods_per_day
from epfgraph.report.figures import ACTUAL, PRICE_AXIS, Trace, clock_axis, date_field, figure
from epfgraph.report.page import Notice, Picker, Section, Text
from epfgraph.report.subject import Subject

_WEEK = 7

MOST_VALUES = 2_000_000  # 11 MB of the page
_SHOWN_AT_FIRST = 3


@dataclass(frozen=True, eq=False)
class Timeline:
    """The latest days of a comparison."""

    comparison: Comparison
    first: int  # among the comparison's times

    @classmethod
    def within(cls, comparison: Comparison, series: int, most_values: int) -> "Timeline":
        """As many days as fit, with that many `series` in each zone; a week at least."""
        per_day = series * len(comparison.zones) * periods_per_day(comparison.resolution)
        days = max(most_values // per_day, _WEEK)
        start = day_start(max(comparison.days[-1] - (days - 1) * DAY, comparison.days[0]))
        return cls(comparison, int(comparison.times.searchsorted(start)))

    @property
    def first_day(self) -> pd.Timestamp:
        return delivery_days(self.comparison.times[[self.first]])[0]

    @cached_property
    def _x(self) -> Trace:
        return clock_axis(self.comparison.times[self.first :])

    def notices(self) -> list[Notice]:
        if not self.first:
            return []
        day = self.first_day
        text = f"To keep the page small, the chart begins on {day:%Y-%m-%d}. Scores cover all days."
        return [Notice(text)]

    def by_zone(self, values: pd.Series) -> dict[str, np.ndarray]:
        grid = self.comparison.grid(values)[self.first :].astype(np.float32)
        return dict(zip(self.comparison.zones, np.ascontiguousarray(grid.T), strict=True))

    def trace(self, values: np.ndarray, name: str, **style: Any) -> dict[str, Any]:
        return {"type": "scatter", "mode": "lines", "y": values, "name": name, **self._x, **style}

    def figure(self, traces: Sequence[Trace], title: str) -> go.Figure:
        """It opens on the last week."""
        days = date_field("test", self.first_day, self.comparison.days[-1], _WEEK)
        look: dict[str, Any] = {"height": 440, "yaxis": PRICE_AXIS, "hovermode": "x unified"}
        return figure(traces, title=f"{title}, in Brussels time", **look, **days)


def sections(subject: Subject) -> Iterator[Section]:
    comparison = subject.comparison
    timeline = Timeline.within(comparison, 1 + comparison.points.shape[1], MOST_VALUES)
    prices = timeline.by_zone(comparison.rows["actual"])
    points = {name: timeline.by_zone(values) for name, values in comparison.points.items()}
    hidden = {NAIVE, *comparison.names[_SHOWN_AT_FIRST:]}
    charts = {}
    for zone in comparison.zones:
        lines = [timeline.trace(prices[zone], **ACTUAL)]
        for name, values in points.items():
            line, shown = subject.line(name, 1.4), "legendonly" if name in hidden else True
            lines.append(timeline.trace(values[zone], name, line=line, visible=shown))
        charts[zone] = timeline.figure(lines, zone)
    hint = Text("Click a name in the legend to show or hide it.")
    yield Section("Forecasts", [hint, *timeline.notices(), Picker("Zone", charts)])
