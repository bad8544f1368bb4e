"""Whether the differences between forecasts are more than chance."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from epfgraph.evaluation.comparison import NAIVE, Comparison
from epfgraph.evaluation.pairs import ALL_ZONES, TESTS, pair_tests
from epfgraph.evaluation.significance import LEAST_DAYS
from epfgraph.report.figures import CATEGORIES, CATEGORIES_DOWN, COLOUR_BAR, figure
from epfgraph.report.page import Block, Notice, Picker, Section, Table, Text
from epfgraph.report.subject import OUTSIDE_THE_SET, Subject
from epfgraph.report.table import P_VALUE, Best, p_value

_LEVEL = 0.05
_FEW_DAYS = 60
_MOST_LABELLED = 14  # columns of a heat map that still have room for their numbers
_BOUNDS = (0.001, 0.01, _LEVEL, 0.1)
_SHADES = {
    **{
        f"≤ {bound}": shade
        for bound, shade in zip(_BOUNDS, ("#3c9d6b", "#7cc49a", "#c3e5cb", "#fbe3a3"), strict=True)
    },
    "better": "#e6eaee",
    "worse": "#eeb0a8",
}
_MAIN_TEST = next(iter(TESTS))
_MEANINGS = (
    "Diebold-Mariano on each day's summed losses, as this field publishes it. It takes days to be "
    "independent, and finds too much where they are not.",
    "Diebold-Mariano on single intervals, allowing for correlation over one day.",
    "Diebold-Mariano on each day's summed losses, allowing for correlation between days, as when "
    "one model suits a spell of weather.",
    "Whether a constant and yesterday's difference in losses predict today's. The p-value is 1 "
    "where the rival has the lower loss.",
)
_COLOURS = (
    "The p-values are one-sided. Green is significant at 5 %, yellow at 10 %, grey is better but "
    "not significantly, and red is worse. A cell is empty where two forecasts have the same "
    "losses, or too few days."
)


class Tests(NamedTuple):
    """The tests of all pairs under one loss."""

    score: str  # the mean of that loss
    losses: pd.DataFrame
    by_test: pd.DataFrame
    by_hour: pd.DataFrame

    @property
    def stem(self) -> str:
        return "tests" if self.score == "MAE" else f"{self.score.lower()}_tests"


def sections(subject: Subject) -> Iterator[Section]:
    comparison = subject.comparison
    losses = {"MAE": comparison.losses}
    if len(comparison.levels) > 1 and comparison.crps.notna().any(axis=None):
        losses["CRPS"] = comparison.crps
    found = [Tests(score, own, *pair_tests(comparison, own)) for score, own in losses.items()]
    days, blocks = len(comparison.days), list[Block]()
    if days < LEAST_DAYS:
        blocks.append(Notice(f"The tests need {LEAST_DAYS} days, and there are {days}.", True))
    else:
        if days < _FEW_DAYS:
            blocks.append(Notice(f"With only {days} days, the p-values are rough.", True))
        if subject.confidence:
            blocks.append(_confidence_set(subject, losses))
        panels = {tests.score: _blocks(comparison, tests) for tests in found}
        blocks += [Text(_COLOURS), Picker("Score", panels)]
    files = {f"{tests.stem}_by_zone": tests.by_test for tests in found}
    yield Section("Significance", blocks, files | {f"{t.stem}_by_hour": t.by_hour for t in found})


def _confidence_set(subject: Subject, losses: dict[str, pd.DataFrame]) -> Table:
    columns, formats = dict[str, pd.Series](), dict[str, str]()
    for score, p in subject.confidence.items():
        inside = (p > OUTSIDE_THE_SET).map({True: "yes", False: "no"})
        columns |= {score: losses[score].mean(), f"p, {score}": p, f"in the set, {score}": inside}
        formats |= {score: ".3f", f"p, {score}": P_VALUE}
    frame = pd.DataFrame(columns).sort_values("MAE", kind="stable").reset_index(names="run")
    caption = (
        "The model confidence set holds the best forecast with a probability of "
        f"{100 * (1 - OUTSIDE_THE_SET):.0f} %. It allows for the number of forecasts, and for "
        "correlation between days."
    )
    return Table(frame, caption, "model_confidence_set", formats, best=Best(list(losses)))


def _blocks(comparison: Comparison, tests: Tests) -> list[Block]:
    order, by_test = list(tests.losses), tests.by_test
    # The plain test has the sign of the mean difference, which a correction or another test hides.
    keys = ["run", "rival", "zone"]
    signs = by_test[by_test["test"] == _MAIN_TEST].set_index(keys)["p"].rename("plain")
    by_test, panels = by_test.join(signs, on=keys), {}
    pooled = by_test["zone"] == ALL_ZONES
    for test, meaning in zip(TESTS, _MEANINGS, strict=True):
        chosen = by_test["test"] == test
        grids = by_test[chosen & pooled].pivot(index="run", columns="rival", values=["p", "plain"])
        title = f"All zones: has the row a lower {tests.score} than the column? ({test})"
        overall = _heat_map(grids["p"].loc[order, order], grids["plain"].loc[order, order], title)
        panel: list[Block] = [Text(meaning), overall]
        if len(comparison.zones) > 1:
            how = f"{test}, corrected for {len(comparison.zones)} zones by Holm's method"
            panel.append(_against_rivals(tests, by_test[chosen & ~pooled], "zone", "p_holm", how))
        panels[test] = panel
    hours = tests.by_hour.assign(plain=tests.by_hour["p"])
    how = "DM, all zones together, Brussels time, not corrected"
    return [
        Picker("Test", panels),
        _against_rivals(tests, hours[hours["zone"] == ALL_ZONES], "hour", "p", how),
        _summary(comparison, tests),
    ]


def _against_rivals(tests: Tests, rows: pd.DataFrame, across: str, value: str, how: str) -> Picker:
    maps = {}
    for name in tests.losses.columns.drop(NAIVE, errors="ignore"):
        own = rows[rows["run"] == name]
        grids = own.pivot(index="rival", columns=across, values=[value, "plain"])
        grids = grids.loc[tests.losses.columns.drop(name)]
        title = f"By {across}: has {name} a lower {tests.score} than the row? ({how})"
        maps[name] = _heat_map(grids[value], grids["plain"], title)
    return Picker("Run", maps)


def _heat_map(p_values: pd.DataFrame, plain: pd.DataFrame, title: str) -> go.Figure:
    p, count = p_values.to_numpy(float), len(_SHADES)
    steps = np.where(plain.to_numpy(float) > 0.5, count - 1, np.searchsorted(_BOUNDS, p))
    scale = [
        [(i + end) / count, shade] for i, shade in enumerate(_SHADES.values()) for end in (0, 1)
    ]
    ticks = {"tickvals": list(range(count)), "ticktext": list(_SHADES)}
    trace = go.Heatmap(
        z=np.where(np.isnan(p), np.nan, steps).astype(np.float32),
        x=[str(label).replace(" ", "\n", 2) for label in p_values.columns],
        y=list(p_values.index),
        text=[["" if np.isnan(value) else p_value(value) for value in row] for row in p],
        texttemplate="%{text}" if p.shape[1] <= _MOST_LABELLED else None,
        hovertemplate="%{y}<br>%{x}<br>p: %{text}<extra></extra>",
        hoverongaps=False,
        xgap=2,
        ygap=2,
        zmin=-0.5,
        zmax=count - 0.5,
        colorscale=scale,
        colorbar=COLOUR_BAR | ticks | {"lenmode": "pixels", "len": 120, "y": 1, "yanchor": "top"},
    )
    x, y = (axis | {"showgrid": False} for axis in (CATEGORIES, CATEGORIES_DOWN))
    return figure([trace], title=title, height=max(140, 80 + 34 * len(p)), xaxis=x, yaxis=y)


def _summary(comparison: Comparison, tests: Tests) -> Table:
    """Each forecast against those that rank below it."""
    losses, results = tests.losses, tests.by_test.set_index(["run", "rival"]).sort_index()
    by_zone = losses.groupby(comparison.rows["zone"]).mean()
    ranked, gain = list(losses.mean().sort_values(kind="stable").index), f"{tests.score} lower by"
    rows = []
    for position, name in enumerate(ranked):
        for rival in ranked[position + 1 :]:
            found = results.loc[name, rival]
            pooled = found["zone"] == ALL_ZONES
            zones = found[~pooled & (found["test"] == _MAIN_TEST)]
            rows.append(
                {"run": name, "rival": rival, gain: (losses[rival] - losses[name]).mean()}
                | found[pooled].set_index("test")["p"].to_dict()
                | {"zones better": int((by_zone[name] < by_zone[rival]).sum())}
                | {"significantly": int((zones["p_holm"] <= _LEVEL).sum())}
            )
    caption = (
        f"p-values over all zones; the zones, of {len(comparison.zones)}, with a lower "
        f"{tests.score}; and those where that is significant at 5 % ({_MAIN_TEST}, Holm)"
    )
    formats = dict.fromkeys(TESTS, P_VALUE) | {gain: ".3f"}
    return Table(pd.DataFrame(rows), caption, tests.stem, formats)
