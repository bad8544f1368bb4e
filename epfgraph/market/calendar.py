"""Delivery days, their real intervals, and the wall-clock grid on which models see them.

A delivery day is a Timestamp without a time zone, at midnight. It runs from midnight to
midnight Brussels time and has 23, 24 or 25 hours.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache
from typing import Any, Literal

import numpy as np
import pandas as pd

from epfgraph.market.zones import all_zones

MARKET_TIME_ZONE = "Europe/Brussels"
HOURS = 24  # on the wall clock
DAY = pd.Timedelta(days=1)
QUARTER_HOURS_SINCE = pd.Timestamp("2025-10-01")  # the coupled auction traded hours before

Resolution = Literal["1h", "15min"]

# Where the regions or custom set the main holidays, and not the country's law.
_BEYOND_FEDERAL_LAW: dict[str, dict[str, Any]] = {
    "CH": {"subdiv": "ZH"},
    "GB": {"subdiv": "ENG"},
    "SE": {"categories": ("public", "de_facto")},
}
# The countries whose clocks differ from those of Brussels.
_TIME_ZONES = {
    "BG": "Europe/Sofia",
    "EE": "Europe/Tallinn",
    "FI": "Europe/Helsinki",
    "GB": "Europe/London",
    "GR": "Europe/Athens",
    "IE": "Europe/Dublin",
    "LT": "Europe/Vilnius",
    "LV": "Europe/Riga",
    "PT": "Europe/Lisbon",
    "RO": "Europe/Bucharest",
}
_EXAA_RESTS = ("01-01", "05-01", "10-26", "12-24", "12-25", "12-26", "12-31")


def local_time_zone(zone: str) -> str:
    """The clock that a zone's people live by; that of Brussels for a zone that is not European."""
    european = all_zones().get(zone)
    return _TIME_ZONES.get(european.country if european else "", MARKET_TIME_ZONE)


def periods_per_day(resolution: Resolution) -> int:
    return DAY // pd.Timedelta(resolution)


def day_range(first: date | str, last: date | str) -> pd.DatetimeIndex:
    """The delivery days from `first` to `last`, both included."""
    return pd.date_range(first, last, freq="D", unit="us")


def day_start(day: date | str) -> pd.Timestamp:
    """
    >>> day_start("2024-07-01")
    Timestamp('2024-06-30 22:00:00+0000', tz='UTC')
    """
    return pd.Timestamp(day).tz_localize(MARKET_TIME_ZONE).tz_convert("UTC")


def intervals(first: date | str, last: date | str, resolution: str) -> pd.DatetimeIndex:
    """The UTC start of every real interval of the days from `first` to `last`.

    >>> [len(intervals(day, day, "1h")) for day in ("2024-03-31", "2024-06-01", "2024-10-27")]
    [23, 24, 25]
    """
    end = day_start(pd.Timestamp(last) + DAY)
    return pd.date_range(
        day_start(first), end, freq=resolution, inclusive="left", name="time", unit="us"
    )


def wall_clock(times: pd.DatetimeIndex | pd.Series) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(times).tz_convert(MARKET_TIME_ZONE).tz_localize(None)


def delivery_days(times: pd.DatetimeIndex | pd.Series) -> pd.DatetimeIndex:
    """The delivery day of each instant."""
    return wall_clock(times).normalize()


def grid_positions(
    times: pd.DatetimeIndex, first_day: pd.Timestamp, resolution: Resolution
) -> tuple[np.ndarray, np.ndarray]:
    """Each instant's day, counted from `first_day`, and its period on the wall clock."""
    steps = ((wall_clock(times) - first_day) // pd.Timedelta(resolution)).to_numpy()
    return np.divmod(steps, periods_per_day(resolution))


def skipped_periods(days: pd.DatetimeIndex, resolution: Resolution) -> np.ndarray:
    """[day, period]: true for the wall-clock hour that a spring day does not have."""
    two_o_clock = (days + pd.Timedelta(hours=2)).tz_localize(
        MARKET_TIME_ZONE, nonexistent="NaT", ambiguous=np.ones(len(days), dtype=bool)
    )
    periods = periods_per_day(resolution)
    return np.outer(two_o_clock.isna(), np.arange(periods) * HOURS // periods == 2)


def is_holiday(days: pd.DatetimeIndex, zones: Sequence[str], federal: bool = False) -> np.ndarray:
    """[day, zone]: true on a day that most of the country has off; if `federal`, only by its law.

    Zones that are not European have none.
    """
    flags = np.zeros((len(days), len(zones)), dtype=bool)
    dates = days.to_numpy().astype("datetime64[D]")
    years = np.unique(days.year).tolist()
    for column, code in enumerate(zones):
        if zone := all_zones().get(code):
            holidays = np.concatenate([_holidays(zone.country, year, federal) for year in years])
            flags[:, column] = np.isin(dates, holidays)
    return flags


def exaa_auction_day(delivery: date) -> date:
    """EXAA trades on working days, for all days up to and including the next.

    >>> [exaa_auction_day(date(2026, 4, day)).day for day in (2, 3, 7, 8, 13)]  # Easter is the 5th
    [1, 2, 2, 7, 10]
    """
    day = delivery - timedelta(days=1)
    after_easter = (day - (pd.Timestamp(day.year, 1, 1) + pd.offsets.Easter()).date()).days
    is_closed = day.weekday() > 4 or after_easter in (-2, 1, 39, 50)
    return exaa_auction_day(day) if is_closed or f"{day:%m-%d}" in _EXAA_RESTS else day


@cache
def _holidays(country: str, year: int, federal: bool) -> np.ndarray:
    import holidays  # slow to import, and most commands never need it

    options = {} if federal else _BEYOND_FEDERAL_LAW.get(country, {})
    found = holidays.country_holidays(country, years=year, **options)
    # Some calendars list every Sunday, which the weekday already says.
    return np.array([day for day in found if day.weekday() != 6], dtype="datetime64[D]")
