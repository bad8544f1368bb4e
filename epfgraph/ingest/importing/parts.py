"""The tables of one file, each read by itself: the sheets of a workbook, and their blocks."""

import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from epfgraph.common.errors import DataError
from epfgraph.ingest.importing.files import File
from epfgraph.ingest.importing.reader import readers
from epfgraph.ingest.series import Item, RawSeries
from epfgraph.ingest.tabular.delimited import check_last_block, may_hold_blocks, read_grid
from epfgraph.ingest.tabular.html_table import is_html_table, read_html
from epfgraph.ingest.tabular.selection import Selection, alternatives, choices


def chosen_sheets(files: list[File], selection: Selection) -> list[File]:
    """A file that is no workbook is read as it is."""
    if selection.sheet is None or not files[0].sheet:
        return files
    wanted = selection.sheet.strip().casefold()
    found = [file for file in files if file.sheet.strip().casefold() == wanted]
    if not found:
        raise DataError(
            f"{files[0].whole_name} has no sheet {selection.sheet!r} with values. "
            f"Give {choices('--sheet', (file.sheet for file in files))}."
        )
    return found


def parts_of(file: File, selection: Selection) -> list[File]:
    """A file for each table within the chosen rows."""
    own = next((r for r in readers() if r.rank < 2 and r.recognises(file)), None)
    if own and (selection.rows or selection.where):
        raise DataError(
            f"{file.name} is read as a whole, as {own.source} writes it. Leave out --rows and "
            "--where."
        )
    grid = file.grid or (read_html(file.text) if not own and is_html_table(file.head) else None)
    if not own and file.is_delimited and (selection.rows or may_hold_blocks(file.text)):
        grid = read_grid(file.name, file.text)
    if grid is None:
        if selection.rows and (table := file.table) is not None:
            first, last = selection.rows
            return [replace(file, cells=table.take((table.lines >= first) & (table.lines <= last)))]
        return [file]
    chosen = grid.between(*selection.rows) if selection.rows else grid
    if selection.rows and not chosen.rows and not file.sheet:
        raise DataError(f"{file.name} has nothing in those rows. Give --rows 1:{grid.lines[-1]}.")
    blocks = chosen.blocks()
    if blocks == [grid] or (len(blocks) > 1 and not selection.rows and _is_known_whole(file)):
        return [file]
    if file.is_delimited and blocks[-1].lines[-1] == grid.lines[-1]:
        check_last_block(file.name, file.text, blocks[-1])
    return [replace(file, content=b"", grid=block, is_block=len(blocks) > 1) for block in blocks]


def _is_known_whole(file: File) -> bool:
    with suppress(DataError):
        return any(reader.recognises(file) for reader in readers() if reader.rank == 2)
    return False


def check_agreement(found: Mapping[File, Sequence[Item]]) -> None:
    """Tables of one file that differ on a value are about different things."""
    by_series: dict[tuple[str, str], list[tuple[File, RawSeries]]] = defaultdict(list)
    for part, items in found.items():
        for item in items:
            if isinstance(item, RawSeries) and item.issued is None:
                by_series[item.variable, item.column].append((part, item))
    for (variable, column), rivals in by_series.items():
        if len({part for part, _ in rivals}) < 2:
            continue
        values = pd.concat(
            [pd.Series(one.values, [one.times, one.lengths()]) for _, one in rivals],
            keys=range(len(rivals)),
        )
        by_time = values.groupby(level=[1, 2])
        differ = ~np.isclose(by_time.transform("min"), by_time.transform("max"), atol=1e-3)
        if differ.any():
            involved = [rivals[i] for i in values[differ].index.unique(0)]
            raise DataError(
                f"{involved[0][0].whole_name} has several tables that would be the {variable} of "
                f"{column} at the same times. Pick the one that is: {_choices(involved)}."
            )


def _choices(rivals: list[tuple[File, RawSeries]]) -> str:
    are_beside = len({part.place for part, _ in rivals}) == 1
    options = []
    for part, series in rivals:
        flags = [
            f"--sheet {shlex.quote(part.sheet)}" if part.sheet else "",
            f"--rows {part.span}" if part.is_block else "",
            f"--column {shlex.quote(series.read_as.label)}" if are_beside else "",
            f"({part.table.title[:60]})" if part.table is not None and part.table.title else "",
        ]
        options.append(" ".join(filter(None, flags)))
    return alternatives(options)
