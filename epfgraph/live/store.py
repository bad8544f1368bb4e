"""What the daily job keeps: its forecasts, the prices that score them, and its fits."""

import sqlite3
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.common.errors import RunError
from epfgraph.common.files import Arrays, nest, unnest
from epfgraph.data.dataset import Dataset
from epfgraph.data.layout import Layout
from epfgraph.data.resolution import resample
from epfgraph.data.variables import LONGEST_HORIZON
from epfgraph.evaluation.metrics import quantile_levels
from epfgraph.evaluation.probabilities import SUMMARIES, with_summaries
from epfgraph.live.day import DayForecast, first_days, next_auction, prices_on_grid
from epfgraph.live.store_file import packed, transaction, unpacked
from epfgraph.live.tracks import Version, name_tracks
from epfgraph.market.calendar import DAY, day_start, delivery_days
from epfgraph.runs.forecaster import Forecaster
from epfgraph.uncertainty.paths import product_table
from epfgraph.uncertainty.record import Record, record_name

_TIME = "%Y-%m-%dT%H:%M:%SZ"
_CORRECTED_FOR_DAYS = 31  # so long, a price that changes in the dataset changes here too
_PATHS = 1000  # from which the products are worked out
_SAME_PRICE = 0.01  # EUR/MWh; a fit that is loaded again may round otherwise


class Store:
    """The queries on an open store. An issue is one forecast, made at one moment."""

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
        """Whether a stored issue has the same prices, intervals and notices on its inputs."""
        stored = self.forecasts(issue, LONGEST_HORIZON)
        columns = ["forecast", *quantile_levels(issued.outlook.columns)]
        old, new = (
            table.sort_values(["time", "zone"]).reindex(columns=["zone", *columns])
            for table in (stored, issued.outlook)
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
            **_timing(pd.Timestamp(issued.records[1].days[0]), now),
            "model": forecaster.settings.model["name"],
            "fit": _text(forecaster.cutoff),
            "resolution": layout.resolution,
            "simulated": version.run.simulated or dataset.simulated,
            "simulated_data": dataset.simulated,
            "notices": "\n".join(issued.notices),
        }
        record = {"zones": np.array(layout.zones)}
        for ahead, own in issued.records.items():
            record |= nest(record_name(ahead), own.arrays())
        products = _products(issued, layout)
        with transaction(self._db):
            self._insert("issues", pd.DataFrame([issue]))
            number = self._db.execute("SELECT max(issue) FROM issues").fetchone()[0]
            self._add_rows("forecasts", number, issued.table)
            if len(issued.records) > 1:
                self._add_rows("outlooks", number, issued.outlook)
            if products is not None:
                self._insert("products", products.assign(issue=number))
            self._db.execute("INSERT INTO records VALUES (?, ?)", [number, packed(record)])
            self._db.execute(
                """INSERT OR IGNORE INTO tracks (run, information, track)
                VALUES (:run, :information, :model)""",
                issue,
            )
            name_tracks(self._db, version, version.label(forecaster.scope.hindsight(dataset)))
        return number

    def introduce(self, version: Version) -> None:
        """Tell the store what a run is, whose earlier issues it may know only by their digest."""
        with transaction(self._db):
            name_tracks(self._db, version)

    def score(self, dataset: Dataset) -> None:
        """Take over the published prices of forecast days, and of the day before each.

        A price that cannot be true is left out, and deleted if it was taken over earlier.
        """
        wanted = self._frame(
            """SELECT DISTINCT resolution, day,
                EXISTS (SELECT 1 FROM outlooks WHERE issue = issues.issue) AS has_outlook
            FROM issues
            WHERE day >= (SELECT date(max(day), ?) FROM issues)
            OR issue IN (SELECT issue FROM scored WHERE actual IS NULL)""",
            [f"-{_CORRECTED_FOR_DAYS} days"],
        )
        for resolution, own in wanted.groupby("resolution"):
            days = pd.DatetimeIndex(own["day"]).unique()
            days = days.union(days - DAY)
            for later in range(1, LONGEST_HORIZON):
                days = days.union(
                    pd.DatetimeIndex(own["day"][own["has_outlook"] == 1]) + later * DAY
                )
            trusted, published = (
                _by_time_and_zone(
                    resample(dataset, "price", days.min(), days.max(), resolution, raw), days
                )
                for raw in (False, True)
            )
            with transaction(self._db):
                self._db.executemany(
                    """INSERT INTO prices VALUES (?, ?, ?, ?) ON CONFLICT (resolution, time, zone)
                    DO UPDATE SET price = excluded.price WHERE price != excluded.price""",
                    ((resolution, time, zone, price) for (time, zone), price in trusted.items()),
                )
                self._db.executemany(
                    "DELETE FROM prices WHERE (resolution, time, zone) = (?, ?, ?)",
                    ((resolution, *key) for key in published.index.difference(trusted.index)),
                )

    def records(
        self, version: Version, layout: Layout, day: pd.Timestamp, count: int
    ) -> dict[int, Record]:
        """By days ahead: the last issue of each of the `count` days before `day`, with prices."""
        found = self._db.execute(
            """SELECT arrays FROM records JOIN (
                SELECT max(issue) AS issue, day FROM issues
                WHERE run = :run AND information = :information AND day < :day
                GROUP BY day ORDER BY day DESC LIMIT :count
            ) USING (issue) ORDER BY day""",
            version.key | {"day": _text(day), "count": count},
        )
        stored = [unpacked(content) for (content,) in found]
        if not (alike := [arrays for arrays in stored if tuple(arrays["zones"]) == layout.zones]):
            return {}
        records = {
            ahead: Record.join([Record(**unnest(record_name(ahead), arrays)) for arrays in alike])
            for ahead in range(1, version.run.settings.horizon + 1)
        }
        prices = self.prices(layout.resolution, pd.Timestamp(records[1].days[0]), day - DAY)
        wide = prices.pivot(index="time", columns="zone", values="actual")
        return {
            ahead: replace(own, actual=prices_on_grid(wide, layout, pd.DatetimeIndex(own.days)))
            for ahead, own in records.items()
        }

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
        """The last day with a forecast, other than one that was asked for ahead of its turn."""
        issues = self._db.execute("SELECT day, issued_at FROM issues ORDER BY day DESC").fetchall()
        return next((pd.Timestamp(d) for d, at in issues if d <= _text(next_auction(at))), None)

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

    def facts(self, issue: int) -> pd.Series:
        """Its row of `tracked`."""
        return self._frame("SELECT * FROM tracked WHERE issue = ?", [issue]).iloc[0]

    def forecasts(self, issue: int, days: int | None = None) -> pd.DataFrame:
        """The columns of `forecasts.parquet`, or for so many `days` those of `outlook.parquet`.

        The issue's facts are in `attrs`.
        """
        rows = "WHERE issue = ? AND days_ahead <= ? ORDER BY time, zone"
        table = self._frame(f"SELECT * FROM scored_outlooks {rows}", [issue, int(days or 0)])
        if table.empty:
            table = self._frame(f"SELECT *, 1 AS days_ahead FROM scored {rows}", [issue, 1])
        quantiles = [name for name in quantile_levels(table.columns) if table[name].notna().any()]
        names = ["forecast", "actual", *quantiles, *SUMMARIES]  # older issues lack the last
        numbers = pd.DataFrame(table.reindex(columns=names).to_numpy(float), columns=names)
        columns = [_times(table["time"]), table["zone"], numbers, table["days_ahead"]]
        table = with_summaries(first_days(pd.concat(columns, axis=1), days))
        facts = self.facts(issue)
        table.attrs = {"day": facts.day, "information": facts.label, "issued_at": facts.issued_at}
        table.attrs |= {"simulated": bool(facts.simulated), "notices": facts.notices.splitlines()}
        return table

    def products(self, issue: int) -> pd.DataFrame:
        """Its delivery day's `product_table`. Issues of formats 1 and 2 have no rows."""
        return self._frame("SELECT * FROM products WHERE issue = ? ORDER BY rowid", [issue])

    def outlook_days(self, issues: Sequence[int]) -> pd.DataFrame:
        """These issues' outlooks, as means over each `zone` and delivery `day` that has prices."""
        table = self._frame(
            f"""SELECT zone, days_ahead, date(day, (days_ahead - 1) || ' days') AS day,
                avg(forecast) AS forecast, avg(actual) AS actual,
                avg(abs(forecast - actual)) AS mae, 100 * avg(actual BETWEEN q10 AND q90) AS covered
            FROM scored_outlooks WHERE issue IN ({", ".join("?" * len(issues))})
            GROUP BY issue, zone, days_ahead HAVING count(actual) = count(*)""",
            issues,
        )
        return table.astype({"covered": float}).assign(day=pd.to_datetime(table["day"]))

    def errors(self, facts: pd.Series, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
        """By `day` and `zone`: the `mae` of an issue's track, and yesterday's price's: `naive`."""
        table = self._frame(
            f"""SELECT day, forecasts.zone, avg(abs(forecast - prices.price)) AS mae,
                avg(abs(before.price - prices.price)) AS naive
            FROM tracked JOIN forecasts USING (issue) JOIN prices USING (resolution, time, zone)
            LEFT JOIN prices AS before ON (before.resolution, before.time, before.zone)
                = (prices.resolution, strftime('{_TIME}', prices.time, '-1 day'), prices.zone)
            WHERE run = ? AND information = ? AND day BETWEEN ? AND ? AND NOT superseded
            GROUP BY issue, forecasts.zone""",
            [facts.run, facts.information, _text(first), _text(last)],
        )
        return table.astype({"mae": float, "naive": float}).assign(day=pd.to_datetime(table["day"]))

    def prices(self, resolution: str, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
        """`time`, `zone` and `actual` of the delivery days from `first` to `last`."""
        table = self._frame(
            """SELECT time, zone, price AS actual FROM prices
            WHERE resolution = ? AND time >= ? AND time < ?""",
            [resolution, *(day_start(day).strftime(_TIME) for day in (first, last + DAY))],
        )
        return table.astype({"zone": str, "actual": float}).assign(time=_times(table["time"]))

    def _add_rows(self, table: str, issue: int, rows: pd.DataFrame) -> None:
        present = {row[1] for row in self._db.execute(f"PRAGMA table_info({table})")}
        for name in sorted({*quantile_levels(rows.columns), *SUMMARIES} - present):
            self._db.execute(f"ALTER TABLE {table} ADD COLUMN {name} REAL")
        times = rows["time"].dt.strftime(_TIME)
        self._insert(table, rows.assign(issue=issue, time=times).drop(columns="actual"))

    def _insert(self, table: str, rows: pd.DataFrame) -> None:
        marks = ", ".join("?" * rows.shape[1])
        statement = f"INSERT INTO {table} ({', '.join(rows.columns)}) VALUES ({marks})"
        self._db.executemany(statement, rows.itertuples(index=False))

    def _frame(self, query: str, parameters: Sequence[Any]) -> pd.DataFrame:
        cursor = self._db.execute(query, parameters)
        return pd.DataFrame(cursor.fetchall(), columns=[column[0] for column in cursor.description])


def _products(issued: DayForecast, layout: Layout) -> pd.DataFrame | None:
    if len(issued.sampler.errors.levels) < 2:
        return None
    paths = replace(issued.sampler, issued={1: issued.records[1]}).draw(_PATHS)
    return product_table(paths, layout.edges).drop(columns="day")


def _by_time_and_zone(prices: pd.DataFrame, days: pd.DatetimeIndex) -> pd.Series:
    prices = prices[delivery_days(prices.index).isin(days)]
    return prices.set_axis(prices.index.strftime(_TIME)).stack().dropna()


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
