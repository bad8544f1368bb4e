"""The user's quotes for the mean price of delivery days."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from epfgraph.common.errors import DataError, SettingsError
from epfgraph.ingest.importing.files import open_path
from epfgraph.ingest.tabular.numbers import read_numbers
from epfgraph.ingest.tabular.raw_table import RawTable, Spelling
from epfgraph.ingest.tabular.stamps import read_stamps
from epfgraph.ingest.tabular.text import plain
from epfgraph.ingest.tabular.time_columns import find_time_columns
from epfgraph.market.calendar import delivery_days
from epfgraph.market.zones import resolve_zone

log = logging.getLogger(__name__)

_LAYOUTS = "Give the columns day, zone and quote, or day and one column for each zone."
_QUOTE = r"(quotes?|price|base|baseload)(eur)?(per)?(mwh)?"
_EURO_UNIT = r"(?i)[\s\[(]*(EUR|€)\s*/\s*MWh[\])]?$"


def read_quotes(file: str | Path, zones: Sequence[str]) -> pd.DataFrame:
    r"""Read the quotes for `paper_trade`.

    Args:
        file: A text table, a workbook or Parquet. It has the columns `day`, `zone` and `quote`, or
            `day` and one column for each zone.
        zones: The zones to read.

    Returns:
        EUR/MWh by delivery day, with a column for each of `zones` that has any quote.

    Examples:
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     file = Path(folder) / "quotes.csv"
        ...     _ = file.write_text("day,FR\n2024-12-02,112.50\n2024-12-03,131.00\n")
        ...     read_quotes(file, ["BE", "FR"]).to_dict("list")
        {'FR': [112.5, 131.0]}
    """
    try:
        return _read(file, zones)
    except DataError as error:  # the flags of `import` are no remedy here
        remedy = "Write days like 2024-07-01 and quotes like 61.50."
        raise DataError(re.sub(r"Say which with `import.*", remedy, str(error))) from None


def _read(file: str | Path, zones: Sequence[str]) -> pd.DataFrame:
    spelling = Spelling()
    tables = (opened.table for opened in open_path(Path(file).expanduser()))
    dated = ((t, columns) for t in tables if t is not None and (columns := find_time_columns(t)))
    if (found := next(dated, None)) is None:
        raise DataError(f"{file} has no rows with a day, such as 2024-07-01. {_LAYOUTS}")
    stamps = read_stamps(*found, spelling)
    table = stamps.table
    days = pd.DatetimeIndex(stamps.wall).as_unit("us")
    # An instant with an offset is the start of its day, which in UTC is the evening before.
    instants = (days - pd.to_timedelta(np.nan_to_num(stamps.offset), "s")).tz_localize("UTC")
    is_date = np.isnan(stamps.offset) | (days == days.normalize())
    days = days.normalize().where(is_date, delivery_days(instants))

    parts = [
        pd.DataFrame(
            {"day": days, "zone": names, "quote": read_numbers(table, column, spelling, price=True)}
        ).assign(line=table.lines)
        for column, names in _quote_columns(table, stamps.columns.all, zones).items()
    ]
    if not parts or (rows := pd.concat(parts).dropna()).empty:
        raise DataError(f"{table.name} has no quotes for {', '.join(zones)}. {_LAYOUTS}")
    rows = rows.drop_duplicates(["day", "zone", "quote"])
    for row in rows[rows.duplicated(["day", "zone"])].itertuples():
        raise DataError(
            f"{table.name}, line {row.line}: a second quote for {row.zone} on {row.day:%Y-%m-%d}. "
            "Keep one for each zone and delivery day."
        )
    return rows.pivot(index="day", columns="zone", values="quote")


def _quote_columns(
    table: RawTable, times: set[int], zones: Sequence[str]
) -> dict[int, str | list[str | None]]:
    """The columns that hold quotes, each with its zone, or with the zone of each row."""
    zone_column, quote = table.find("(bidding)?(zone|area)|market"), table.find(_QUOTE)
    if zone_column is not None and quote is not None:
        names = table.text(zone_column).to_pylist()
        codes = _codes(table, names, zones)
        return {quote: [codes.get(name) for name in names]}
    headers = {c: table.headers[c][0] for c in table.positions if c not in times}
    if quote is not None and len(zones) == 1 and len(headers) == 1:
        return {quote: zones[0]}
    codes = _codes(table, list(headers.values()), zones)
    return {column: codes[name] for column, name in headers.items() if name in codes}


def _codes(table: RawTable, names: Sequence[str], zones: Sequence[str]) -> dict[str, str]:
    codes, others = {}, []
    for name in dict.fromkeys(filter(None, names)):
        try:
            codes[name] = resolve_zone(re.sub(_EURO_UNIT, "", plain(name)), zones)
        except SettingsError:
            others.append(name)
    if others and codes:
        log.warning("%s: no zone with forecasts, so not used: %s.", table.name, ", ".join(others))
    return codes
