"""Errors by zone, on the map and as a table."""

from collections.abc import Iterator

import pandas as pd

from epfgraph.evaluation.comparison import Comparison
from epfgraph.market.borders import european_edges
from epfgraph.report.europe_map import europe_map
from epfgraph.report.page import Block, Picker, Row, Section, Table
from epfgraph.report.sections.leaderboard import MISSING, SCORES
from epfgraph.report.subject import Subject
from epfgraph.report.table import Best


def sections(subject: Subject) -> Iterator[Section]:
    comparison = subject.comparison
    titles = {key: title for title, key in SCORES.items()}
    missed = {name: comparison.missed(name) for name in comparison.scores}
    scores = pd.DataFrame(
        {"run": name, "zone": zone}
        | {titles.get(key, key): v for key, v in found.items()}
        | {MISSING: int(missed[name].get(zone, 0))}
        for name, own in comparison.scores.items()
        for zone, found in own["zones"].items()
    )
    wide = scores.pivot(index="zone", columns="run", values=["MAE", "rMAE"]).astype(float)
    mae, relative = (wide[score][list(comparison.points)] for score in ("MAE", "rMAE"))
    edges, names, maps = _open_edges(comparison), comparison.names, {}
    limits = mae[names].min(axis=None), mae[names].max(axis=None)  # one scale for all runs
    for name in names:
        title = f"MAE in EUR/MWh: {name}"
        of_mae = europe_map(mae[name].to_dict(), title=title, edges=edges, limits=limits)
        of_relative = europe_map(
            relative[name].to_dict(),
            title=f"rMAE, which below 1 beats yesterday's price: {name}",
            edges=edges,
            diverging=True,
            limits=(0.25, 1.75),
            number_format=".2f",
        )
        maps[name] = Row([of_mae, of_relative])
    best = Best(list(mae), in_row=True)
    table = Table(
        mae.reset_index(allow_duplicates=True), "MAE in EUR/MWh", "mae_by_zone", best=best
    )
    blocks: list[Block] = [Picker("Run", maps), table] if len(comparison.zones) > 1 else [table]
    if lacking := {name: missed[name] for name in names if missed[name].any()}:
        counts = pd.DataFrame(lacking).sort_index().reset_index(allow_duplicates=True)
        blocks.append(Table(counts, "Known prices without a forecast", "missing_by_zone"))
    yield Section("Zones", blocks, files={"scores_by_zone": scores})


def _open_edges(comparison: Comparison) -> list[str]:
    """The borders of the last day, and any others on which a run estimated flows."""
    edges = [edge.name for edge in european_edges() if edge.is_open(comparison.days[-1].date())]
    flows = [entry.metrics.get("flows") or {} for entry in comparison.entries]
    return edges + [edge for scores in flows for edge in scores.get("edges", ())]
