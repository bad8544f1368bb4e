"""Tables in Parquet files and Excel workbooks."""

import io
import re
import warnings
from datetime import datetime, time, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from epfgraph.common.errors import DataError
from epfgraph.ingest.tabular.blocks import Grid
from epfgraph.ingest.tabular.raw_table import RawTable, is_value

MAX_PARQUET_CELLS = 10**9
MAX_SHEET_CELLS = 10**8


def read_arrow(name: str, content: bytes) -> pa.Table:
    try:
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        if file.metadata.num_rows * file.metadata.num_columns > MAX_PARQUET_CELLS:
            raise DataError(f"{name} has more than {MAX_PARQUET_CELLS:,} cells. Split it.")
        return file.read()
    except (OSError, ValueError, pa.ArrowException) as error:
        raise DataError(f"{name} is cut short or damaged ({error}). Restore it.") from None


def read_parquet(name: str, content: bytes) -> RawTable:
    cells = read_arrow(name, content)
    flat = [i for i, field in enumerate(cells.schema) if not pa.types.is_nested(field.type)]
    headers = [(re.sub(r"__index_level_\d+__", "", cells.column_names[i]),) for i in flat]
    return RawTable(name, headers, [cells.column(i) for i in flat], np.arange(len(cells)) + 1)


def read_workbook(name: str, content: bytes) -> dict[str, Grid]:
    """Each visible sheet that has values, by its name."""
    import openpyxl  # slow to import

    sheets: dict[str, list[list[str]]] = {}
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # some writers state a wrong size
                    rows, cells = sheets.setdefault(sheet.title, []), 0
                    for row in sheet.iter_rows(values_only=True):
                        rows.append([as_text(cell) for cell in row])
                        if (cells := cells + len(row) + 1) > MAX_SHEET_CELLS:
                            raise ValueError(f"a sheet has more than {MAX_SHEET_CELLS:,} cells")
    except Exception as error:  # openpyxl lets the errors of its zip and XML parsers through
        raise DataError(f"{name} is not a readable workbook ({error}). Save it again.") from None
    return {
        title: Grid(rows, range(1, len(rows) + 1))
        for title, rows in sheets.items()
        if any(is_value(cell) for row in rows for cell in row)
    }


def as_text(cell: object) -> str:
    if isinstance(cell, datetime):  # stored as a fraction of a day, so a hair off the second
        return (cell + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(cell, timedelta):  # a clock that shows 24:00
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, time):
        return as_text(datetime.combine(datetime.min, cell))[11:]
    if isinstance(cell, float) and re.fullmatch(r"-?\d+\.\d{3}", repr(cell)):
        return f"{cell!r}0"  # so that it cannot be taken for thousands
    return "" if cell is None else str(cell)
