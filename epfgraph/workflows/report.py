"""Compare runs, and forecasts from other tools."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

import pandas as pd

from epfgraph.common.errors import SettingsError, suggest
from epfgraph.data.dataset import Dataset
from epfgraph.evaluation.comparison import compare
from epfgraph.evaluation.forecast_units import Unsaid, with_doubts_of_units
from epfgraph.evaluation.threshold import THRESHOLD, check_threshold
from epfgraph.ingest.storage.folder import load_dataset
from epfgraph.ingest.tabular.dates import named_time_zone
from epfgraph.ingest.tabular.raw_table import Spelling
from epfgraph.market.battery import Battery
from epfgraph.market.calendar import Resolution
from epfgraph.report.caveats import caveats, scope
from epfgraph.report.entries import named, open_entries
from epfgraph.report.folder import check_folder, write_folder
from epfgraph.report.run_page import comparison_page
from epfgraph.report.sections.bids import default_days
from epfgraph.report.sections.leaderboard import answer, leaderboard
from epfgraph.report.subject import Subject
from epfgraph.runs.folder import REPORT
from epfgraph.runs.run import Run
from epfgraph.trading.bidder import ALTERNATIVES, check_alternatives
from epfgraph.trading.quotes import read_quotes

log = logging.getLogger(__name__)

Source = Run | str | Path
FigureFormat = Literal["pdf", "svg", "none"]

_MANY_FORECASTS = 2_000_000


@dataclass(frozen=True, eq=False)
class Report:
    """What `make_report` returns."""

    page: Path
    leaderboard: pd.DataFrame
    scope: str  # which intervals were scored, in words
    simulated: bool
    answer: str  # which run is the best, in a sentence


def make_report(
    runs: Source | Sequence[Source],
    out: str | Path,
    *,
    names: Sequence[str] | None = None,
    data: Dataset | str | Path | None = None,
    resolution: Resolution | None = None,
    threshold: float = THRESHOLD,
    battery: Battery | None = None,
    alternatives: int = ALTERNATIVES,
    bid_days: int | None = None,
    quotes: str | Path | None = None,
    zone: str | None = None,
    column: str | None = None,
    unit: str | None = None,
    vat: float | None = None,
    time_zone: str | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    figures: FigureFormat = "svg",
    figure_zones: Sequence[str] | None = None,
) -> Report:
    """Compare forecasts in `report.html`, and write its tables and figures as files.

    Args:
        runs: Run folders, or files with the columns of `forecasts.parquet` or in the layouts of
            epftoolbox and Nixtla.
        out: The folder to write.
        names: One for each run, in order.
        data: A dataset or its folder, for the actual prices.
        resolution: At which all are scored.
        threshold: The price in EUR/MWh above which the probabilities are scored.
        battery: The battery that values the forecasts.
        alternatives: How many schedules it offers in its bids.
        bid_days: Its bids are scored on so many days, drawn at random; by default on as many as
            make 600 zone-days.
        quotes: A file of quotes for the paper trade.
        zone: Of files that name none.
        column: That of the forecasts, in files that have several.
        unit: Of files that name none, such as "ct/kWh".
        vat: The percentage that the files' prices include.
        time_zone: Of times in files that have none.
        date_order: Of dates that could be read either way.
        decimal: The decimal mark of numbers that could be read either way.
        figures: The format of the files in the folder `figures`.
        figure_zones: The zones for which the figures of a single zone are written. By default
            the one that the page opens with.
    """
    sources = [runs] if isinstance(runs, Source) else list(runs)
    if not sources:
        raise SettingsError("Give at least one run folder or file of forecasts.")
    if resolution not in (None, *get_args(Resolution)):
        raise SettingsError(f"Unknown resolution {resolution!r}. Choose 1h or 15min.")
    if time_zone and named_time_zone(time_zone) is None:
        raise SettingsError(f"Unknown time zone {time_zone!r}. Write it like Europe/Paris or UTC.")
    if figures not in get_args(FigureFormat):
        raise SettingsError(f"Unknown format {figures!r} for figures. Choose pdf, svg or none.")
    check_threshold(threshold)
    check_alternatives(alternatives)
    if bid_days is not None and bid_days < 0:
        raise SettingsError(f"Cannot score bids on {bid_days} days. Give 0 or more.")
    folder, spelling = Path(out).expanduser(), Spelling(time_zone, date_order, decimal)
    check_folder(folder)
    dataset = load_dataset(data) if isinstance(data, str | Path) else data
    unsaid = Unsaid(zone, column, unit, vat)
    entries = named(
        open_entries(sources, spelling, dataset.zones if dataset else (), unsaid), names
    )
    comparison = with_doubts_of_units(compare(entries, resolution, dataset))
    wanted = [figure_zones] if isinstance(figure_zones, str) else figure_zones or ()
    for code in wanted:
        if code not in comparison.zones:
            raise SettingsError(
                f"The report has no zone {code!r}. {suggest(code, comparison.zones)}"
            )
    for caveat in caveats(comparison):
        log.warning("%s", caveat)
    if len(entries) * len(comparison.rows) > _MANY_FORECASTS:
        log.info("With so many forecasts, the report may take a few minutes.")
    quoted = None if quotes is None else read_quotes(quotes, comparison.zones)
    bid_days = default_days(comparison) if bid_days is None else bid_days
    subject = Subject(comparison, battery or Battery(), quoted, threshold, alternatives, bid_days)
    page = comparison_page(subject)
    drawn = {} if figures == "none" else page.figures(comparison.zones, wanted)
    files = {f"{name}.{figures}": drawing for name, drawing in drawn.items()}
    write_folder(page, files, folder, [entry.path for entry in entries if entry.path])
    ranking = leaderboard(comparison).frame
    return Report(
        folder / REPORT, ranking, scope(comparison), comparison.simulated, answer(subject)
    )
