"""Forecasts as epftoolbox and Nixtla's packages write them: a column for each model."""

import logging
import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from epfgraph.common.errors import DataError
from epfgraph.evaluation.forecast_units import Unsaid
from epfgraph.evaluation.metrics import quantile_column
from epfgraph.ingest.recognising.areas import areas_in
from epfgraph.ingest.tabular.instants import instants
from epfgraph.ingest.tabular.numbers import is_text, read_numbers
from epfgraph.ingest.tabular.raw_table import RawTable, Spelling, distinct
from epfgraph.ingest.tabular.selection import choices
from epfgraph.ingest.tabular.stamps import Stamps, read_stamps
from epfgraph.ingest.tabular.time_columns import TimeColumns
from epfgraph.market.calendar import wall_clock
from epfgraph.market.zones import find_zone, resolve_zone, zones_of_country

log = logging.getLogger(__name__)

_ACTUAL = "realprices?|y|actual"
_BAND = re.compile(r"(.+?)-(?:(lo|hi)-(\d+(?:\.\d+)?)|median)")  # NHITS-lo-80


def is_package_layout(cells: RawTable) -> bool:
    is_nixtla = None not in (cells.find("uniqueid"), cells.find("ds"))
    return is_nixtla or cells.find("realprices?") is not None or _is_by_day(cells)


def model_tables(
    cells: RawTable, times: TimeColumns, spelling: Spelling, zones: Sequence[str], unsaid: Unsaid
) -> dict[str, pd.DataFrame]:
    """By model, or under "" where the file names none. `zones` are those that have prices."""
    stamps = read_stamps(cells, times, spelling)
    cells, actual = stamps.table, cells.find(_ACTUAL)

    def prices_in(column: int) -> np.ndarray:
        return read_numbers(cells, column, spelling, price=True) * unsaid.factor(cells, [column])

    shared = {"zone": zones_of(cells, zones, unsaid.zone), "actual": np.nan, "naive": np.nan}
    if actual is not None:
        shared["actual"] = prices_in(actual)
    models = _models(cells, {*times.all, actual, cells.find("uniqueid"), cells.find("index")})
    if not models:
        raise DataError(f"{cells.name} has no column of forecasts beside the prices. Add one.")
    cutoffs = _cutoffs(stamps, spelling)
    groups = pd.MultiIndex.from_arrays([shared["zone"], cutoffs]).factorize()[0]
    starts = instants(stamps, spelling, np.ones(len(cells), dtype=bool), groups)
    common = pd.DataFrame({"time": pd.DatetimeIndex(starts, tz="UTC")} | shared)
    rows = _day_ahead_rows(cells.name, common, stamps.wall, cutoffs)
    tables = {}
    for model, columns in models.items():
        numbers = {name: prices_in(column) for name, column in columns.items()}
        table = common.assign(**numbers).loc[rows]
        tables[model] = _unfolded(table) if np.isnan(stamps.offset).all() else table
    return tables


def _is_by_day(cells: RawTable) -> bool:
    """epftoolbox's row for each day, once it has a row for each hour."""
    labels = [cells.label(column) for column in cells.positions]
    return labels[1:] == ["hour", "value"]


def _models(cells: RawTable, others: set[int | None]) -> dict[str, dict[str, int]]:
    """For each model, its columns by their names in `forecasts.parquet`."""
    models: dict[str, dict[str, int]] = {}
    for column in cells.positions:
        label = cells.label(column)
        if column in others or not label or is_text(cells, column):
            continue
        model, name = "" if _is_by_day(cells) else label, "forecast"
        if band := _BAND.fullmatch(label):
            percent = 50 + float(band[3] or 0) / (2 if band[2] == "hi" else -2)
            if percent % 1 or not 0 < percent < 100:
                log.warning("%s: %r is not used: it is no whole percentile.", cells.name, label)
                continue
            model, name = band[1], quantile_column(percent / 100)
        if name in models.setdefault(model, {}):
            raise DataError(f"{cells.name} has the column {label} twice. Remove one.")
        models[model][name] = column
    points = {m: found.get("forecast", found.get("q50")) for m, found in models.items()}
    return {m: models[m] | {"forecast": c} for m, c in points.items() if c is not None}


def zones_of(cells: RawTable, known: Sequence[str], given: str | None) -> np.ndarray:
    """From `unique_id`, else the `given` one, that in the file's name, or the only one there is."""
    positions, names = np.zeros(len(cells), dtype=np.int64), [""]
    if (column := cells.find("uniqueid")) is not None:
        positions, names = distinct(cells.text(column))
    if len(names) == 1 and not _zone(names[0], known):
        stem = re.sub(r"(?<=_dat)(?=[A-Z])", "_", PurePath(cells.name).stem)
        in_name = [*areas_in(stem, strict=True).areas, *re.findall(r"[^\W_]+", stem)]
        found = [zone for name in in_name if name.isupper() and (zone := _zone(name, known))]
        found = [_zone(given, known) or resolve_zone(given)] if given else found
        if not found and len(known) != 1:
            options = choices("--zone", known) if known else "one, as in --zone FR"
            raise DataError(f"{cells.name} names no zone. Give {options}.")
        names = [*found, *known][:1]
    return np.array([_zone(name, known) or name for name in names], dtype=object)[positions]


def _zone(name: str, known: Sequence[str]) -> str | None:
    """The benchmark's DE is whichever German zone has prices."""
    if name in known or name in ("NP", "PJM"):
        return name
    if name == "DE":
        return next((zone for zone in zones_of_country(name) if zone in known), "DE_AT_LU")
    return find_zone(name)


def _cutoffs(stamps: Stamps, spelling: Spelling) -> np.ndarray:
    """The last time that each forecast saw; the day before where the file does not say."""
    if (column := stamps.table.find("cutoff")) is None:
        return (stamps.wall.astype("datetime64[D]") - 1).astype(stamps.wall.dtype)
    found = read_stamps(stamps.table, TimeColumns(column), spelling)
    if len(found.wall) < len(stamps.wall):
        raise stamps.table.error(len(found.wall), column, "is not a time. Correct it.")
    return found.wall


def _day_ahead_rows(
    name: str, common: pd.DataFrame, wall: np.ndarray, cutoffs: np.ndarray
) -> pd.Index:
    """Of overlapping windows, the last that began before the delivery day."""
    real = common["time"].notna().to_numpy()
    into_day = wall_clock(common["time"]) - wall_clock(common["time"]).normalize()
    ahead = cutoffs < wall - into_day.to_numpy()
    ranked = common.assign(ahead=ahead, cutoff=cutoffs)[real].sort_values(["ahead", "cutoff"])
    best = ranked.groupby(["time", "zone"])["cutoff"].transform("last")
    chosen = ranked[ranked["cutoff"] == best].sort_index()
    if within := int((~chosen["ahead"]).sum()):
        log.warning(
            "%s: %s forecasts have a cutoff within their delivery day. They saw prices of their "
            "own auction, and are no day-ahead forecasts.",
            *(name, f"{within:,}"),
        )
    return chosen.index


def _unfolded(table: pd.DataFrame) -> pd.DataFrame:
    """These packages' days have 24 hours: autumn's one forecast stands for both passes."""
    later = table.assign(time=table["time"] + pd.Timedelta(hours=1), actual=np.nan)
    repeated = later[wall_clock(later["time"]) == wall_clock(table["time"])]
    there = pd.MultiIndex.from_frame(table[["time", "zone"]])
    added = repeated[~pd.MultiIndex.from_frame(repeated[["time", "zone"]]).isin(there)]
    return pd.concat([table, added]) if len(added) else table
