"""How close the estimated flows are to the observed ones, and what each estimator gains a model."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from epfgraph.evaluation.comparison import Comparison, Entry
from epfgraph.evaluation.pairs import TESTS, differences
from epfgraph.report.entries import description
from epfgraph.report.figures import figure
from epfgraph.report.page import Notice, Section, Table
from epfgraph.report.subject import Subject
from epfgraph.report.table import P_VALUE, Best

_TITLE = "Flow estimates"
_WORST_EDGES = 30

_TESTS = ("DM multivariate", "DM correlated days")
_GAINS = (
    "Against the same model with flows=none: one-sided p-values for the mean loss over seeds. "
    "They do not allow for the luck of the seeds, so set each gain beside the deviation."
)


def sections(subject: Subject) -> Iterator[Section]:
    estimating = [run for run in subject.comparison.ranked if run.metrics.get("flows")]
    scored = [run for run in estimating if run.metrics["flows"]["edges"]]
    if not scored:
        if estimating:
            yield Section(_TITLE, [Notice("The data has no observed flows for the test period.")])
        return
    overall = pd.DataFrame(
        {
            "run": run.name,
            "estimator": run.metrics["flows"]["estimator"],
            "days": "{start} to {end}".format(**run.config["test"]),
            "edges": len(run.metrics["flows"]["edges"]),
        }
        | _scores(run.metrics["flows"]["overall"])
        for run in scored
    )
    edges = pd.DataFrame(
        {"run": run.name, "edge": edge} | _scores(found)
        for run in scored
        for edge, found in run.metrics["flows"]["edges"].items()
    )
    caption = (
        "Against the observed flows, over each run's own test period. The correlation is the mean "
        "over the edges."
    )
    table = Table(
        overall,
        caption,
        "flows",
        {"MAE in MW": ",.1f", "correlation": ".3f"},
        best=Best(["MAE in MW"], ["correlation"], within=["days"]),
    )
    yield Section(_TITLE, [table, _by_edge(subject, edges)], {"flows_by_edge": edges})


def _scores(found: dict[str, Any]) -> dict[str, float]:
    correlation = float("nan") if found["correlation"] is None else found["correlation"]
    return {"MAE in MW": found["mae"], "correlation": correlation}


def _by_edge(subject: Subject, edges: pd.DataFrame) -> go.Figure:
    errors = edges.pivot(index="edge", columns="run", values="MAE in MW")[edges["run"].unique()]
    worst = errors.loc[errors.mean(axis=1).nlargest(_WORST_EDGES).index]
    dots = [subject.dots(name, worst.index, worst[name]) for name in worst]
    return figure(
        dots,
        title=f"The {len(worst)} edges with the largest error, of {len(errors)}",
        y="MAE in MW",
        height=440,
        scattermode="group",
        scattergap=0.5,
        hovermode="x unified",
        xaxis_type="category",
        yaxis={"rangemode": "tozero", "hoverformat": ",.0f"},
    )


def by_estimator(subject: Subject) -> Iterator[Section]:
    comparison = subject.comparison
    runs = [entry for entry in comparison.ranked if entry.is_run]
    if len(runs) < 2:
        return
    errors = pd.DataFrame(
        {
            "run": run.name,
            "model": description(run, runs, ignoring=("flows", "seed")),
            "flows": _estimator(run, runs),
            "MAE": comparison.scores[run.name]["overall"]["mae"],
        }
        for run in runs
    )
    cells = errors.groupby(["model", "flows"], sort=False)["MAE"]
    spread = cells.agg(runs="size", MAE="mean", deviation="std", lowest="min", highest="max")
    grid = spread["MAE"].unstack().sort_index(axis=1).reindex(errors["model"].unique())
    caption = "MAE in EUR/MWh by flow estimator. A model with no use for flows is under none."
    formats = dict.fromkeys([*grid.columns, *spread.columns[1:]], ".3f")
    tables = [
        Table(
            grid.reset_index(),
            caption,
            "model_by_flows",
            formats,
            best=Best(list(grid), in_row=True),
        )
    ]
    if (spread["runs"] > 1).any():
        caption = "The table above shows the mean over seeds. Their standard deviation and range:"
        tables.append(Table(spread.reset_index(), caption, "seeds", formats, best=Best(["MAE"])))
    if len(gains := pd.DataFrame(_against_none(comparison, errors))):
        formats = {"MAE lower by": ".3f"} | dict.fromkeys(_TESTS, P_VALUE)
        tables.append(Table(gains, _GAINS, "flow_tests", formats))
    yield Section("Models and flow estimators", tables)


def _against_none(comparison: Comparison, errors: pd.DataFrame) -> Iterator[dict[str, object]]:
    for model, own in errors.groupby("model", sort=False):
        without = own[own["flows"] == "none"]
        for flows, runs in own[own["flows"] != "none"].groupby("flows") if len(without) else ():
            found = differences(comparison, list(runs["run"]), list(without["run"]))
            gain = without["MAE"].mean() - runs["MAE"].mean()
            p_values = {test: TESTS[test](found)[0] for test in _TESTS}
            yield {"model": model, "flows": flows, "MAE lower by": gain, **p_values}


def _estimator(run: Entry, runs: list[Entry]) -> str:
    """Its name, with the options in which other runs of that estimator differ."""
    if not run.metrics["flows"]:
        return "none"
    own = run.config["flows"]
    peers = [other.config["flows"] for other in runs if other.metrics["flows"]]
    peers = [peer for peer in peers if peer["name"] == own["name"]]
    options = [f"{key}={own[key]}" for key in own if any(p.get(key) != own[key] for p in peers)]
    return " ".join([own["name"], *options])
