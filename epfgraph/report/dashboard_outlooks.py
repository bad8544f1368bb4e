"""How the dashboard's earlier outlooks fared."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd
import plotly.graph_objects as go

from epfgraph.live.store import Store
from epfgraph.report.dashboard_figures import Track
from epfgraph.report.figures import ACTUAL, PRICE_AXIS, figure, translucent
from epfgraph.report.page import Block, Picker, Row, Section, Table
from epfgraph.report.table import COVERAGE, COVERAGE_MEANS

ByTrack = Mapping[Track, pd.DataFrame]


def outlook_sections(store: Store, tracks: Sequence[Track], first_zone: str) -> Iterator[Section]:
    """Nothing until a stored outlook has its prices."""
    past = {track: store.outlook_days(track.issues["issue"].tolist()) for track in tracks}
    if past := {track: days for track, days in past.items() if len(days)}:
        panels = {
            zone: [Row([_past_means(own, zone), _scores(own, zone)])]
            for zone, own in _by_zone(past).items()
        }
        blocks: list[Block] = [_scores(past, "All zones"), Picker("Zone", panels, first_zone)]
        yield Section("Earlier outlooks", blocks)


def _by_zone(tables: ByTrack) -> dict[str, ByTrack]:
    found: dict[str, dict[Track, pd.DataFrame]] = {}
    for track, table in tables.items():
        for zone, rows in table.groupby("zone"):
            found.setdefault(str(zone), {})[track] = rows
    return dict(sorted(found.items()))


def _past_means(past: ByTrack, zone: str) -> go.Figure:
    """Of the first track: the next day, the furthest one and one between."""
    track, days = next(iter(past.items()))
    furthest = int(days["days_ahead"].max())

    def curve(rows: pd.DataFrame, column: str, **style: object) -> dict:
        means = rows.groupby("day")[column].first().asfreq("D")  # a missed morning is a gap
        points = {"x": [f"{day:%Y-%m-%d}" for day in means.index], "y": means.to_numpy("f4")}
        return {"type": "scatter", "mode": "lines+markers", **points, **style}

    traces = [curve(days, "actual", **ACTUAL)]
    looks = {furthest: ("dot", 0.5), (furthest + 1) // 2: ("dash", 0.75), 1: ("solid", 1)}
    for ahead, (dash, opacity) in sorted(looks.items()):
        line = {"color": translucent(track.colour, opacity), "dash": dash}
        own = days[days["days_ahead"] == ahead]
        traces.append(curve(own, "forecast", name=f"day {ahead}", line=line))
    title = f"{zone}: daily means of {track.name}"
    return figure(traces, title=title, xaxis_type="date", yaxis=PRICE_AXIS)


def _scores(past: ByTrack, where: str) -> Table:
    tables = []
    for track, days in past.items():
        leads = days.assign(dae=(days["forecast"] - days["actual"]).abs()).groupby("days_ahead")
        columns = {
            "days": leads["day"].nunique(),
            "MAE": leads["mae"].mean(),
            "DAE": leads["dae"].mean(),
            COVERAGE: leads["covered"].mean(),
        }
        tables.append(pd.DataFrame(columns).rename_axis("days ahead").reset_index())
        if len(past) > 1:
            tables[-1].insert(0, "forecast", track.name)
    which = "" if len(past) > 1 else f", {track.name}"
    caption = f"{where}{which}, in EUR/MWh. Each day with prices counts once. {COVERAGE_MEANS}"
    return Table(pd.concat(tables), caption, formats={COVERAGE: ".1f"})
