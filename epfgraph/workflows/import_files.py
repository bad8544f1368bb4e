"""Read downloaded files into a dataset."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import field_validator

from epfgraph.common.errors import DataError, SettingsError, suggest
from epfgraph.common.wording import some
from epfgraph.data.checks import scope_of
from epfgraph.data.dataset import Dataset
from epfgraph.data.metadata import Metadata
from epfgraph.data.plausibility import describe as describe_findings
from epfgraph.data.variables import ORDERS, PRICE_FORECAST, VARIABLES, WIND_PARTS
from epfgraph.ingest.importing.currency import read_rates
from epfgraph.ingest.importing.declared import Declared
from epfgraph.ingest.importing.dispatch import describe, read_files
from epfgraph.ingest.importing.files import list_paths, open_path
from epfgraph.ingest.importing.reader import Hints
from epfgraph.ingest.merging.column import OnConflict
from epfgraph.ingest.merging.dataset import SeriesChange, merge
from epfgraph.ingest.merging.issues import merge_issues
from epfgraph.ingest.quality.misfits import misfits
from epfgraph.ingest.recognising.areas import site_in
from epfgraph.ingest.recognising.joint_zone import JOINT, may_be_exaa, split_joint_zone
from epfgraph.ingest.recognising.target import check_unit
from epfgraph.ingest.series import Orders, RawSeries, Skipped
from epfgraph.ingest.storage.folder import load_for_update, update_dataset
from epfgraph.ingest.tabular.dates import named_time_zone
from epfgraph.ingest.tabular.issue_times import issue_column
from epfgraph.ingest.tabular.raw_table import Spelling
from epfgraph.ingest.tabular.selection import Selection
from epfgraph.market.borders import split_edge
from epfgraph.market.zones import resolve_zone
from epfgraph.settings.options import Options

log = logging.getLogger(__name__)

_MOST_DOUBTS = 10


@dataclass(frozen=True)
class ImportResult:
    """What `import_files` returns."""

    files: dict[str, str]  # the layout of each file that gave values
    changes: list[SeriesChange]
    skipped: list[Skipped]
    series: list[RawSeries]  # as they were read


class _Choices(Options):
    """The arguments of `import_files` that can be checked before any file is read."""

    on_conflict: OnConflict
    date_order: Literal["dmy", "mdy"] | None
    decimal: Literal["point", "comma"] | None
    time_zone: str | None
    currency: str | None

    @field_validator("time_zone")
    @classmethod
    def _check_time_zone(cls, name: str | None) -> str | None:
        if name is not None and named_time_zone(name) is None:
            raise ValueError("give a time zone such as Europe/Brussels, UTC or UTC+1")
        return name

    @field_validator("currency")
    @classmethod
    def _check_currency(cls, code: str | None) -> str | None:
        if code is not None and not re.fullmatch("[A-Za-z]{3}", code):
            raise ValueError("give a code such as EUR or PLN")
        return code and code.upper()


def import_files(
    files: str | Path | Sequence[str | Path],
    into: str | Path,
    *,
    on_conflict: OnConflict = "replace",
    zone: str | None = None,
    variable: str | None = None,
    column: str | None = None,
    unit: str | None = None,
    sheet: str | None = None,
    rows: str | None = None,
    where: str | Sequence[str] | Mapping[str, str] = (),
    available: str | None = None,
    hindsight: bool = False,
    time_zone: str | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    currency: str | None = None,
    rates: Sequence[str | Path] = (),
    split_de_at_lu: bool = False,
    dry_run: bool = False,
) -> ImportResult:
    """Merge files, folders and archives into a dataset: all of them, or on an error none.

    Args:
        files: What to read.
        into: The dataset's folder, old or new.
        on_conflict: What to do where a stored value differs.
        zone: The zone, border or site, for a file that does not say.
        variable: The table, likewise.
        column: The one column of the file to read.
        unit: Of values that name none, such as "ct/kWh", "GW" or "km/h".
        sheet: The one sheet of a workbook to read.
        rows: The lines to read, as "FIRST:LAST", counted from 1.
        where: What rows must have, as "COLUMN=VALUE" or by column.
        available: When these values of `variable` are known, such as "D-1 07:00".
        hindsight: Whether they were made afterwards, as reanalysis weather is.
        time_zone: Of times that have none.
        date_order: Of dates that could be read either way.
        decimal: The decimal mark of numbers that could be read either way.
        currency: Of prices that name none.
        rates: Files of exchange rates, for prices that are not in euros.
        split_de_at_lu: Whether the zone that was one until 2018 serves DE_LU and AT.
        dry_run: Give the same result, and write nothing.

    Returns:
        Each file's layout, the series that were read, what changed and what was skipped.
    """
    choices = _Choices.parse(
        {
            "on_conflict": on_conflict,
            "date_order": date_order,
            "decimal": decimal,
            "time_zone": time_zone,
            "currency": currency,
        }
    )
    selection = Selection.parse(sheet, rows, where)
    if unit is not None:
        check_unit(unit)
    folder = Path(into).expanduser()
    before = load_for_update(folder)
    paths = list_paths([files] if isinstance(files, str | Path) else files, leave_out=folder)
    _check_declaration(before, variable, available, paths)
    spelling = Spelling(time_zone, date_order, decimal)
    is_declared = variable in before.metadata.availability
    zone = zone and _zone_or_edge(zone, before)
    hints = Hints(
        zone, variable, column, choices.currency, spelling, is_declared, unit, hindsight, selection
    )
    reading = read_files(paths, hints, read_rates(rates, spelling))
    if not reading.values:
        found = list(describe(reading.skipped)) or ["No files were found."]
        raise DataError("\n".join(["Nothing can be imported.", *found]))
    values = _with_joint_zone(reading.values, split_de_at_lu)
    declared = Declared(variable, available, hindsight)
    values = [declared.applied(v, before) if isinstance(v, RawSeries) else v for v in values]
    _warn_of_doubts(values, hints)
    issues = [v for v in values if isinstance(v, RawSeries) and v.issued is not None]
    plain = [v for v in values if not isinstance(v, RawSeries) or v.issued is None]
    _check_issues(issues, declared, before)

    changes: list[SeriesChange] = []
    doubts: list[str] = []

    def merged(stored: Dataset) -> Dataset:
        dataset, changes[:] = merge(stored, plain, on_conflict)
        with np.errstate(over="ignore", invalid="ignore"):  # an absurd value fits nothing
            doubts[:] = misfits(stored, dataset, changes)
        dataset, issued = merge_issues(dataset, issues, on_conflict)
        changes.extend(issued)
        for name in {item.variable for item in values if isinstance(item, RawSeries)}:
            # This refuses a table that mixes zones with other columns.
            scope_of(name, dataset.columns.get(name, ()), dataset.tables.get("price", ()))
        doubts[:0] = _distrusted(dataset, changes)
        return dataset

    if dry_run or on_conflict == "error":  # fail before the folder is so much as made
        merged(before)
    if not dry_run:
        update_dataset(folder, merged)
    for doubt in doubts[:_MOST_DOUBTS]:
        log.warning("%s", doubt)
    if len(doubts) > _MOST_DOUBTS:
        log.warning("So it is with %d more series.", len(doubts) - _MOST_DOUBTS)
    series = [item for item in values if isinstance(item, RawSeries)]
    return ImportResult(reading.layouts, changes, reading.skipped, series)


def _distrusted(dataset: Dataset, changes: Sequence[SeriesChange]) -> list[str]:
    days = {(change.variable, change.column): (change.first, change.last) for change in changes}
    return describe_findings(
        finding
        for finding in dataset.findings({variable for variable, _ in days})
        if (span := days.get((finding.variable, finding.column)))
        and span[0] <= finding.day.date() <= span[1]
    )


def _check_declaration(
    dataset: Dataset, variable: str | None, available: str | None, paths: list[Path]
) -> None:
    known = [*VARIABLES, *dataset.metadata.availability]
    if available is None and (variable is None or variable in known):
        return
    if available is None and not _state_issues(paths):
        assert variable
        if variable == PRICE_FORECAST or variable in dataset.issues:
            raise SettingsError(
                f"Say when these values of {variable} were out: in a column issued_at of each "
                "file, or as in --available 'D-1 07:00'."
            )
        raise SettingsError(
            f"Unknown variable {variable!r}. {suggest(variable, known)} For a table of your "
            "own, say when it is known, as in --available 'D-1 07:00'."
        )
    if not re.fullmatch(r"[a-z][a-z0-9_]*", variable or "") or variable in (ORDERS, "borders"):
        raise SettingsError("Name the table that is known then, as in --variable temperature.")
    if available is not None:
        Metadata.parse({"availability": {variable: available}})
    elif variable != PRICE_FORECAST and variable not in dataset.issues:
        log.warning("%s is none of the built-in tables, and becomes one of your own.", variable)


def _state_issues(paths: list[Path]) -> bool:
    tables = (file.table for path in paths for file in open_path(path))
    found = {issue_column(table) is not None for table in tables if table is not None}
    return found == {True}


def _check_issues(issues: list[RawSeries], declared: Declared, dataset: Dataset) -> None:
    if issues and declared.hindsight:
        raise SettingsError(
            f"{issues[0].origin.file} says when its values were issued, so they are not from "
            "hindsight. Leave out --hindsight, or remove the column."
        )
    if issues and declared.available:
        log.warning("--available is not used where a file says when its values were issued.")
    issued = {(series.variable, series.column) for series in issues}
    issued |= {(name, z) for name, rows in dataset.issues.items() for z in rows["zone"].unique()}
    for series in (one for one in issues if one.variable in WIND_PARTS):
        (other,) = set(WIND_PARTS) - {series.variable}
        if dataset.has_series(other, series.column) and (other, series.column) not in issued:
            log.warning(
                "The issues of %s of %s are not used until %s has issues too. If they are all of "
                "its wind, import them as wind_forecast.",
                *(series.variable, series.column, other),
            )


def _zone_or_edge(given: str, dataset: Dataset) -> str:
    if site := site_in(given):
        return site
    present = dataset.tables["price"].columns if "price" in dataset.tables else ()
    return ">".join(
        end if end in present else resolve_zone(end) for end in split_edge(given) if end
    )


def _with_joint_zone(values: list[RawSeries | Orders], split: bool) -> list[RawSeries | Orders]:
    if split:
        return [
            part
            for item in values
            for part in (split_joint_zone(item) if isinstance(item, RawSeries) else [item])
        ]
    if any(isinstance(item, RawSeries) and JOINT in item.column for item in values):
        log.info("%s is a zone of its own. With --split-de-at-lu it serves DE_LU and AT.", JOINT)
    return values


def _warn_of_doubts(values: list[RawSeries | Orders], hints: Hints) -> None:
    series = [item for item in values if isinstance(item, RawSeries)]
    if hints.zone and series and not any(hints.zone in item.column for item in series):
        log.warning("--zone %s is not used: the files name their own zones.", hints.zone)
    if hints.variable and series and not any(hints.variable == item.variable for item in series):
        log.warning("--variable %s is not used: the files name their own.", hints.variable)
    if hints.unit and series and not any(item.read_as.unit_source == "flag" for item in series):
        log.warning("--unit %s is not used: no values that it fits lack a unit.", hints.unit)
    assumed = [s for s in series if s.read_as.unit_source == "assumed" and s.read_as.unit]
    for unit in dict.fromkeys(item.read_as.unit for item in assumed):
        own = [item for item in assumed if item.read_as.unit == unit]
        log.info(
            "%s: it names no unit for %s, so %s is assumed. If that is wrong, give --unit.",
            *(some((s.origin.file for s in own), most=1), some(s.variable for s in own), unit),
        )
    if doubtful := next((item for item in series if may_be_exaa(item).any()), None):
        log.warning(
            "%s: prices of %s vary by quarter-hour before October 2025, as only EXAA's did. "
            "If they are EXAA's, they belong under --variable early_price.",
            *(doubtful.origin.file, doubtful.column),
        )
