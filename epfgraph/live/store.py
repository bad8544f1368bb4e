"""What the daily job keeps: its forecasts, the prices that score them, and its fits."""

import hashlib
import json
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.common.errors import RunError
from epfgraph.common.files import Arrays, nest, unnest
from epfgraph.data.dataset import Dataset
from epfgraph.data.information import InformationSet
from epfgraph.data.layout import Layout
from epfgraph.data.panel import fold
from epfgraph.data.resolution import resample
from epfgraph.evaluation.metrics import quantile_levels
from epfgraph.live.day import DayForecast, next_auction
from epfgraph.live.store_file import packed, transaction, unpacked
from epfgraph.live.tracks import track_names
from epfgraph.market.calendar import DAY, day_start, delivery_days, intervals, skipped_periods
from epfgraph.runs.folder import essentials
from epfgraph.runs.forecaster import Forecaster
from epfgraph.runs.labels import information_label
from epfgraph.runs.record import Record
from epfgraph.runs.run import Run

_TIME = "%Y-%m-%dT%H:%M:%SZ"
_CORRECTED_FOR_DAYS = 31  # so long, a price that changes in the dataset changes here too
_SAME_PRICE = 0.01  # EUR/MWh; a fit that is loaded again may round otherwise


@dataclass(frozen=True)
class Version:
    """A run's settings under one information set."""

    run: Run
    information: InformationSet

    @property
    def key(self) -> dict[str, str]:
        settings = repr(sorted(essentials(self.run.config).items()))
        digest = hashlib.sha256(settings.encode()).hexdigest()[:16]
        return {"run": digest, "information": self.information}

    @property
    def label(self) -> str:
        """The information set as results name it."""
        return information_label(self.run.metrics | {"information": self.information})


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def check_market(self, dataset: Dataset) -> None:
        other = "SELECT 1 FROM issues WHERE simulated_data != ?"
        if self._db.execute(other, [dataset.simulated]).fetchone():
            raise RunError("The store would mix simulated and real prices. Give another file.")

    def find(self, version: Version, day: pd.Timestamp, now: pd.Timestamp) -> int | None:
        """The latest issue of this morning, or after the auction of any."""
        return self._db.execute(
            """SELECT max(issue) FROM issues WHERE run = :run AND information = :information
            AND day = :day AND (morning = :morning OR NOT :in_time)""",
            version.key | _timing(day, now),
        ).fetchone()[0]

    def repeats(self, issue: int, issued: DayForecast) -> bool:
        """Whether a stored issue has the same prices, bands and notices on its inputs."""
        stored = self.forecasts(issue)
        columns = ["forecast", *quantile_levels(issued.table.columns)]
        old, new = (
            table.sort_values(["time", "zone"]).reindex(columns=["zone", *columns])
            for table in (stored, issued.table)
        )
        return (
            stored.attrs["notices"] == "\n".join(issued.notices).splitlines()
            and old["zone"].tolist() == new["zone"].tolist()
            and np.allclose(old[columns], new[columns], rtol=0, atol=_SAME_PRICE)
        )

    def add(
        self,
        version: Version,
        forecaster: Forecaster,
        issued: DayForecast,
        dataset: Dataset,
        now: pd.Timestamp,
    ) -> int:
        layout = forecaster.scope.layout
        issue = {
            **version.key,
            **_timing(pd.Timestamp(issued.record.days[0]), now),
            "model": forecaster.settings.model["name"],
            "fit": _text(forecaster.cutoff),
            "resolution": layout.resolution,
            "simulated": version.run.simulated or dataset.simulated,
            "simulated_data": dataset.simulated,
            "notices": "\n".join(issued.notices),
        }
        quantiles = list(quantile_levels(issued.table.columns))
        rows = issued.table[["time", "zone", "forecast", *quantiles]]
        record = nest("record", issued.record.arrays()) | {"zones": np.array(layout.zones)}
        with transaction(self._db):
            present = {row[1] for row in self._db.execute("PRAGMA table_info(forecasts)")}
            for name in sorted(set(quantiles) - present):
                self._db.execute(f"ALTER TABLE forecasts ADD COLUMN {name} REAL")
            self._insert("issues", pd.DataFrame([issue]))
            number = self._db.execute("SELECT max(issue) FROM issues").fetchone()[0]
            self._insert(
                "forecasts", rows.assign(issue=number, time=rows["time"].dt.strftime(_TIME))
            )
            self._db.execute("INSERT INTO records VALUES (?, ?)", [number, packed(record)])
            self._db.execute(
                """INSERT OR IGNORE INTO tracks (run, information, track)
                VALUES (:run, :information, :model)""",
                issue,
            )
            self._name_tracks(version)
        return number

    def introduce(self, version: Version) -> None:
        """Tell the store what a run is, whose earlier issues it may know only by their digest."""
        with transaction(self._db):
            self._name_tracks(version)

    def score(self, dataset: Dataset) -> None:
        """Take over the published prices of forecast days, and of the day before each."""
        wanted = self._frame(
            """SELECT DISTINCT resolution, day FROM issues
            WHERE day >= (SELECT date(max(day), ?) FROM issues)
            OR issue IN (SELECT issue FROM scored WHERE actual IS NULL)""",
            [f"-{_CORRECTED_FOR_DAYS} days"],
        )
        for resolution, texts in wanted.groupby("resolution")["day"]:
            days = pd.DatetimeIndex(texts)
            days = days.union(days - DAY)
            wide = resample(dataset, "price", days.min(), days.max(), resolution)
            wide = wide[delivery_days(wide.index).isin(days)]
            prices = wide.set_axis(wide.index.strftime(_TIME)).stack().dropna()
            with transaction(self._db):
                self._db.executemany(
                    """INSERT INTO prices VALUES (?, ?, ?, ?) ON CONFLICT (resolution, time, zone)
                    DO UPDATE SET price = excluded.price WHERE price != excluded.price""",
                    ((resolution, time, zone, price) for (time, zone), price in prices.items()),
                )

    def record(
        self, version: Version, layout: Layout, day: pd.Timestamp, count: int
    ) -> Record | None:
        """The last forecast of each of the `count` latest days before `day`, with its prices."""
        found = self._db.execute(
            """SELECT arrays FROM records JOIN (
                SELECT max(issue) AS issue, day FROM issues
                WHERE run = :run AND information = :information AND day < :day
                GROUP BY day ORDER BY day DESC LIMIT :count
            ) USING (issue) ORDER BY day""",
            version.key | {"day": _text(day), "count": count},
        )
        stored = [unpacked(content) for (content,) in found]
        alike = [Record(**unnest("record", a)) for a in stored if tuple(a["zones"]) == layout.zones]
        if not alike:
            return None
        record = Record.join(alike)
        return replace(record, actual=self._actual(layout, pd.DatetimeIndex(record.days)))

    def fit(self, version: Version, day: pd.Timestamp) -> Arrays | None:
        """The latest stored fit that has not seen `day`."""
        found = self._db.execute(
            """SELECT arrays FROM fits WHERE run = :run AND information = :information
            AND fit <= :day ORDER BY fit DESC LIMIT 1""",
            version.key | {"day": _text(day)},
        ).fetchone()
        return found and unpacked(found[0])

    def save_fit(self, version: Version, cutoff: pd.Timestamp, arrays: Arrays) -> None:
        """It replaces the version's earlier fits."""
        row = version.key | {"fit": _text(cutoff), "arrays": packed(arrays)}
        with transaction(self._db):
            self._db.execute(
                "DELETE FROM fits WHERE run = :run AND information = :information AND fit <= :fit",
                row,
            )
            self._db.execute("INSERT INTO fits VALUES (:run, :information, :fit, :arrays)", row)

    def latest_day(self) -> pd.Timestamp | None:
        day = self._db.execute("SELECT max(day) FROM issues").fetchone()[0]
        return day and pd.Timestamp(day)

    def issues(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
        """For each day and track, the last issue in time, else a later one."""
        issues = self._frame(
            """SELECT *, (
                SELECT count(*) FROM issues AS own WHERE (own.day, own.run, own.information)
                = (tracked.day, tracked.run, tracked.information) AND own.issue < tracked.issue
            ) AS earlier
            FROM tracked WHERE day BETWEEN ? AND ? AND NOT superseded ORDER BY day, issue""",
            [_text(first), _text(last)],
        )
        return issues.assign(
            day=pd.to_datetime(issues["day"]), issued_at=_times(issues["issued_at"])
        )

    def forecasts(self, issue: int) -> pd.DataFrame:
        """The columns of `forecasts.parquet`, with the issue's facts in `attrs`."""
        table = self._frame("SELECT * FROM scored WHERE issue = ? ORDER BY time, zone", [issue])
        quantiles = [name for name in quantile_levels(table.columns) if table[name].notna().any()]
        numbers = table[["forecast", "actual", *quantiles]].astype(float)
        table = pd.concat([_times(table["time"]), table["zone"], numbers], axis=1)
        facts = self._frame("SELECT * FROM tracked WHERE issue = ?", [issue]).iloc[0]
        table.attrs = {"day": facts.day, "information": facts.label, "issued_at": facts.issued_at}
        table.attrs |= {"simulated": bool(facts.simulated), "notices": facts.notices.splitlines()}
        return table

    def prices(self, resolution: str, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
        """`time`, `zone` and `actual` of the delivery days from `first` to `last`."""
        table = self._frame(
            """SELECT time, zone, price AS actual FROM prices
            WHERE resolution = ? AND time >= ? AND time < ?""",
            [resolution, *(day_start(day).strftime(_TIME) for day in (first, last + DAY))],
        )
        return table.astype({"zone": str, "actual": float}).assign(time=_times(table["time"]))

    def _name_tracks(self, version: Version) -> None:
        settings = json.dumps(essentials(version.run.config), default=str)
        self._db.execute(
            """UPDATE tracks SET settings = :settings, label = :label
            WHERE run = :run AND information = :information""",
            version.key | {"settings": settings, "label": version.label},
        )
        tracks = self._db.execute(
            """SELECT DISTINCT model, information, run, settings
            FROM tracks JOIN issues USING (run, information)"""
        )
        alike: dict[tuple[str, str], dict[str, Any]] = {}
        for model, information, run, text in tracks.fetchall():
            alike.setdefault((model, information), {})[run] = text and json.loads(text)
        self._db.executemany(
            "UPDATE tracks SET track = ? WHERE run = ? AND information = ?",
            [
                (name, run, information)
                for (model, information), runs in alike.items()
                for run, name in track_names(model, runs).items()
            ],
        )

    def _actual(self, layout: Layout, days: pd.DatetimeIndex) -> np.ndarray:
        first, last, resolution = days[0], days[-1], layout.resolution
        wide = self.prices(resolution, first, last).pivot(index="time", columns="zone")
        wide = wide.droplevel(0, axis=1).reindex(intervals(first, last, resolution))
        every_day = pd.date_range(first, last)
        grid = fold(wide.reindex(columns=list(layout.zones)), every_day, resolution)
        skipped = skipped_periods(days, resolution)[:, None]
        return np.where(skipped, np.nan, grid[every_day.get_indexer(days)])

    def _insert(self, table: str, rows: pd.DataFrame) -> None:
        marks = ", ".join("?" * rows.shape[1])
        statement = f"INSERT INTO {table} ({', '.join(rows.columns)}) VALUES ({marks})"
        self._db.executemany(statement, rows.itertuples(index=False))

    def _frame(self, query: str, parameters: Sequence[Any]) -> pd.DataFrame:
        cursor = self._db.execute(query, parameters)
        return pd.DataFrame(cursor.fetchall(), columns=[column[0] for column in cursor.description])


def _timing(day: pd.Timestamp, now: pd.Timestamp) -> dict[str, Any]:
    return {
        "day": _text(day),
        "issued_at": now.tz_convert("UTC").strftime(_TIME),
        "in_time": next_auction(now) <= day,
        "morning": _text(min(delivery_days(pd.DatetimeIndex([now]))[0], day - DAY)),
    }


def _text(day: pd.Timestamp) -> str:
    return f"{day:%Y-%m-%d}"


def _times(texts: pd.Series) -> pd.Series:
    return pd.to_datetime(texts, utc=True, format="ISO8601").dt.as_unit("us")
