"""The whole delivery days in a table of forecasts, which alone can be traded."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epfgraph.common.errors import DataError
from epfgraph.market.calendar import DAY, MARKET_TIME_ZONE, delivery_days

_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class WholeDays:
    """The days on which a zone has all of some columns in every interval."""

    rows: pd.DataFrame  # by zone and time
    days: pd.DataFrame  # zone, day, hours (of an interval), start and count (of its rows)

    @classmethod
    def of(cls, forecasts: pd.DataFrame, columns: list[str]) -> "WholeDays":
        if lacking := [name for name in ("time", "zone", *columns) if name not in forecasts]:
            raise DataError(f"The forecasts lack the column {lacking[0]!r} of forecasts.parquet.")
        rows = forecasts.dropna(subset=columns).sort_values(["zone", "time"], ignore_index=True)
        if rows.duplicated(["zone", "time"]).any():
            raise DataError("The forecasts hold a zone and time twice. Give one model's only.")
        keys = [rows["zone"], delivery_days(rows["time"]).rename("day")]
        days = rows.groupby(keys, observed=True)["time"].agg(["first", "last", "count"])
        days = days.reset_index()
        start, end = (
            (days["day"] + n * DAY).dt.tz_localize(MARKET_TIME_ZONE).dt.tz_convert("UTC")
            for n in (0, 1)
        )
        step = (end - start) / days["count"]
        days = days.assign(hours=step / _HOUR, start=days["count"].cumsum() - days["count"])
        whole = (days["first"] == start) & (days["last"] + step == end)
        whole &= days["hours"].isin([0.25, 0.5, 1])
        return cls(rows, days[whole].drop(columns=["first", "last"]).reset_index(drop=True))

    def curves(self, column: str) -> list[np.ndarray]:
        """A column's values on each of `days`."""
        values = self.rows[column].to_numpy(float)
        spans = zip(self.days["start"], self.days["count"], strict=True)
        return [values[start : start + count] for start, count in spans]

    def means(self, column: str) -> pd.Series:
        """By zone and day."""
        index = pd.MultiIndex.from_frame(self.days[["zone", "day"]])
        return pd.Series([curve.mean() for curve in self.curves(column)], index, dtype=float)
