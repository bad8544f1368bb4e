"""What readers and clients hand over: series, order books, and notes of what they left out."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pandas as pd

from epfgraph.market.calendar import delivery_days

DAILY = 1440  # minutes


@dataclass(frozen=True)
class Origin:
    source: str = ""  # the publisher and layout, for dataset.yaml
    retrieved: datetime | None = None
    file: str = ""  # for messages


@dataclass(frozen=True, eq=False)
class Series:
    """Known values of one column of one table."""

    variable: str
    column: str
    times: np.ndarray  # datetime64[us] in UTC, rising
    values: np.ndarray
    minutes: int = 0  # the length of an interval; 0 where it is to be told from the times
    currency: str = "EUR"
    origin: Origin = Origin()
    available: str | None = None  # when each day becomes known, if not at the usual time

    def only(self, keep: np.ndarray) -> "Series":
        return replace(self, times=self.times[keep], values=self.values[keep])

    def days(self) -> np.ndarray:
        """The delivery day of each value."""
        return days_of(self.times)

    def lengths(self) -> np.ndarray:
        """The minutes that each value covers."""
        if self.minutes:
            return np.full(len(self.times), self.minutes)
        _, starts, counts = np.unique(self.days(), return_index=True, return_counts=True)
        minute = self.times.astype("datetime64[m]").astype(np.int64)
        by_day = np.gcd.reduceat(np.gcd(minute, 60), starts)
        # A file that includes its end has one value of one more day, which shows no resolution.
        if len(counts) > 1 and counts[-1] == 1:
            by_day[-1] = min(by_day[-2:])
        return np.repeat(by_day, counts)


@dataclass(frozen=True, eq=False)
class Orders:
    """Whole order books: rows of the `orders` table, with prices in EUR/MWh."""

    table: pd.DataFrame
    origin: Origin = Origin()


@dataclass(frozen=True)
class Skipped:
    what: str
    reason: str
    needs_flag: bool = False  # the user can settle it, and must if the file gives nothing else
    origin: Origin = Origin()


Item = Series | Orders | Skipped


def days_of(times: np.ndarray) -> np.ndarray:
    return delivery_days(pd.DatetimeIndex(times, tz="UTC")).to_numpy().astype("datetime64[D]")


def utc_times(index: pd.Index) -> np.ndarray:
    return pd.DatetimeIndex(index).tz_convert(None).to_numpy().astype("datetime64[us]")
