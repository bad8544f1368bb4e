"""The scenarios of each test day, scored as whole paths and by the products traded on them."""

from collections.abc import Iterator

import pandas as pd

from epfgraph.common.progress import track
from epfgraph.evaluation.comparison import Comparison
from epfgraph.evaluation.path_scores import ALL_ZONES, product_coverage, score_paths
from epfgraph.report.page import Block, Notice, Picker, Section, Table, Text
from epfgraph.report.subject import Subject
from epfgraph.report.table import COVERAGE, P_VALUE, Best
from epfgraph.runs.run import Run
from epfgraph.runs.scenarios import backtest_paths
from epfgraph.uncertainty.paths import PRODUCT_NAMES

_QUICK_PRICES = 30_000  # so many take about a second
_SIGNIFICANCE = 0.05
_TITLES = {
    "energy_shuffled": "energy, shuffled",
    "variogram_shuffled": "variogram, shuffled",
    "covered": COVERAGE,
    "kupiec": "Kupiec's p",
    "series": "zones or borders",
    "rejected": "rejected by Kupiec's test",
}
_FORMATS = {"variogram": ",.0f", "variogram_shuffled": ",.0f", "covered": ".1f", "kupiec": P_VALUE}
_ABOUT_PATHS = (
    "Each day's scenarios are drawn as on its morning. The energy score is the CRPS of a whole "
    "path, and the variogram score judges the differences within it. Lower is better. The shuffled "
    "paths have the same prices in each interval, but no dependence between intervals or zones."
)
_ABOUT_PRODUCTS = (
    "A product's 10–90 % interval should hold on 80 % of the days. Kupiec's test rejects that "
    "where its p is below 0.05, as it does by chance for one zone in twenty. A zone spread is the "
    "difference of two neighbours' base prices."
)


def is_quick(comparison: Comparison) -> bool:
    """Whether to score scenarios in the page that each training writes."""
    return len(comparison.rows) <= _QUICK_PRICES


def sections(subject: Subject) -> Iterator[Section]:
    comparison = subject.comparison
    runs = {own.name: Run(own.path) for own in comparison.ranked if own.is_run and own.path}
    if runs and not subject.scores_scenarios:
        text = "They take a while to score. `epfgraph report RUN --out DIR` does so."
        yield Section("Scenarios", [Notice(text)])
        return
    scores, products = {}, {}
    for name, run in track(list(runs.items()), "Scoring scenarios"):
        days, edges = backtest_paths(run, days=comparison.days), run.scope().layout.edges
        by_day, traded = score_paths(days, edges, comparison.zones)
        if len(by_day):
            scores[name], products[name] = by_day, product_coverage(traded)
    if not scores:
        return
    daily, coverage = (
        pd.concat(tables, names=["run"]).reset_index("run") for tables in (scores, products)
    )
    blocks: list[Block] = [Text(_ABOUT_PATHS), _path_table(daily, len(comparison.zones))]
    blocks += [Text(_ABOUT_PRODUCTS), *_coverage_tables(coverage)]
    files = {"scenario_scores_by_day": daily, "products_by_zone": coverage}
    yield Section("Scenarios", blocks, files)


def _path_table(daily: pd.DataFrame, zones: int) -> Table:
    paths = daily["zone"].eq(ALL_ZONES).map({False: "a zone's day", True: "all zones' base prices"})
    rows = daily.assign(path=paths)[daily["zone"].ne(ALL_ZONES) | (zones > 1)]
    means = rows.groupby(["path", "run"], sort=False).mean(numeric_only=True)
    means = means.sort_index(level="path", sort_remaining=False, kind="stable").reset_index()
    best = Best(lowest=["energy", "variogram"], within=["path"])
    return Table(means, "Mean scores of the paths", "scenario_scores", _FORMATS, _TITLES, best=best)


def _coverage_tables(coverage: pd.DataFrame) -> list[Block]:
    coverage = coverage.assign(product=coverage["product"].map(PRODUCT_NAMES))
    rows = [
        (
            product,
            run,
            len(own),
            (own["covered"] * own["days"]).sum() / own["days"].sum(),
            (own["kupiec"] < _SIGNIFICANCE).sum(),
        )
        for product, runs in coverage.groupby("product", sort=False)
        for run, own in runs.groupby("run", sort=False)
    ]
    overall = pd.DataFrame(rows, columns=["product", "run", "series", "covered", "rejected"])
    by_zone = {
        str(zone): Table(
            own[["product", "run", "days", "covered", "kupiec"]], "", "", _FORMATS, _TITLES
        )
        for zone, own in coverage.groupby("zone")
    }
    best = Best(nearest={"covered": 80}, within=["product"])
    caption = "Percentage of days on which a product's price lay inside its interval"
    return [
        Table(overall, caption, "products", _FORMATS, _TITLES, best=best),
        Picker("Zone or border", by_zone, "DE_LU"),
    ]
