"""What a dataset covers, and which of its values are suspect."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from epfgraph.common.errors import DataError
from epfgraph.data.dataset import Dataset
from epfgraph.ingest.quality import values
from epfgraph.ingest.quality.coverage import (
    Coverage,
    IssueCoverage,
    coverage_of,
    gaps,
    issue_coverage,
    short_series,
)
from epfgraph.ingest.quality.hourly import Finding, hourly_series
from epfgraph.ingest.storage.folder import as_dataset

_CHECKS = (
    short_series,
    gaps,
    values.clock_changes,
    values.solar_timing,
    values.level_shifts,
    values.redrawn_zones,
)


@dataclass(frozen=True)
class Inspection:
    """What `inspect_dataset` returns."""

    dataset: Dataset
    first: date  # the delivery days with prices, or without any, with other values
    last: date
    coverage: list[Coverage]
    findings: list[Finding]  # by kind, the largest first
    issues: list[IssueCoverage]


def inspect_dataset(dataset: Dataset | str | Path) -> Inspection:
    """Look a dataset over. Nothing is changed.

    Args:
        dataset: A dataset or its folder. One without prices will do.
    """
    dataset = as_dataset(dataset)
    series = list(hourly_series(dataset))
    issues = list(issue_coverage(dataset))
    if not series and not issues:
        raise DataError(f"{dataset.name} holds no series. Add some with `epfgraph import`.")
    dated = [one for one in series if one.variable == "price"] or series
    days = pd.DatetimeIndex([one.days[end] for one in dated for end in (0, -1)])
    if not series:
        days = pd.DatetimeIndex([day for one in issues for day in (one.first, one.last)])
    findings = [*values.mistaken_series(dataset), *values.implausible_values(dataset)]
    findings += [finding for check in _CHECKS for one in series for finding in check(one)]
    kinds = list(dict.fromkeys(finding.kind for finding in findings))
    findings.sort(key=lambda finding: (kinds.index(finding.kind), -finding.size))
    coverage = [coverage_of(one, days.min(), days.max()) for one in series]
    return Inspection(dataset, days.min().date(), days.max().date(), coverage, findings, issues)
