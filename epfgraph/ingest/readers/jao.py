"""Replies of JAO's publication tool, also when they were saved as files."""

import json
import re
from collections.abc import Iterator
from pathlib import PurePath

import numpy as np
import pandas as pd

from epfgraph.data.mistaken import MISTAKE
from epfgraph.ingest.importing.files import File
from epfgraph.ingest.importing.reader import Hints, Reader, check_times, whole_reply
from epfgraph.ingest.recognising.columns import read_columns
from epfgraph.ingest.recognising.meaning import Dialect
from epfgraph.ingest.series import Item, RawSeries, Skipped, utc_times
from epfgraph.ingest.tabular.text import squashed
from epfgraph.market.borders import edge_name, european_edges
from epfgraph.market.zones import NORDIC, find_zone

LIMITS = {"min": "net_position_min", "max": "net_position_max"}

_TIME = "dateTimeUtc"
_NO_BORDER = "a virtual hub, or zones that share no border"
_FAR_APART = "border_AT_BE"  # only Core's maximum exchanges have pairs that are not neighbours
# Many of the tool's pages have the same fields, so the file's name has to tell them apart.
_OTHER_PAGES = {
    "shadow": "capacities of the fallback auction, not of the coupled one",
    "intraday|idcc|lta|ltn|scheduled|spread|income|refprog": "not day-ahead capacities",
}


def parse_reply(file: File) -> tuple[pd.DataFrame, str | None]:
    """The rows, and why the request was rejected if it was."""
    with whole_reply(file.name, "JAO"):
        reply = json.loads(file.text)
        rejection = str(reply.get("messages") or "rejected") if reply.get("rejected") else None
        return pd.DataFrame([] if rejection else reply["data"] or []), rejection


def series_in(name: str, rows: pd.DataFrame) -> list[Item]:
    with whole_reply(name, "JAO"):
        return list(_series(rows)) if len(rows) else []


def _series(rows: pd.DataFrame) -> Iterator[Item]:
    index = pd.DatetimeIndex(pd.to_datetime(rows[_TIME], utc=True, format="ISO8601"))
    check_times(index)
    rows = rows.set_axis(index)[~index.duplicated(keep="last")].sort_index()
    times = utc_times(rows.index)
    lengths = RawSeries("capacity", "", times, np.zeros(len(times))).lengths()  # with nulls counted
    borders = {edge.name for edge in european_edges()}
    for field in rows.columns:
        if limit := re.fullmatch(r"(min|max)(\w+)", field):
            variable, column = LIMITS[limit[1]], _zone(limit[2])
        elif field.startswith("border_"):
            sender, _, receiver = field.removeprefix("border_").partition("_")
            edge = edge_name(_zone(sender), _zone(receiver))
            variable, column = "capacity", edge if edge in borders else ""
        else:
            continue
        if not column:
            yield Skipped(field, _NO_BORDER)
            continue
        values = rows[field].to_numpy(dtype=float, na_value=np.nan)
        for minutes in np.unique(lengths).tolist():
            keep = np.isfinite(values) & (lengths == minutes)
            yield RawSeries(variable, column, times[keep], values[keep], minutes)


def _zone(hub: str) -> str:
    return "DE_LU" if hub == "DE" else find_zone(hub) or ""


def _read(file: File, hints: Hints) -> list[Item]:
    if hints.variable == "scheduled_exchange":
        return _read_schedules(file, hints)
    rows, rejection = parse_reply(file)
    if rejection is not None:
        return [Skipped("all", f"a rejection without data: {rejection}")]
    if any(field.startswith("border_") for field in rows.columns):
        name = squashed(PurePath(file.name).name)
        if re.search("maxexchange|maxbex", name):
            if _is_nordic(file):
                return [Skipped("all", f"{MISTAKE}. Download the page maxBorderFlow")]
        elif "borderflow" not in name:
            for pattern, reason in _OTHER_PAGES.items():
                if re.search(pattern, name):
                    return [Skipped("all", reason)]
            if _FAR_APART not in rows and "atc" not in name and hints.variable != "capacity":
                page = "maxBorderFlow" if _is_nordic(file) else "maxExchanges"
                question = f"JAO's pages look alike. If this is {page}, give --variable capacity"
                return [Skipped("all", question, needs_flag=True)]
    return series_in(file.name, rows)


def _recognises(file: File) -> bool:
    return file.head.startswith("{") and (f'"{_TIME}"' in file.head or '"rejected"' in file.head)


def _is_nordic(file: File) -> bool:
    """Whether it has borders inside that region."""
    pairs = re.findall(r'"border_([A-Z\d]+)_([A-Z\d]+)"', file.head) if _recognises(file) else ()
    return any({_zone(sender), _zone(receiver)} <= NORDIC for sender, receiver in pairs)


READER = Reader("JAO", _recognises, _read, rank=1)
BORDER_FLOWS = Reader("JAO Nordic", _is_nordic, _read)  # the name tells them from mistaken ones


def _is_schedules(file: File) -> bool:
    """Only the file's name tells scheduled exchanges from the pages of capacities."""
    if "scheduledexchange" not in squashed(file.stem) or '"dateTimeUtc"' not in file.head:
        return False
    return file.table is not None


def _read_schedules(file: File, hints: Hints) -> list[Item]:
    dialect = Dialect(relabel=lambda name: re.sub(r"(?<=_)DE(?=_|$)", "DE_LU", name))
    return read_columns(file, hints, dialect)


SCHEDULES = Reader("JAO", _is_schedules, _read_schedules, rank=-1)
