"""The numbered periods of a day, with each publisher's habit for the clock change."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from epfgraph.ingest.tabular.raw_table import RawTable, distinct

PERIOD_WORDS = (
    "hour|hours|hr|he|hourending|h|hora|ora|stunde|uur|heure|godzina|godz|hodina|tunti|timme"
    "|period|periodo|perioda|interval|qh|quarterhour|position|mtu|isp|ptu"
)
PERIODS_OF_A_DAY = (23, 24, 25, 46, 48, 50, 92, 96, 100)
_LABEL = re.compile(
    rf"(?i)(?:(?:{PERIOD_WORDS})[ _]?)?(\d{{1,3}})(?:[.,]0+)?h? ?([abx*]?)(?:[ _]?q([1-4]))?"
)
_LATEST_CHANGE = 4  # o'clock, in eastern Europe


class PeriodLabel(NamedTuple):
    """A numbered period of a day, such as `Hour 3B Q2`."""

    number: int
    letter: int  # 3 comes before 3A, and that before 3B
    quarter: int  # 0 where the label names none


def period_in(label: str) -> PeriodLabel | None:
    """
    >>> tuple(period_in("Hour 3B Q2")), tuple(period_in("h0")), period_in("Baseload")
    ((3, 2, 2), (0, 0, 0), None)
    """
    if not (match := _LABEL.fullmatch(label)) or int(match[1]) > 100:
        return None
    return PeriodLabel(int(match[1]), {"": 0, "a": 1}.get(match[2].lower(), 2), int(match[3] or 0))


def since_midnight(
    table: RawTable, column: int, days: np.ndarray, day_seconds: np.ndarray, filled: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The seconds at which each row's period begins, and where these have really elapsed, as
    opposed to being shown by the clock. `day_seconds` is the true length of each row's day."""
    positions, labels = distinct(table.text(column))
    periods = [period_in(label) for label in labels]
    unread = np.array([period is None for period in periods], dtype=bool)
    table.refuse(unread[positions], column, "is not the number of an hour or a period.")
    number, letter, quarter = np.array(periods, dtype=np.int64).reshape(-1, 3)[positions].T
    number = number - (number.min() > 0)
    parts = 1 if not quarter.any() else 2 if quarter.max() == 2 else 4
    index = np.where(quarter > 0, number * parts + quarter - 1, number)
    by_day = pd.Series(index).groupby(days).max()
    highest = by_day.reindex(days).to_numpy()
    # A day that breaks off is as fine as those before it.
    reach = by_day.cummax().reindex(days).to_numpy()
    per_day = np.select([quarter > 0, reach >= 50, reach >= 25], [24 * parts, 96, 48], 24)
    length = 86400 // per_day
    seconds = index * length
    elapsed = (day_seconds != 86400) & (highest != per_day - 1)

    # Whatever their numbers, as many labels as the day has periods follow one another.
    order = (number * 3 + letter) * 5 + quarter
    for day in np.unique(days[day_seconds != 86400]):
        rows = np.flatnonzero(days == day)
        for named in (rows, rows[filled[rows]]):
            found = np.unique(order[named])
            later = np.unique(index[named][seconds[named] >= _LATEST_CHANGE * 3600])
            is_whole = len(found) * length[rows[0]] == day_seconds[rows[0]]
            if is_whole and (np.diff(later) == 1).all():
                seconds[rows] = np.searchsorted(found, order[rows]) * length[rows]
                elapsed[rows] = True
                break
    return seconds, elapsed
