"""Where each forecast came from."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from epfgraph.evaluation.comparison import extent
from epfgraph.report.entries import spelled
from epfgraph.report.page import Block, Folded, Picker, Section, Table
from epfgraph.report.subject import Subject
from epfgraph.runs.folder import essentials


def sections(subject: Subject) -> Iterator[Section]:
    entries = subject.comparison.ranked
    origins = pd.DataFrame(
        {
            "run": entry.name,
            "folder or file": entry.path and entry.path.resolve().name,
            "data": entry.config["dataset"]["name"] if entry.is_run else None,
            "covers": extent(entry.forecasts),
            "intervals": len(entry.forecasts),
            "knows the day's price of": ", ".join(entry.metrics.get("known_zones") or ()) or None,
        }
        for entry in entries
    )
    blocks: list[Block] = [Table(origins, name="runs")]
    if settings := {e.name: settings_table(e.config) for e in entries if e.is_run}:
        blocks.append(Folded("Settings", [Picker("Run", settings)]))
    yield Section("Runs", blocks)


def settings_table(config: Mapping[str, Any]) -> Table:
    rows = [(key, spelled(value, ", ")) for key, value in essentials(config).items()]
    rows += [("tuned_on", f"{p['start']} to {p['end']}") for p in config.get("tuned_on") or ()]
    return Table(pd.DataFrame(rows, columns=["setting", "value"]))
