"""A weather model's daily run, which is stored whole, as an issue."""

from dataclasses import dataclass
from datetime import date, time, timedelta

import numpy as np
import pandas as pd

from epfgraph.data.variables import ISSUED_AT
from epfgraph.market.calendar import DAY, HOURS, MARKET_TIME_ZONE, delivery_days


@dataclass(frozen=True)
class WeatherRun:
    """The run of one time of day. Each is known by the first delivery day that it serves."""

    hour: int  # at which it begins, in UTC
    days_before: int
    out: time  # in Brussels on the day before delivery, with a margin for delays
    days: int  # the delivery days that it reaches in full

    def began(self, day: date) -> str:
        return f"{day - timedelta(days=self.days_before)}T{self.hour:02}:00"

    def issued_at(self, day: date) -> pd.Timestamp:
        return pd.Timestamp(f"{day - timedelta(days=1)} {self.out}", tz=MARKET_TIME_ZONE)

    def held(self, issues: pd.DataFrame) -> dict[str, pd.DatetimeIndex]:
        """By site. A run is published in parts, so the newest counts only once it is whole."""
        found = {}
        for site, stamps in issues.groupby("zone")[ISSUED_AT]:
            counts = stamps.value_counts().sort_index()
            counts = counts[
                pd.DatetimeIndex(counts.index).tz_convert(MARKET_TIME_ZONE).time == self.out
            ]
            is_held = counts.to_numpy() >= HOURS * self.days - 1
            is_held |= np.arange(len(counts)) < len(counts) - 1
            if len(counts):
                found[str(site)] = delivery_days(pd.DatetimeIndex(counts.index[is_held])) + DAY
        return found
