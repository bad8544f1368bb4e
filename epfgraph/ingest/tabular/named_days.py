"""The delivery day of a table that has no dates: in its title, or its sheet's or file's name."""

import logging
import re
from datetime import date
from itertools import pairwise
from pathlib import PurePath

import numpy as np

from epfgraph.ingest.tabular.dates import parse_dates
from epfgraph.ingest.tabular.raw_table import RawTable
from epfgraph.ingest.tabular.text import plain

log = logging.getLogger(__name__)

DAY = (
    r"\d{4}-\d\d-\d\d|\d{1,2}[./-] ?\d{1,2}[./-] ?\d{4}"
    r"|\b\d{1,2}\.? [A-Z][a-z]{2,8} 20\d\d\b|\b[A-Z][a-z]{2,8} \d{1,2}, 20\d\d\b"
)
NOT_A_DELIVERY_DAY = r"(?i:updat|creat|print|export|generated|download|publi|stand\b|erstellt)"

_DAY_IN_NAME = re.compile(
    r"(?<!\d)(?:(20\d\d)([-_. ]?)(0[1-9]|1[0-2])\2([0-3]\d)"
    r"|(\d{1,2})([-_.])(\d{1,2})\6(20\d\d)|([0-3]\d)([0-3]\d)(20\d\d))(?!\d)"
)
_TIME_OF_DOWNLOAD = re.compile(r"[-_T ](?!00.?00)[0-2]\d([-_:.]?)[0-5]\d(?:\1[0-5]\d)?(?![-_.]?\d)")
_WITHOUT_YEAR = re.compile(r"(?:([^\W\d]{2,9})\.?,? )?(\d{1,2})[./](\d{1,2})\.?")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def day_of(table: RawTable) -> str:
    """What the table says comes before its file's name. Empty if neither has a day."""
    name, _, sheet = PurePath(table.name).name.partition(", sheet ")
    if said := _day_in_title(table.title) or day_in_name(sheet) or _day_in_title(table.outer):
        return said
    if named := day_in_name(name):
        log.info("%s: the day %s is taken from the file's name.", table.name, named)
    return named


def day_in_name(name: str) -> str:
    """The one day that a name has. That of a download comes with a time, and does not count.

    >>> [day_in_name(n) for n in ("20240618MGP.xml", "DM_23_02_2022", "20240618-20240619")]
    ['2024-06-18', '23/02/2022', '']
    """
    name = re.sub(rf"{NOT_A_DELIVERY_DAY}(?:ed|d)?[-_ ](?:on|at)[-_ ][-_.\d]+", "", name)
    days = set()
    for found in _DAY_IN_NAME.finditer(name):
        if _TIME_OF_DOWNLOAD.match(name, found.end()):
            continue
        if found[1]:
            days.add(f"{found[1]}-{found[3]}-{found[4]}")
        else:  # the order of day and month is settled as in any other date
            parts = found.group(5, 7, 8) if found[5] else found.group(9, 10, 11)
            days.add(("." if found[6] == "." else "/").join(parts))
    return days.pop() if len(days) == 1 else ""


def with_years(labels: list[str], table: RawTable) -> list[str]:
    """Headers such as `Wed 12/06` as whole dates, if they are days near the table's own."""
    found = {i: m for i, label in enumerate(labels) if (m := _WITHOUT_YEAR.fullmatch(plain(label)))}
    if len(found) < 2 or not (own := day_of(table)):
        return labels
    readings = set()
    for order in ("dmy", "mdy"):
        if np.isnat(near := parse_dates([own], order)[0]):
            continue
        days = [_nearest(match, order, near.item()) for match in found.values()]
        known = [day for day in days if day]
        if known == days and {(b - a).days for a, b in pairwise(known)} in ({1}, {-1}):
            readings.add(tuple(day.isoformat() for day in known))
    whole = dict(zip(found, readings.pop(), strict=True)) if len(readings) == 1 else {}
    return [whole.get(i, label) for i, label in enumerate(labels)]


def _nearest(match: re.Match[str], order: str, near: date) -> date | None:
    texts = [f"{match[2]}/{match[3]}/{near.year + step}" for step in (-1, 0, 1)]
    days = [day for day in parse_dates(texts, order).tolist() if day]
    day = min(days, key=lambda day: abs(day - near), default=None)
    weekday = (match[1] or "")[:3].lower()
    is_wrong = day and weekday in _WEEKDAYS and weekday != _WEEKDAYS[day.weekday()]
    return None if is_wrong else day


def _day_in_title(title: str) -> str:
    """The day with which the title ends, else the first of the period that it names."""
    title = re.sub(rf"{NOT_A_DELIVERY_DAY}\D{{0,20}}({DAY})", "", title[:5000])
    last = re.search(rf"(?<!- )(?<!to )\b({DAY})( 00:00:00)?$", title)
    return last[1] if last else next(iter(re.findall(DAY, title)), "")
