"""A dataset on disk: a folder with one Parquet or CSV file for each variable."""

import logging
from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow as pa
import yaml

from epfgraph.common.errors import DataError, SettingsError, suggest
from epfgraph.common.files import replacing, write_text
from epfgraph.data.checks import checked_table, zone_name
from epfgraph.data.dataset import Dataset
from epfgraph.data.metadata import FORMAT_VERSION, Metadata
from epfgraph.data.variables import ORDERS, VARIABLES
from epfgraph.market.borders import Edge

log = logging.getLogger(__name__)

METADATA_FILE = "dataset.yaml"
BORDERS_FILE = "borders.csv"


def load_dataset(path: str | Path) -> Dataset:
    folder = Path(path).expanduser()
    if not folder.is_dir():
        problem = "is a file" if folder.exists() else "does not exist"
        raise DataError(
            f"The dataset {folder} {problem}. Give a folder that holds price.parquet or "
            "price.csv; `epfgraph import` makes one."
        )
    metadata = _read_metadata(folder / METADATA_FILE)
    files = _table_files(folder, metadata)
    orders = _read_file(files.pop(ORDERS)) if ORDERS in files else None
    borders = folder / BORDERS_FILE
    return Dataset(
        tables={name: _read_table(name, file) for name, file in files.items()},
        borders=_read_borders(borders) if borders.exists() else None,
        metadata=metadata,
        orders=orders,
        name=folder.resolve().name,
    )


def save_dataset(dataset: Dataset, path: str | Path) -> None:
    folder = Path(path).expanduser()
    tables = dict(dataset.tables)
    if dataset.orders is not None:
        tables[ORDERS] = dataset.orders
    for name, table in tables.items():
        with replacing(folder / f"{name}.parquet") as scratch:
            table.to_parquet(scratch, index=name != ORDERS)
    if dataset.borders is not None:
        rows = [(e.sender, e.receiver, e.nominal_mw, e.since, e.until) for e in dataset.borders]
        borders = pd.DataFrame(rows, columns=["from", "to", "nominal_mw", "since", "until"])
        write_text(folder / BORDERS_FILE, borders.to_csv(index=False))
    content = dataset.metadata.model_dump(exclude_none=True)
    write_text(folder / METADATA_FILE, yaml.safe_dump(content, sort_keys=False))


def _table_files(folder: Path, metadata: Metadata) -> dict[str, Path]:
    wanted = {*VARIABLES, ORDERS, *metadata.availability}
    files: dict[str, Path] = {}
    for file in sorted(folder.iterdir()):
        if file.suffix not in (".parquet", ".csv") or file.name.startswith((".", BORDERS_FILE)):
            continue
        if file.stem not in wanted:
            log.warning(
                "%s is not used. To use it, say in %s when it is known, such as "
                "`availability: {%s: D-1 07:00}`.",
                *(file, METADATA_FILE, file.stem),
            )
        elif files.setdefault(file.stem, file) != file:
            raise DataError(f"{folder} holds {file.stem} as CSV and as Parquet. Remove one.")
    for name in metadata.availability.keys() - files.keys() - VARIABLES.keys():
        raise DataError(
            f"{folder / METADATA_FILE} declares a table {name!r} that is not there. "
            f"{suggest(name, [*files, *VARIABLES])}"
        )
    return files


def _read_file(file: Path) -> pd.DataFrame:
    try:
        table = pd.read_parquet(file) if file.suffix == ".parquet" else pd.read_csv(file)
        if file.suffix == ".csv" and "time" in table:
            table["time"] = pd.to_datetime(table["time"], utc=True)
    except (OSError, ValueError, pa.ArrowException) as error:
        raise DataError(f"{file} is damaged or unreadable ({error}). Restore it.") from error
    return table


def _read_table(name: str, file: Path) -> pd.DataFrame:
    table = _read_file(file)
    try:
        return checked_table(name, table.set_index("time") if "time" in table else table)
    except DataError as error:
        raise DataError(f"{file}: {error}") from None


def _read_borders(file: Path) -> tuple[Edge, ...]:
    def day(value: object) -> date | None:
        return None if pd.isna(value) else date.fromisoformat(str(value))

    try:
        return tuple(
            Edge(
                zone_name(str(file), row["from"]),
                zone_name(str(file), row["to"]),
                float(row["nominal_mw"]),
                day(row.get("since")),
                day(row.get("until")),
            )
            for row in _read_file(file).to_dict("records")
        )
    except (KeyError, ValueError) as error:
        raise DataError(f"{file} needs the columns from, to and nominal_mw ({error}).") from None


def _read_metadata(file: Path) -> Metadata:
    if not file.exists():
        return Metadata()
    try:
        content = yaml.safe_load(file.read_bytes()) or {}
        if not isinstance(content, dict):
            raise DataError(f"{file} must hold keys and values, such as `format_version: 1`.")
        version = content.get("format_version", FORMAT_VERSION)
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise DataError(f"{file} has format {version}, which needs a newer epfgraph.")
        return Metadata.parse(content)
    except (yaml.YAMLError, ValueError, SettingsError) as error:
        raise DataError(f"{file}: {error}") from None
