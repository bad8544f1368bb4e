"""The `report.html` of one run."""

import pandas as pd

from epfgraph.evaluation.comparison import compare
from epfgraph.report.comparison_page import comparison_page
from epfgraph.report.entries import run_entry
from epfgraph.report.page import Block, Notice, Page, Section, Table
from epfgraph.report.sections.leaderboard import SCORES
from epfgraph.report.sections.origins import settings_table
from epfgraph.report.subject import Subject
from epfgraph.runs.folder import REPORT
from epfgraph.runs.labels import reservations
from epfgraph.runs.run import Run


def write_run_page(run: Run) -> None:
    if run.metrics["overall"]["count"]:
        page = comparison_page(Subject(compare([run_entry(run)], run.settings.resolution)))
    else:
        page = _untested_page(run)
    page.write(run.path / REPORT)


def _untested_page(run: Run) -> Page:
    metrics, untested = run.metrics, run.settings.test is None
    reason = "It was fitted on all data" if untested else "Its test period has no prices"
    blocks: list[Block] = [Notice(f"This run has no test scores. {reason}.")]
    blocks += [Notice(sentence, warning=True) for sentence in reservations(metrics)]
    if (validation := metrics["validation"]) and validation["overall"]["count"]:
        rows = [
            {"zone": zone} | {title: found[key] for title, key in SCORES.items()}
            for zone, found in {"all zones": validation["overall"], **validation["zones"]}.items()
        ]
        caption = "Errors in EUR/MWh from {start} to {end}, of a fit before that validation period"
        blocks.append(Table(pd.DataFrame(rows), caption.format(**run.config["validation"])))
    return Page(
        f"Fit of {metrics['model']}",
        [Section("Scores", blocks), Section("Settings", [settings_table(run.config)])],
        subtitle=f"{run.config['dataset']['name']}, information={run.information_label}",
        simulated=run.simulated,
    )
