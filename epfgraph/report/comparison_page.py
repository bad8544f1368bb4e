"""The page that compares forecasts."""

from epfgraph.evaluation.comparison import extent
from epfgraph.report.page import Page
from epfgraph.report.sections import (
    breakdown,
    clearing,
    early_price,
    estimates,
    estimators,
    flows,
    leaderboard,
    origins,
    outlook,
    probabilities,
    significance,
    spikes,
    uncertainty,
    viewer,
    worth,
    zones,
)
from epfgraph.report.subject import Subject

PARTS = (
    leaderboard,
    early_price,
    outlook,
    estimates,
    estimators,
    zones,
    significance,
    breakdown,
    viewer,
    uncertainty,
    probabilities,
    spikes,
    worth,
    flows,
    clearing,
    origins,
)


def comparison_page(subject: Subject) -> Page:
    comparison = subject.comparison
    names = comparison.names
    sets = sorted({entry.information or "unknown" for entry in comparison.entries})
    return Page(
        f"Backtest of {names[0]}" if len(names) == 1 else f"{len(names)} price forecasts compared",
        [section for part in PARTS for section in part.sections(subject)],
        subtitle=f"{extent(comparison.rows)}, information={' and '.join(sets)}",
        simulated=comparison.simulated,
    )
