"""The forecasts beside the prices, zone by zone."""

from collections.abc import Iterator

from epfgraph.evaluation.comparison import NAIVE
from epfgraph.report.page import Picker, Section, Text
from epfgraph.report.subject import Subject
from epfgraph.report.timeline import Timeline

MOST_VALUES = 2_000_000  # 11 MB of the page
_SHOWN_AT_FIRST = 3


def sections(subject: Subject) -> Iterator[Section]:
    comparison = subject.comparison
    timeline = Timeline.within(comparison, 1 + comparison.points.shape[1], MOST_VALUES)
    prices = timeline.by_zone(comparison.rows["actual"])
    points = {name: timeline.by_zone(values) for name, values in comparison.points.items()}
    hidden = {NAIVE, *comparison.names[_SHOWN_AT_FIRST:]}
    charts = {}
    for zone in comparison.zones:
        lines = [
            timeline.trace(
                values[zone],
                name,
                line=subject.line(name, 1.4),
                visible="legendonly" if name in hidden else True,
            )
            for name, values in points.items()
        ]
        charts[zone] = timeline.figure([timeline.prices(prices[zone]), *lines], zone)
    hint = Text("Drag the bar below the chart to move in time. Click a name to show or hide it.")
    yield Section("Forecasts", [hint, *timeline.notices(), Picker("Zone", charts)])
