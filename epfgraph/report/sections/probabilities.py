"""The probabilities of a negative price and of a high one, scored."""

from collections.abc import Callable, Iterator

import pandas as pd
import plotly.graph_objects as go

from epfgraph.common.wording import counted
from epfgraph.evaluation.probabilities import (
    CLIMATE_DAYS,
    EVENTS,
    LEAST_CLIMATE_DAYS,
    brier_scores,
    climatology,
    event_names,
    events,
    reliability,
    with_probabilities,
)
from epfgraph.report.figures import reliability_diagram
from epfgraph.report.page import Block, Notice, Row, Section, Table, Text
from epfgraph.report.subject import Subject
from epfgraph.report.table import Best
from epfgraph.runs.run import Run

Cases = dict[tuple[str, str], pd.DataFrame]  # by event and run: what `brier_scores` takes

_AHEAD = "days ahead"
_FORMATS = {"Brier": ".4f", "skill": ".3f", "happened %": ".2f", "forecast %": ".2f"}
_ABOUT = (
    "The Brier score is the mean squared error of a probability. Its skill is 1 for a perfect "
    "forecast, and 0 for the climatology: how often the event happened in that zone at that hour "
    f"in the last {CLIMATE_DAYS} days known. The skill leaves out the first {LEAST_CLIMATE_DAYS} "
    "days, and is empty where the climatology never erred."
)


def sections(subject: Subject) -> Iterator[Section]:
    comparison, threshold = subject.comparison, subject.threshold
    tables = {n: with_probabilities(comparison.table(n), threshold) for n in comparison.names}
    given = {name: table[EVENTS[0]].notna() for name, table in tables.items()}
    tables = {name: table for name, table in tables.items() if given[name].any()}
    if not tables or not (shared := pd.DataFrame(given)[list(tables)].all(axis=1)).any():
        return
    cases = {key: own[shared] for key, own in _cases(comparison.rows, tables, threshold).items()}
    caption = "Probabilities of a price below 0 and above the threshold, in EUR/MWh"
    best = Best(["Brier"], ["skill"], within=["price"])
    blocks: list[Block] = [
        Table(_each(cases, _scores), caption, "probabilities", _FORMATS, best=best)
    ]
    if not shared.all():
        left_out = counted((~shared).sum(), "interval")
        blocks.append(Notice(f"This leaves out {left_out} where a quantile is missing.", True))
    curves = _each(cases, reliability)
    drawings = [_curves(subject, str(e), own) for e, own in curves.groupby("price", sort=False)]
    blocks += [Text(_ABOUT), Row(drawings), *_leads(subject)]
    by_zone = _each(cases, lambda own: _scores(own, "zone"))
    yield Section(
        "Probabilities", blocks, {"reliability": curves, "probabilities_by_zone": by_zone}
    )


def _cases(rows: pd.DataFrame, tables: dict[str, pd.DataFrame], threshold: float) -> Cases:
    """`tables` has each run's probabilities for the `rows`."""
    cases, names = {}, event_names(threshold)
    for event, happened in events(rows["actual"], threshold).items():
        outcomes = rows.filter(["zone", "days_ahead"])
        outcomes = outcomes.assign(happened=happened, climatology=climatology(rows, happened))
        for run, table in tables.items():
            cases[names[event], run] = outcomes.assign(probability=table[event])
    return cases


def _each(cases: Cases, summary: Callable[[pd.DataFrame], pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat({key: summary(own) for key, own in cases.items()}, names=["price", "run"])
    return table.reset_index(["price", "run"]).reset_index(drop=True)


def _scores(cases: pd.DataFrame, by: str | None = None) -> pd.DataFrame:
    scores = brier_scores(cases, by)[["brier", "skill", "happened", "probability"]]
    return (scores * [1, 1, 100, 100]).set_axis(list(_FORMATS), axis=1).reset_index(drop=by is None)


def _curves(subject: Subject, event: str, table: pd.DataFrame) -> go.Figure:
    hover = "said %{x:.1f} %, happened %{y:.1f} % of %{customdata:,} times"
    lines = []
    for name, own in table.groupby("run", sort=False):
        style = {"mode": "lines+markers", "customdata": own["intervals"], "hovertemplate": hover}
        lines.append(subject.curve(name, 100 * own["probability"], 100 * own["happened"], **style))
    title = f"Reliability: price {event}"
    return reliability_diagram(lines, title, "probability in %", "happened in %")


def _leads(subject: Subject) -> Iterator[Table]:
    found = []
    for entry in subject.comparison.ranked:
        if entry.is_run and entry.path and (outlook := Run(entry.path).outlook) is not None:
            outlook = with_probabilities(outlook, subject.threshold)
            cases = _cases(outlook, {entry.name: outlook}, subject.threshold)
            cases = {k: own.dropna(subset=["happened", "probability"]) for k, own in cases.items()}
            if all(map(len, cases.values())):
                found.append(_each(cases, lambda own: _scores(own, "days_ahead")))
    if found:
        table = pd.concat(found, ignore_index=True).rename(columns={"days_ahead": _AHEAD})
        caption = "By days ahead, over each run's own zones and test period"
        best = Best(["Brier"], ["skill"], within=["price", _AHEAD])
        yield Table(table, caption, "probabilities_by_lead", _FORMATS, best=best)
