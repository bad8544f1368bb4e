"""Forecasts of another tool: in the columns of `forecasts.parquet`, of a package or a service."""

import json
import logging
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.common.errors import DataError
from epfgraph.data.checks import zone_name
from epfgraph.evaluation.comparison import Entry
from epfgraph.evaluation.forecast_units import Unsaid
from epfgraph.evaluation.metrics import quantile_levels
from epfgraph.evaluation.package_layouts import is_package_layout, model_tables, zones_of
from epfgraph.ingest.importing.files import File, read_bytes, unpack
from epfgraph.ingest.recognising.areas import areas_in
from epfgraph.ingest.tabular.binary import read_arrow, read_parquet
from epfgraph.ingest.tabular.delimited import read_delimited
from epfgraph.ingest.tabular.instants import instants
from epfgraph.ingest.tabular.issue_times import issue_times
from epfgraph.ingest.tabular.numbers import is_text, read_numbers
from epfgraph.ingest.tabular.raw_table import RawTable, Spelling, distinct
from epfgraph.ingest.tabular.reshape import with_time_columns
from epfgraph.ingest.tabular.selection import choices
from epfgraph.ingest.tabular.stamps import Stamps, read_stamps
from epfgraph.ingest.tabular.text import squashed
from epfgraph.ingest.tabular.time_columns import TimeColumns

log = logging.getLogger(__name__)

_NUMBERS = r"(forecast|actual|q\d\d)(?:[a-z]{0,7}[mk]wh|eur)?"
_LAYOUT = "It needs the columns time, zone and forecast, and may have actual and q05 to q95."


def read_forecast_file(
    file: Path,
    spelling: Spelling | None = None,
    zones: Sequence[str] = (),
    unsaid: Unsaid | None = None,
) -> list[Entry]:
    """An entry for each model in the file. `zones` have prices, for a file that names none."""
    content, name, labels = read_bytes(file, _LAYOUT), str(file), {}
    if content.startswith(b"PAR1") or file.suffix.lower() == ".parquet":
        cells, labels = read_parquet(name, content), _labels(name, content)
    elif len(members := list(unpack(File(name, content)))) == 1:
        cells = members[0].table or read_delimited(name, members[0].text)
    else:
        raise DataError(f"{file} holds {len(members)} tables. Give each as a file of its own.")
    try:
        is_own = "information" in labels  # so it is in EUR/MWh, whatever the flags say of others
        unsaid = Unsaid() if is_own or unsaid is None else unsaid
        tables = _tables(cells, spelling or Spelling(), zones, unsaid)
    except DataError as error:  # `report` has the same options for spelling as `import`
        raise DataError(str(error).replace("`import --", "`--")) from None
    labels = _stated(cells) | labels
    information = labels.get("information")
    return [
        Entry(
            model or file.stem,
            forecasts,
            file,
            information=information if isinstance(information, str) else None,
            simulated=labels.get("simulated") is True,
        )
        for model, forecasts in tables.items()
    ]


def _tables(
    cells: RawTable, spelling: Spelling, zones: Sequence[str], unsaid: Unsaid
) -> dict[str, pd.DataFrame]:
    cells, times = with_time_columns(cells)
    if cells.find("zone") is None and times is not None and is_package_layout(cells):
        tables = model_tables(cells, times, spelling, zones, unsaid)
    else:
        tables = {"": _forecasts(cells, times, spelling, zones, unsaid)}
    return {model: _checked(cells, times, table) for model, table in tables.items()}


def _labels(name: str, content: bytes) -> dict[str, Any]:
    """The `attrs` that pandas keeps in a Parquet file, where epfgraph notes a table's origin."""
    stored = (read_arrow(name, content).schema.metadata or {}).get(b"PANDAS_ATTRS", b"{}")
    try:
        return dict(json.loads(stored))
    except (ValueError, TypeError):
        return {}


def _stated(cells: RawTable) -> dict[str, Any]:
    """The optional columns `information` and `simulated`."""
    information, simulated = (
        [] if (column := cells.find(name)) is None else distinct(cells.text(column))[1]
        for name in ("information", "simulated")
    )
    return {
        "information": " and ".join(sorted(filter(None, information))) or None,
        "simulated": any(cell.lower() in ("true", "1") for cell in simulated),
    }


def _forecasts(
    cells: RawTable,
    times: TimeColumns | None,
    spelling: Spelling,
    known: Sequence[str],
    unsaid: Unsaid,
) -> pd.DataFrame:
    if times is None:
        raise DataError(f"{cells.name} has no rows with a time such as 2024-01-31 13:00+01:00.")
    stamps = read_stamps(cells, times, spelling)
    cells, number_columns = stamps.table, _number_columns(cells)
    is_unnamed = "forecast" not in number_columns
    if is_unnamed or (unsaid.column and cells.find(re.escape(squashed(unsaid.column))) is not None):
        others = {*times.all, *(() if unsaid.column else number_columns.values())}
        number_columns["forecast"] = _forecast_column(cells, others, unsaid.column)
    forecast = number_columns["forecast"]
    numbers = {
        name: read_numbers(cells, column, spelling, price=True)
        * unsaid.factor(cells, [column, forecast], needs_unit=is_unnamed)
        for name, column in number_columns.items()
    }
    filled = ~np.isnan(numbers["forecast"])
    if (zone_column := cells.find("zone")) is None:
        named = areas_in(cells.label(forecast)).areas
        zones = zones_of(cells, known, named[0] if len(named) == 1 else unsaid.zone)
    else:
        positions, spellings = distinct(cells.text(zone_column))
        zones = np.array([zone_name(cells.name, text) for text in spellings], object)[positions]
        cells.refuse(filled & (zones == ""), zone_column, "is no zone. Name one in each row.")
    starts = instants(stamps, spelling, filled, groups=pd.factorize(zones)[0])
    table = pd.DataFrame(
        {
            "time": pd.DatetimeIndex(starts, tz="UTC"),
            "zone": zones,
            "actual": np.nan,
            "naive": np.nan,
        }
        | numbers
    )
    # Rows without a forecast stay, so that their prices count as missed.
    return table[~np.isnat(starts) & (zones != "") & ~_are_published(stamps, starts, spelling)]


def _forecast_column(cells: RawTable, others: set[int], chosen: str | None) -> int:
    """The column that was chosen, or else the only one with numbers."""
    columns = [
        c for c in cells.positions if c not in others and cells.label(c) and not is_text(cells, c)
    ]
    if not columns:
        raise DataError(f"{cells.name} has no column forecast. {_LAYOUT}")
    named = [c for c in columns if not chosen or squashed(chosen) == squashed(cells.label(c))]
    if len(named) != 1:
        options = choices("--column", map(cells.label, columns))
        raise DataError(f"{cells.name} has no column {chosen or 'forecast'}. Give {options}.")
    return named[0]


def _are_published(stamps: Stamps, starts: np.ndarray, spelling: Spelling) -> np.ndarray:
    """A service gives the auction's own prices as far as it knows them."""
    cells = stamps.table
    if (column := cells.find("knownuntil")) is None or not cells.has_values(column):
        return np.zeros(len(cells), dtype=bool)
    is_published = starts <= issue_times(stamps, column, spelling, np.ones(len(cells), dtype=bool))
    if is_published.all():
        raise DataError(
            f"{cells.name} holds published prices only, up to its {cells.label(column)}."
        )
    if count := int(is_published.sum()):
        log.warning(
            "%s: %d published prices are no forecasts, and are not scored.", cells.name, count
        )
    return is_published


def _checked(cells: RawTable, times: TimeColumns | None, table: pd.DataFrame) -> pd.DataFrame:
    table = table.drop_duplicates()
    if times is None or table["forecast"].isna().all():
        raise DataError(f"{cells.name} holds no forecast: that column is empty.")
    twice = table.duplicated(["time", "zone"], keep=False)
    table = table[~(twice & table["forecast"].isna())]
    if (again := table.duplicated(["time", "zone"])).any():
        problem = "comes twice for its zone, with other values. Keep one forecast to a file."
        raise cells.error(again.idxmax(), times.start, problem)
    _check_quantiles(cells.name, table)
    return table.reset_index(drop=True)


def _number_columns(cells: RawTable) -> dict[str, int]:
    matches = {
        column: match[1]
        for column in cells.positions
        for part in cells.headers[column]
        if (match := re.fullmatch(_NUMBERS, squashed(part)))
    }
    if twice := [name for name, count in Counter(matches.values()).items() if count > 1]:
        raise DataError(f"{cells.name} has the column {twice[0]} twice. Remove one.")
    for column in cells.positions:
        label = cells.label(column)
        is_level = re.fullmatch(r"(?i)q(0[1-9]|[1-9]\d)(?![\d.,]).*", cells.headers[column][0])
        if re.match(r"(?i)q_?\d", label) and not is_level:
            log.warning("%s: %r is not used. Quantiles are named q01 to q99.", cells.name, label)
            matches.pop(column, None)
    return {name: column for column, name in matches.items()}


def _check_quantiles(name: str, table: pd.DataFrame) -> None:
    steps = np.diff(table[list(quantile_levels(table.columns))].to_numpy(), axis=1)
    if crossing := int((steps < 0).any(axis=1).sum()):
        log.warning("%s: quantiles cross in %d row(s). They are scored as given.", name, crossing)
