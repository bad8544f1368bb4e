"""The `report.html` of a selection: what was chosen, and a section for each kind of evidence."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from epfgraph.common.wording import some
from epfgraph.report.europe_map import europe_map
from epfgraph.report.figures import CATEGORIES, GUIDE, MUTED, colour, correlation_map, figure
from epfgraph.report.page import Answer, Block, Page, Picker, Row, Section, Table, Text
from epfgraph.report.table import P_VALUE
from epfgraph.search.selection.base import Choice
from epfgraph.search.validation import information_of

Tables = Mapping[str, pd.DataFrame]
Config = Mapping[str, Any]

_SHOWN_PAIRS = 10


def selection_page(config: Config, choice: Choice) -> Page:
    zones, without = choice.values["data.zones"], choice.values["data.without"]
    period, metric = config["validation"], config["select"]["metric"]
    others = f"together with {', '.join(zones[1:])}" if zones[1:] else "alone"
    dropped = f", without {some(without)}" if without else ""
    answer = (
        f"Read {zones[0]} {others}{dropped}. That gives a validation {metric.upper()} of "
        f"{choice.result.value:.3f}."
    )
    first, *evidence = (
        make(choice.tables, config) for name, make in _SECTIONS.items() if name in choice.tables
    )
    caution = (
        "The validation days made the choice, so their error flatters it. To test it, run: "
        "epfgraph train --config best.yaml"
    )
    chart, *rest = first.blocks
    blocks = [Answer(answer), chart, Text(caution), *rest]
    subtitle = (
        f"{config['model']['name']} on {config['dataset']['name']}, validation {period['start']} "
        f"to {period['end']}, information={information_of(config, [choice.result])}"
    )
    sections = [replace(first, blocks=blocks), *evidence]
    return Page(f"Inputs for {zones[0]}", sections, subtitle, config["dataset"]["simulated"])


def _screening(tables: Tables, config: Config) -> Section:
    shares = tables["screening"].set_index("zone")
    percent = 100 * shares.drop(columns="candidate")
    shown = percent[percent.max(axis=1) >= 1]
    shown = shown.loc[shown.max(axis=1).sort_values(ascending=False).index]
    least = 100 * config["select"]["least_share"]
    bars = [go.Bar(x=shown.index, y=shown[measure], name=measure) for measure in shown]
    chart = figure(bars, y="share in %", xaxis_type="category")
    chart.add_hline(least, line=GUIDE)
    maps = {
        str(measure): europe_map(percent[measure].to_dict(), unit="%", height=560)
        for measure in percent
    }
    candidates = ", ".join(shares.index[shares["candidate"]]) or "none"
    text = (
        f"On the days before the validation period. A zone with {least:g} % of any measure is a "
        f"candidate: {candidates}. Capacity stands in for flows that the data does not hold."
    )
    return Section("Screening", [Text(text), chart, Picker("Measure", maps)])


def _steps(tables: Tables, config: Config) -> Section:
    steps, options = tables["steps"], config["select"]
    added, others = steps[steps["added"]], steps[~steps["added"]]

    def points(rows: pd.DataFrame, **style: Any) -> go.Scatter:
        style["hovertemplate"] = "%{text}: %{y:.3f}<extra></extra>"
        return go.Scatter(x=rows["step"], y=rows["value"], text=rows["zone"], **style)

    tried = points(others, name="tried", mode="markers", marker_color=MUTED)
    labelled = {"mode": "lines+markers+text", "textposition": "bottom left", "cliponaxis": False}
    path = points(added, name="added", line_color=colour(0), **labelled)
    label = f"validation {options['metric'].upper()}"
    chart = figure([tried, path], x="step", y=label, xaxis_dtick=1)
    grid = steps.pivot(index="zone", columns="step", values="value").astype(float)
    order = [*added["zone"], *(zone for zone in grid.index if zone not in set(added["zone"]))]
    grid = grid.loc[order].add_prefix("step ")
    text = (
        "Each step tries every remaining zone, and adds the best if it lowers the error by more "
        f"than {100 * options['least_gain']:g} %."
    )
    table = Table(grid.reset_index(), f"The {label} with a zone.", "", dict.fromkeys(grid, ".3f"))
    return Section("Greedy search", [chart, Text(text), table])


def _effects(tables: Tables, config: Config) -> Section:
    effects, pairs, options = tables["effects"], tables["pairs"], config["select"]
    shown = pd.DataFrame(
        {
            "dimension": effects["dimension"],
            "alone %": 100 * effects["main"],
            "largest pair %": 100 * effects["largest_pair"],
            "shortlisted": effects["shortlisted"].map({True: "yes", False: "no"}),
            "decision": effects["decision"],
        }
    )
    marginals = {
        key: figure(
            [go.Scatter(x=own["level"], y=own["value"], mode="lines+markers")],
            y=f"mean validation {options['metric'].upper()}",
            height=300,
            xaxis_type="category",
        )
        for key in effects["dimension"]
        for own in [tables["marginals"][tables["marginals"]["dimension"] == key]]
    }
    text = (
        "Shares of the variance of the validation error. A dimension is shortlisted above "
        f"{100 * options['least_share']:g} %, alone or in a pair. A shortlisted series is kept if "
        "the mean error is lower with it than without."
    )
    pair_shares = pairs[["first", "second"]].assign(**{"share %": 100 * pairs["share"]})
    strongest = Table(pair_shares.head(_SHOWN_PAIRS), "The strongest pairs.")
    bars = _bars(shown["dimension"], shown["alone %"], shown["decision"] != "drop", "alone, in %")
    blocks: list[Block] = [Row([bars, Table(shown)]), Text(text), Picker("Marginal of", marginals)]
    return Section("Functional ANOVA", [*blocks, strongest])


def _forward(tables: Tables, config: Config) -> Section:
    steps = tables["forward"]
    shades = [colour(0) if chosen else MUTED for chosen in steps["chosen"]]
    line = go.Scatter(
        x=steps["feature"], y=steps["mse"], line_color=MUTED, marker={"color": shades, "size": 10}
    )
    text = (
        f"A lasso takes one more feature at a time. Each of {config['select']['folds']} stretches "
        "of days is forecast from those before it. The features up to the least error are chosen."
    )
    chart = figure([line], y="mean squared error", xaxis_type="category")
    return Section("Forward selection", [chart, Text(text)])


def _ranking(tables: Tables, config: Config) -> Section:
    ranking, matrix = tables["ranking"], tables["correlations"].set_index("feature")
    shown = pd.DataFrame(
        {
            "feature": ranking["feature"],
            "forest %": 100 * ranking["importance"],
            "F": ranking["f"],
            "p": ranking["p"],
            "significant": ranking["significant"].map({True: "yes", False: "no"}),
        }
    )
    caption = "The F test takes the periods for independent, so its p-values are too small."
    bars = _bars(shown["feature"], shown["forest %"], ranking["chosen"], "forest importance in %")
    correlations = correlation_map(matrix, 230 + 18 * len(matrix))
    table = Table(shown, caption, formats={"F": ",.0f", "p": P_VALUE})
    blocks: list[Block] = [Row([bars, table]), Text("The correlations of the features.")]
    return Section("Forest importance and F test", [*blocks, correlations])


def _bars(names: pd.Series, values: pd.Series, is_kept: pd.Series, label: str) -> go.Figure:
    bars = [
        go.Bar(x=values[rows], y=names[rows], orientation="h", name=name, marker_color=shade)
        for name, rows, shade in (("kept", is_kept, colour(0)), ("dropped", ~is_kept, MUTED))
    ]
    axis = CATEGORIES | {"categoryarray": list(names)[::-1]}
    height = 140 + 26 * len(names)
    return figure(bars, x=label, height=height, barmode="overlay", yaxis=axis)


_SECTIONS: dict[str, Callable[[Tables, Config], Section]] = {
    "steps": _steps,
    "screening": _screening,
    "effects": _effects,
    "forward": _forward,
    "ranking": _ranking,
}
