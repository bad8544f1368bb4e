"""Files, read by whichever reader recognises them."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path

from epfgraph.common import progress
from epfgraph.common.errors import DataError
from epfgraph.common.wording import some
from epfgraph.data.metadata import Metadata
from epfgraph.data.variables import PRICE_FORECAST
from epfgraph.ingest.importing.currency import Rates, in_euros
from epfgraph.ingest.importing.declared import as_in_dataset
from epfgraph.ingest.importing.files import File, open_path
from epfgraph.ingest.importing.parts import check_agreement, chosen_sheets, parts_of
from epfgraph.ingest.importing.reader import Hints, readers
from epfgraph.ingest.recognising.joint_zone import without_inner_flows
from epfgraph.ingest.series import Item, Orders, Origin, RawSeries, Skipped
from epfgraph.ingest.storage.folder import is_simulated, metadata_beside
from epfgraph.ingest.tabular.raw_table import RowError
from epfgraph.ingest.tabular.selection import choices

log = logging.getLogger(__name__)

_MOST_PROBLEMS = 10
_MANY_FILES = 20  # from so many on, progress is shown
_ROWS_WORTH_KEEPING = 23


@dataclass
class Reading:
    """All that the files of one import gave, and what was left out of them."""

    values: list[RawSeries | Orders] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    layouts: dict[str, str] = field(default_factory=dict)  # by file


def read_files(paths: Sequence[Path], hints: Hints, rates: Rates) -> Reading:
    """All files are tried, so that one error names every file that needs attention."""
    for folder in {path.parent for path in paths}:
        if is_simulated(folder):
            raise DataError(f"{folder} holds simulated data, which must not pass for real data.")
    reading, problems = Reading(), []
    for path in progress.track(paths, "Reading") if len(paths) >= _MANY_FILES else paths:
        try:
            for _, sheets in groupby(open_path(path), lambda file: file.whole_name):
                _add(_read_file(list(sheets), hints, rates), reading, metadata_beside(path))
        except DataError as error:
            problems.append(str(error))
        except MemoryError:
            problems.append(f"{path} does not fit in memory. Split it by year or by month.")
        if len(problems) == _MOST_PROBLEMS:
            break
    if problems:
        raise DataError("\n".join([*problems, "Nothing was imported."]))
    return reading


def describe(skipped: Sequence[Skipped]) -> Iterator[str]:
    """One line for each reason, with the files and the columns that it applies to."""
    for reason in dict.fromkeys(item.reason for item in skipped):
        found = [item for item in skipped if item.reason == reason]
        files = some((item.origin.file for item in found), most=1)
        names = some(item.what for item in found if item.what != "all")
        yield f"{files}{f' ({names})' if names else ''}: {reason.rstrip('.')}."


def _read_file(sheets: list[File], hints: Hints, rates: Rates) -> list[Item]:
    """A table that cannot be read is skipped, if another in the file gives values."""
    found: dict[File, list[Item]] = {}
    faults: dict[File, str] = {}
    for sheet in chosen_sheets(sheets, hints.selection):
        for part in parts_of(sheet, hints.selection):
            try:
                found[part] = _read_part(part, hints, rates)
            except DataError as error:
                faults[part] = _with_way_around(error, part, hints)
    items = [item for own in found.values() for item in own]
    if all(isinstance(item, Skipped) for item in items):
        questions = [item for item in items if isinstance(item, Skipped) and item.needs_flag]
        if problems := [*faults.values(), *describe(questions)]:
            raise DataError("\n".join(list(dict.fromkeys(problems))[:_MOST_PROBLEMS]))
    check_agreement(found)
    for part, fault in faults.items():
        log.warning("%s is left out, as it cannot be read.", part.place)
        reason = fault.removeprefix(part.name).lstrip(",: ")
        items.append(Skipped("all", reason, origin=Origin(file=part.place)))
    return items


def _read_part(file: File, hints: Hints, rates: Rates) -> list[Item]:
    if file.cells is None and file.grid is None and not file.content.strip():
        raise DataError(f"{file.name} is empty. Download it again, or remove it.")
    if hints.selection.where and file.table is not None:
        file = replace(file, cells=hints.selection.matching(file.table))
    reader = next((reader for reader in readers() if reader.recognises(file)), None)
    origin = Origin(reader.source if reader else "", file.modified, file.place)
    found = reader.read(file, hints) if reader else [Skipped("all", "not a known kind of file")]
    items = [part for item in found for part in _screened(replace(item, origin=origin), rates)]
    items = [i for i in dict.fromkeys(items) if not isinstance(i, RawSeries) or len(i.times)]
    return items or [Skipped("all", "it holds no values", origin=origin)]


def _with_way_around(error: DataError, part: File, hints: Hints) -> str:
    if (
        not isinstance(error, RowError)
        or error.rows_above < _ROWS_WORTH_KEEPING
        or "--" in str(error)
    ):
        return str(error)
    first = part.grid.lines[0] if part.grid else (hints.selection.rows or (1,))[0]
    sheet = f"{choices('--sheet', [part.sheet])} " if part.sheet else ""
    return f"{error} To read only the rows above it, give {sheet}--rows {first}:{error.line - 1}."


def _add(items: list[Item], reading: Reading, metadata: Metadata | None) -> None:
    for item in items:
        if isinstance(item, Skipped):
            reading.skipped.append(item)
            continue
        reading.values += (
            as_in_dataset(item, metadata) if metadata and isinstance(item, RawSeries) else [item]
        )
        reading.layouts[item.origin.file] = item.origin.source


def _screened(item: Item, rates: Rates) -> list[Item]:
    if not isinstance(item, RawSeries):
        return [item]
    is_price = item.variable.endswith(("price", PRICE_FORECAST))
    return in_euros(item, rates) if is_price else without_inner_flows(item)
