"""How close the estimated flows are to the observed ones."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from epfgraph.report.figures import figure, legend_below
from epfgraph.report.page import Notice, Section, Table
from epfgraph.report.subject import Subject

_TITLE = "Flow estimates"
_WORST_EDGES = 30


def sections(subject: Subject) -> Iterator[Section]:
    runs = map(subject.comparison.entry, subject.comparison.names)
    estimating = [run for run in runs if run.metrics.get("flows")]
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
    table = Table(overall, caption, "flows", {"MAE in MW": ",.1f", "correlation": ".3f"})
    yield Section(_TITLE, [table, _by_edge(subject, edges)], {"flows_by_edge": edges})


def _scores(found: dict[str, Any]) -> dict[str, float]:
    correlation = found["correlation"]
    return {
        "MAE in MW": found["mae"],
        "correlation": float("nan") if correlation is None else correlation,
    }


def _by_edge(subject: Subject, edges: pd.DataFrame) -> go.Figure:
    errors = edges.pivot(index="edge", columns="run", values="MAE in MW")[edges["run"].unique()]
    worst = errors.loc[errors.mean(axis=1).nlargest(_WORST_EDGES).index]
    dots = [
        go.Scatter(
            x=worst.index,
            y=worst[name],
            name=name,
            mode="markers",
            marker={"color": subject.colour(name), "size": 7},
        )
        for name in worst
    ]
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
        **legend_below(),
    )
