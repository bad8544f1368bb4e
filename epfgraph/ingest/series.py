"""What readers and clients hand over: series, order books, and notes of what they left out."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from typing import Literal

import numpy as np
import pandas as pd

from epfgraph.data.variables import VARIABLES
from epfgraph.market.calendar import HOURS, MARKET_TIME_ZONE

DAILY = 1440  # minutes

UnitSource = Literal["file", "flag", "assumed"]


@dataclass(frozen=True)
class Origin:
    """Where values came from, and when."""

    source: str = ""  # the publisher and layout, for dataset.yaml
    retrieved: datetime | None = None
    file: str = ""  # for messages


@dataclass(frozen=True)
class ReadAs:
    """How a table's column was understood, for `import --dry-run`."""

    label: str = ""
    unit: str = ""
    clock: str = "UTC"
    unit_source: UnitSource = "file"


@dataclass(frozen=True, eq=False)
class RawSeries:
    """Known values of one column of one table."""

    variable: str
    column: str
    times: np.ndarray  # datetime64[us] in UTC, rising
    values: np.ndarray
    minutes: int = 0  # the length of an interval; 0 where it is to be told from the times
    currency: str = "EUR"
    origin: Origin = Origin()
    available: str | None = None  # when each day becomes known, if not at the usual time
    hindsight: bool = False  # made afterwards, as reanalysis weather is
    read_as: ReadAs = ReadAs()
    issued: np.ndarray | None = None  # when each value was, in UTC; then `times` may repeat

    def only(self, keep: np.ndarray) -> "RawSeries":
        issued = None if self.issued is None else self.issued[keep]
        return replace(self, times=self.times[keep], values=self.values[keep], issued=issued)

    def days(self) -> np.ndarray:
        """The delivery day of each value."""
        return days_of(self.times)

    def lengths(self) -> np.ndarray:
        """The minutes that each value covers."""
        if self.minutes:
            return np.full(len(self.times), self.minutes)
        days, starts, counts = np.unique(self.days(), return_index=True, return_counts=True)
        minute = self.times.astype("datetime64[m]").astype(np.int64)
        by_day = np.gcd.reduceat(np.gcd(minute, 60), starts)
        # A lone value at midnight shows no resolution: it goes on as the day before did, as where
        # a file includes its end. In a table of the user's own it may be the value of a whole day.
        lone = (counts == 1) & (days_of(self.times[starts] - np.timedelta64(1, "m")) < days)
        known = VARIABLES.get(self.variable)
        if known is None or (known.scope == "site" and "/" not in self.column):
            is_daily = lone & (np.append(0, counts[:-1]) <= HOURS // 2)
            by_day[is_daily], lone = DAILY, lone & ~is_daily
        shown = np.maximum.accumulate(np.where(lone, 0, np.arange(len(days))))
        return np.repeat(by_day[shown], counts)


@dataclass(frozen=True, eq=False)
class Orders:
    """Whole order books: rows of the `orders` table, with prices in EUR/MWh."""

    table: pd.DataFrame
    origin: Origin = Origin()


@dataclass(frozen=True)
class Skipped:
    """Values that were left out, and the reason to tell the user."""

    what: str
    reason: str
    needs_flag: bool = False  # the user can settle it, and must if the file gives nothing else
    origin: Origin = Origin()


class Reason:
    """Why values are skipped, in the same words for every source."""

    LATER_AUCTION = "prices of a further auction (sequence 2 or more), not of the day-ahead auction"
    INTRADAY = "intraday values, not day-ahead ones"
    MEASURED = "measured values, not day-ahead forecasts"
    BESIDE_FORECAST = "measured values, as a forecast stands beside them"
    LONG_TERM = "week-, month- or year-ahead values, not day-ahead ones"
    TOTAL_SCHEDULE = "total schedules, which include intraday trade"
    NOT_A_ZONE = "not a bidding zone, but a control area that is part of one, or another area"
    ONE_OF_SEVERAL = "one of several columns. Pick one with --column NAME"
    VOLUMES = "power or volumes, not prices"
    TAXED = "prices with VAT or other charges, not the auction's"
    UNKNOWN_NAME = "not the name of a variable that a dataset holds"
    NO_VARIABLE = "not a variable that a dataset holds"


Item = RawSeries | Orders | Skipped


def days_of(times: np.ndarray) -> np.ndarray:
    if not len(times):
        return times.astype("datetime64[D]")
    # Brussels is never behind UTC, so a time belongs to its UTC day or to the next.
    days = times.astype("datetime64[D]")
    first, last = (day.astype("datetime64[Y]") for day in (days.min(), days.max()))
    ends = np.concatenate([_day_ends(year) for year in np.arange(first, last + 1)])
    return days + (times >= ends[(days - first).astype(np.int64)])


@cache
def _day_ends(year: np.datetime64) -> np.ndarray:
    days = np.arange(year, year + 1, dtype="datetime64[D]") + 1
    return utc_times(pd.DatetimeIndex(days, tz=MARKET_TIME_ZONE))


def utc_times(index: pd.Index) -> np.ndarray:
    return pd.DatetimeIndex(index).tz_convert(None).to_numpy().astype("datetime64[us]")
