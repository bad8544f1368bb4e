"""A zone's prices as its feed gives them: in the user's tariff, and on the local clock."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from epfgraph.live.cheapest import cheapest_window
from epfgraph.live.tariff import KWH_PER_MWH, Tariff
from epfgraph.report.bands import fan_intervals

WINDOW_HOURS = 3  # of the cheapest window that a page names first
HOUR = pd.Timedelta(hours=1)


class Window(NamedTuple):
    """Some hours in a row, and their mean price."""

    start: pd.Timestamp
    end: pd.Timestamp
    value: float

    @property
    def clock(self) -> str:
        return "–".join(self.ends)

    @property
    def ends(self) -> tuple[str, str]:
        return f"{self.start:%H:%M}", f"{self.end:%H:%M}".replace("00:00", "24:00")


@dataclass(frozen=True, eq=False)
class ZonePrices:
    """One zone's prices from today to the end of an outlook, in the unit of the page."""

    zone: str
    rows: pd.DataFrame  # start, end, value, wholesale, known, forecast and the quantiles shown
    tariff: Tariff | None  # without one, prices are wholesale
    tomorrow: pd.Timestamp
    replayed: pd.Timestamp | None  # from this day on, published prices mean that this is a replay

    @classmethod
    def of(
        cls,
        zone: str,
        fed: pd.DataFrame,
        outlook: pd.DataFrame,
        tariff: Tariff | None,
        tomorrow: pd.Timestamp,
        replayed: pd.Timestamp | None,
    ) -> "ZonePrices":
        """`fed` is from `feed_prices`. The `outlook` adds the forecasts of published prices."""
        bands = [column for pair in fan_intervals(outlook.columns).values() for column in pair]
        columns, starts = ["forecast", *bands], pd.DatetimeIndex(fed["start"])
        rows = fed.assign(forecast=fed["value"].mask(fed["known"]))
        if rows["known"][starts >= outlook["time"].min()].any():
            made = (tariff or Tariff()).per_mwh(outlook.set_index("time")[columns], zone)
            quarters = pd.date_range(made.index[0], made.index[-1].floor("h") + HOUR, freq="15min")[
                :-1
            ]
            quarters = quarters[quarters < fed["end"].iloc[-1]]
            within = starts.searchsorted(quarters, "right") - 1
            rows = rows.fillna(made.reindex(quarters, method="ffill").groupby(within).mean())
        rows = rows[["start", "end", "value", "wholesale", "known", *columns]]
        rows["value"] = rows["value"].round(2)  # as in the feed, so that both name the same hours
        if tariff:
            rows[["value", *columns]] /= KWH_PER_MWH
        return cls(zone, rows, tariff, tomorrow, replayed)

    @property
    def unit(self) -> str:
        return f"{self.tariff.currency}/kWh" if self.tariff else "EUR/MWh"

    @property
    def number_format(self) -> str:
        return "z,.3f" if self.tariff else "z,.1f"

    @property
    def clock(self) -> str:
        """The zone's own, unless the tariff names another."""
        named = self.tariff.time_zone if self.tariff else None
        return f"{named.rpartition('/')[2].replace('_', ' ') if named else 'local'} time"

    def price(self, value: float) -> str:
        return f"{value:{self.number_format}} {self.unit}"

    @cached_property
    def days(self) -> dict[pd.Timestamp, pd.DataFrame]:
        """The whole days of the local clock."""
        local = self.rows["start"].dt.tz_localize(None).dt.normalize()
        groups: Any = self.rows.groupby(local)
        return {
            day: rows
            for day, rows in groups
            if rows["start"].iloc[0].hour == 0 and rows["end"].iloc[-1].day != day.day
        }

    @property
    def ahead(self) -> dict[pd.Timestamp, pd.DataFrame]:
        return {day: rows for day, rows in self.days.items() if day >= self.tomorrow}


def cheapest(rows: pd.DataFrame, hours: int) -> Window:
    cells = zip(rows["start"], rows["end"], rows["value"], strict=True)
    prices = [
        {"start": a.isoformat(), "end": b.isoformat(), "value": value, "known": False}
        for a, b, value in cells
    ]
    found: Any = cheapest_window(prices, hours, decimals=6)
    start, end = (
        pd.Timestamp(found[name]).tz_convert(rows["start"].dt.tz) for name in ("start", "end")
    )
    return Window(start, end, found["value"])


def hourly(rows: pd.DataFrame) -> pd.DataFrame:
    """Each hour's means. An hour is known if all of it is."""
    hours = rows.groupby(rows["start"].dt.tz_convert("UTC").dt.floor("h").to_numpy("M8[s]"))
    means = hours[list(rows.select_dtypes(float))].mean()
    return means.join(hours.agg({"start": "first", "end": "last", "known": "all"}))


def likely_range(rows: pd.DataFrame) -> tuple[str, str, str] | None:
    """The prediction interval that is given in numbers: 10–90 % if there is one."""
    intervals = fan_intervals(rows.dropna(axis=1, how="all").columns)
    name = "10–90" if "10–90" in intervals else next(iter(intervals), None)
    return None if name is None else (f"{name} %", *intervals[name])


def interval_labels(rows: pd.DataFrame, day_format: str) -> pd.Series:
    """Autumn's repeated hour is told apart by its time zone."""
    starts, ends = rows["start"], rows["end"].dt.strftime("–%H:%M").replace("–00:00", "–24:00")
    labels = starts.dt.strftime(f"{day_format}%H:%M")
    twice = labels.duplicated(keep=False)
    return (labels + ends).where(~twice, labels + starts[twice].dt.strftime(" %Z"))
