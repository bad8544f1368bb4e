"""The page of `whatif`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from epfgraph.explain.scenario import DRAWS, Scenario
from epfgraph.report.cleared_market import changed_market
from epfgraph.report.europe_map import europe_map
from epfgraph.report.explanation_figures import UNIT
from epfgraph.report.figures import (
    CATEGORIES_DOWN,
    CLOCK,
    COLOUR_BAR,
    MUTED,
    PRICE_AXIS,
    colour,
    figure,
    heat_map,
    times_of_day,
    translucent,
)
from epfgraph.report.page import (
    Answer,
    Block,
    Page,
    Picker,
    Row,
    Section,
    Table,
    Text,
    folded_notices,
)

_EDGES = 12
_LEAST_MW = 1.0
_BARELY_EUR = 0.5
_LEAST_SCALE_EUR = 5.0  # a smaller change is painted pale


def whatif_page(scenario: Scenario, facts: Mapping[str, Any]) -> Page:
    before, after = scenario.extras
    zones = [scenario.zones[position] for position in scenario.most_moved]
    sections = [
        Section("One zone", [_by_hour(scenario), *folded_notices(facts["notices"])]),
        _every_zone(scenario),
        Section("Changes", [Table(scenario.changes)]),
        _flows(scenario),
        *changed_market(before, after, scenario.before.layout, zones),
    ]
    return Page(
        f"What if {', '.join(facts['changes'])}",
        sections,
        subtitle=f"{facts['day']}, {facts['model']}, information={facts['information']}",
        simulated=facts["simulated"],
    )


def _every_zone(scenario: Scenario) -> Section:
    layout, prices, flows = scenario.before.layout, scenario.prices(), scenario.flows()
    means = prices.groupby("zone")["change"].mean()
    moved = None if flows is None else flows.groupby("edge")["change"].mean()
    reach = max(means.abs().max(), _LEAST_SCALE_EUR)
    drawing = europe_map(
        {zone: means.get(zone) for zone in layout.zones},
        unit=UNIT,
        title="Mean change",
        edges=layout.edge_names,
        arrows=None if moved is None else moved[moved.abs() >= _LEAST_MW].to_dict(),
        diverging=True,
        limits=(-reach, reach),
        number_format="z.2f",
    )
    change = scenario.changed.mean(axis=0) - scenario.forecast
    order = scenario.most_moved
    hover = "%{y}, %{x}: %{z:.2f} EUR/MWh<extra></extra>"
    zones, bar = [scenario.zones[z] for z in order], COLOUR_BAR | {"len": 0.6, "title_text": UNIT}
    reach = max(np.abs(change).max(), _LEAST_SCALE_EUR)
    look = {"colorbar": bar, "hovertemplate": hover, "zmin": -reach, "zmax": reach}
    cells = heat_map(change[order], _times(scenario), zones, **look)
    title, height = "Change by interval, in Brussels time", min(200 + 20 * len(zones), 680)
    by_hour = figure([cells], title=title, height=height, xaxis=CLOCK, yaxis=CATEGORIES_DOWN)
    text = "The model's answer, which is only as good as its experience of such days."
    arrows = "" if moved is None else " Arrows show how the estimated flows move."
    return Section("Every zone", [Text(text + arrows), Row([drawing, by_hour])])


def _answer(scenario: Scenario, position: int) -> str:
    """On the zone at that position; and on all, if it is the one that moves most."""
    changes = scenario.changed.mean(axis=0) - scenario.forecast
    if (largest := np.abs(changes).max()) < _BARELY_EUR:
        most = max(np.ceil(100 * largest) / 100, 0.01)
        return f"Prices barely move: by {most:.2f} {UNIT} at most, in any zone and interval."
    zone, change = scenario.zones[position], changes[position]
    period, before = int(np.abs(change).argmax()), scenario.forecast[position].mean()
    leads = len(changes) > 1 and position == scenario.most_moved[0]
    return (
        f"{f'{zone} moves most. Its mean price' if leads else f'The mean price of {zone}'} goes "
        f"from {before:z.2f} to {before + change.mean():z.2f} {UNIT}, and the largest change is "
        f"{change[period]:+z.2f} at {_times(scenario)[period][11:16]}."
    )


def _by_hour(scenario: Scenario) -> Picker:
    x, panels = _times(scenario), dict[str, list[Block]]()
    for position, zone in enumerate(scenario.zones):
        draws = scenario.changed[:, position]
        traces = [
            go.Scatter(
                x=x,
                y=scenario.forecast[position],
                name="as forecast",
                mode="lines",
                line_color=MUTED,
            ),
            go.Scatter(
                x=x, y=draws.mean(axis=0), name="what if", mode="lines", line_color=colour(0)
            ),
        ]
        if len(draws) > 1:
            spread = go.Scatter(
                x=[*x, *x[::-1]],
                y=np.r_[draws.max(axis=0), draws.min(axis=0)[::-1]],
                name=f"range of {DRAWS} draws",
                mode="none",
                hoverinfo="skip",
                fill="toself",
                fillcolor=translucent(colour(0), 0.2),
            )
            traces.append(spread)
        axes: dict[str, Any] = {"xaxis": CLOCK, "yaxis": PRICE_AXIS}
        chart = figure(
            traces, title=f"{zone}, in Brussels time", height=340, hovermode="x unified", **axes
        )
        panels[zone] = [Answer(_answer(scenario, position)), chart]
    return Picker("Zone", panels, selected=scenario.zones[scenario.most_moved[0]])


def _flows(scenario: Scenario) -> Section:
    flows = scenario.flows()
    block: Block = Text("This run estimates no flows.")
    if flows is not None:
        sizes = flows.assign(**{"mean absolute change": flows["change"].abs()})
        means: pd.DataFrame = sizes.drop(columns="time").groupby("edge").mean()
        means = means[means.iloc[:, -1] >= _LEAST_MW].nlargest(_EDGES, means.columns[-1])
        formats = dict.fromkeys(means.columns, ",.0f")
        table = Table(means.reset_index(), "The flows that move the most, in MW", formats=formats)
        block = table if len(means) else Text("No estimated flow moves.")
    return Section("Flows", [block])


def _times(scenario: Scenario) -> list[str]:
    return times_of_day(scenario.before.layout.periods)
