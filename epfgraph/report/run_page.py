"""The `report.html` of one run, or of several that are compared."""

from collections.abc import Iterator

import pandas as pd

from epfgraph.evaluation.comparison import compare, extent
from epfgraph.report.entries import run_entry
from epfgraph.report.figures import ranking
from epfgraph.report.page import Answer, Block, Page, Section, Table, folded_notices
from epfgraph.report.sections import (
    bids,
    breakdown,
    clearing,
    estimates,
    flows,
    leaderboard,
    origins,
    outlook,
    probabilities,
    scenarios,
    significance,
    spikes,
    uncertainty,
    viewer,
    zones,
)
from epfgraph.report.subject import Subject
from epfgraph.report.value import value_sections
from epfgraph.runs.folder import REPORT
from epfgraph.runs.labels import reservations
from epfgraph.runs.run import Run


def write_run_page(run: Run) -> None:
    if run.metrics["overall"]["count"]:
        comparison = compare([run_entry(run)], run.settings.resolution)
        bid_days, is_quick = bids.days_if_quick(comparison), scenarios.is_quick(comparison)
        page = comparison_page(Subject(comparison, bid_days=bid_days, scores_scenarios=is_quick))
    else:
        page = _untested_page(run)
    page.write(run.path / REPORT)


def _untested_page(run: Run) -> Page:
    metrics, untested = run.metrics, run.settings.test is None
    reason = "It was fitted on all data" if untested else "Its test period has no prices"
    answer, validation = f"This run has no test scores. {reason}.", metrics["validation"]
    blocks: list[Block] = [*folded_notices(reservations(metrics))]
    if validation and validation["overall"]["count"]:
        answer += f" Its MAE on the validation days was {validation['overall']['mae']:.2f} EUR/MWh."
        if errors := {z: own["mae"] for z, own in validation["zones"].items() if own["count"]}:
            blocks.append(ranking(pd.Series(errors).sort_values(), "Validation MAE in EUR/MWh"))
        rows = [
            {"zone": zone} | {title: found[key] for title, key in leaderboard.SCORES.items()}
            for zone, found in {"all zones": validation["overall"], **validation["zones"]}.items()
        ]
        caption = "Errors in EUR/MWh from {start} to {end}, of a fit before that validation period"
        blocks.append(Table(pd.DataFrame(rows), caption.format(**run.config["validation"])))
    return Page(
        f"Fit of {metrics['model']}",
        [
            Section("Scores", [Answer(answer), *blocks]),
            Section("Settings", [origins.settings_table(run.config)]),
        ],
        subtitle=f"{run.config['dataset']['name']}, information={run.information_label}",
        simulated=run.simulated,
    )


def comparison_page(subject: Subject) -> Page:
    comparison = subject.comparison
    names = comparison.names
    sets = sorted({entry.information or "unknown" for entry in comparison.entries})
    subtitle = f"{extent(comparison.rows)}, information={' and '.join(sets)}"
    return Page(
        f"Backtest of {names[0]}" if len(names) == 1 else f"{len(names)} price forecasts compared",
        [section for part in _PARTS for section in part(subject)],
        subtitle=subtitle,
        simulated=comparison.simulated,
        origin=f"{'Runs' if len(names) > 1 else 'Run'}: {'; '.join(names)}. {subtitle}",
    )


def _trading(subject: Subject) -> Iterator[Section]:
    tables = {name: subject.comparison.table(name) for name in subject.comparison.points}
    yield from value_sections(tables, subject.battery, subject.quotes, subject.line)


_PARTS = (
    leaderboard.sections,
    leaderboard.earlier_auction,
    outlook.sections,
    estimates.sections,
    flows.by_estimator,
    zones.sections,
    significance.sections,
    breakdown.sections,
    viewer.sections,
    uncertainty.sections,
    probabilities.sections,
    scenarios.sections,
    spikes.sections,
    _trading,
    bids.sections,
    flows.sections,
    clearing.sections,
    origins.sections,
)
