"""Errors by hour, month and price regime."""

from collections.abc import Iterator

import pandas as pd
import plotly.graph_objects as go

from epfgraph.evaluation.comparison import SPIKE_DAYS, SPIKE_DEVIATIONS, regimes
from epfgraph.report.figures import figure
from epfgraph.report.page import Folded, Picker, Section, Table, Text
from epfgraph.report.subject import Subject
from epfgraph.report.table import Best


def sections(subject: Subject) -> Iterator[Section]:
    clock, losses = subject.comparison.clock, subject.comparison.losses
    by_hour = losses.groupby(clock.hour.rename("hour")).mean()
    by_month = losses.groupby(clock.to_period("M").rename("month")).mean().rename(index=str)
    views = {
        "hour": _view(subject, by_hour, "hour in Brussels"),
        "month": _view(subject, by_month, "month"),
    }
    yield Section("Hours and months", [Picker("Error by", views)])
    yield _regimes(subject)


def _view(subject: Subject, errors: pd.DataFrame, axis: str) -> list[go.Figure | Folded]:
    steps = [str(step) for step in errors.index]
    lines = [subject.curve(name, steps, errors[name], mode="lines+markers") for name in errors]
    yaxis = {"rangemode": "tozero", "hoverformat": ".2f"}
    drawing = figure(
        lines, x=axis, y="MAE in EUR/MWh", hovermode="x unified", xaxis_type="category", yaxis=yaxis
    )
    frame, best = errors.reset_index(allow_duplicates=True), Best(list(errors), in_row=True)
    table = Table(frame, "MAE in EUR/MWh", f"mae_by_{errors.index.name}", best=best)
    return [drawing, Folded("As a table", [table])]


def _regimes(subject: Subject) -> Section:
    comparison = subject.comparison
    regime = regimes(comparison)
    errors = comparison.points.sub(comparison.rows["actual"], axis=0)
    mae, bias = (e.groupby(regime, observed=False).mean().T for e in (comparison.losses, errors))
    labels = [f"{kind}\n{count:,} intervals" for kind, count in regime.value_counts().items()]
    bars = [
        go.Bar(x=labels, y=mae.loc[name], name=name, marker_color=subject.colour(name))
        for name in mae.index
    ]
    table = pd.concat([mae.add_prefix("MAE "), bias.add_prefix("bias ")], axis=1)
    blocks = [
        Text(
            f"A spike lies more than {SPIKE_DEVIATIONS} standard deviations above its zone's mean "
            f"price of the {SPIKE_DAYS} days before and after. Regimes are known only after the "
            "event, and favour forecasts that often call an extreme: rank by the leaderboard."
        ),
        figure(bars, y="MAE in EUR/MWh", yaxis_hoverformat=".2f"),
        Table(
            table.reset_index(names="run"),
            "In EUR/MWh. The bias is the mean of the forecast less the price.",
            "error_by_regime",
            best=Best(
                [f"MAE {kind}" for kind in mae], nearest={f"bias {kind}": 0 for kind in bias}
            ),
        ),
    ]
    return Section("Price regimes", blocks)
