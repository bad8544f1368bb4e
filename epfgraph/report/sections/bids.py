"""What a battery's bids would have earned: one schedule, and several alternatives."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.common import progress
from epfgraph.common.errors import RunError, SettingsError
from epfgraph.common.wording import counted
from epfgraph.evaluation.comparison import Comparison, Entry
from epfgraph.report.page import Block, Notice, Section, Table, Text
from epfgraph.report.subject import Subject
from epfgraph.report.table import Best
from epfgraph.runs.run import Run
from epfgraph.runs.scenarios import backtest_paths
from epfgraph.trading.bid_value import bid_profits, bid_totals
from epfgraph.trading.bidder import Bidder

_ZONE_DAYS, _QUICK_ZONE_DAYS = 600, 40  # one takes up to 40 ms
_ALL_DAYS = "`epfgraph report RUN --bid-days {} --out DIR` scores all days."
_NUMBERS = dict.fromkeys(("schedule", "best", "limits", "perfect"), ",.0f") | dict.fromkeys(
    ("schedule_share", "best_share", "limits_share", "gap_closed"), ".1f"
)


def default_days(comparison: Comparison) -> int:
    return max(_ZONE_DAYS // len(comparison.zones), 1)


def days_if_quick(comparison: Comparison) -> int:
    """All days or none, for the page that each training writes."""
    days = len(comparison.days)
    return days if days * len(comparison.zones) <= _QUICK_ZONE_DAYS else 0


def sections(subject: Subject) -> Iterator[Section]:
    comparison = subject.comparison
    runs = [entry for entry in comparison.entries if entry.is_run]
    if not runs:
        return
    about = Text(
        f"Each morning, a battery ({subject.battery}) bids in whole lots on that morning's "
        "scenarios. One schedule is traded at any price. Of "
        f"{counted(subject.alternatives, 'alternative')}, the auction is assumed to accept the "
        "most profitable one whole, and none if all lose and the battery may rest. That is an "
        "upper bound, since a real auction may reject a block that is in the money. The profit at "
        "the limit prices clears the blocks that `epfgraph bid` writes, and is an upper bound for "
        "the same reason. The gap is that between one schedule and perfect foresight."
    )
    yield Section("Battery bids", [about, *_scores(subject, runs)])


def _scores(subject: Subject, runs: list[Entry]) -> list[Block]:
    zones, every_day = subject.comparison.zones, subject.comparison.days
    count = min(subject.bid_days, len(every_day))
    more = _ALL_DAYS.format(len(every_day))
    if not count:
        return [Notice(f"Bids take a while to score, and are left out here. {more}")]
    days = every_day[np.random.default_rng(0).choice(len(every_day), count, replace=False)]
    try:
        bidder = Bidder(subject.battery, subject.alternatives)
        found = {entry.name: _profits(entry, bidder, days, zones) for entry in runs}
    except (SettingsError, RunError) as error:  # a battery below the lot, or a run without its fits
        return [Notice(f"Bids are not scored. {error}")]
    totals = {name: bid_totals(profits) for name, profits in found.items() if len(profits)}
    if not totals:
        return [Notice("No whole day has both scenarios and its prices.")]
    sample = f"The scores cover {count} of the {len(every_day)} days, drawn at random. {more}"
    table = pd.concat(totals, names=["forecast", "zone"]).reset_index()
    return [*([Notice(sample)] if count < len(every_day) else []), *_tables(table, bidder.count)]


def _profits(
    entry: Entry, bidder: Bidder, days: pd.DatetimeIndex, zones: list[str]
) -> pd.DataFrame:
    assert entry.path
    rows: list[dict[str, Any]] = []
    with progress.task(f"Bids of {entry.name}", len(days)) as advance:
        for paths, actual in backtest_paths(Run(entry.path), days=days):
            rows += bid_profits(bidder, paths, actual, zones)
            advance(1)
    return pd.DataFrame(rows)


def _tables(table: pd.DataFrame, count: int) -> list[Table]:
    names = {
        "schedule": "one schedule",
        "best": f"{counted(count, 'alternative')}, upper bound",
        "limits": "at the limit prices",
    }
    titles = {"days": "zone-days", "gap_closed": "gap closed (%)"}
    titles |= {f"{key}_share": f"{name} (%)" for key, name in names.items()}
    titles |= {
        key: f"{name} (EUR)" for key, name in {**names, "perfect": "perfect foresight"}.items()
    }
    is_all = table["zone"] == "all"
    by_zone = table[~is_all].sort_values("zone", kind="stable").drop(columns=list(names))
    best = Best(highest=[f"{key}_share" for key in names], within=["zone"])
    return [
        Table(
            table[is_all].drop(columns="zone"),
            "All zones",
            "bids",
            _NUMBERS,
            titles,
            best=Best(highest=best.highest),
        ),
        Table(by_zone, "By zone", "bids_by_zone", _NUMBERS, titles, best=best),
    ]
