"""Forecasts side by side, on the intervals that all of them share and against the same prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.common.errors import DataError
from epfgraph.common.wording import counted, some
from epfgraph.data.dataset import Dataset
from epfgraph.data.resolution import resample
from epfgraph.evaluation.alignment import (
    at_resolution,
    day_before,
    day_keys,
    quarters_per_row,
    row_keys,
    shared_keys,
)
from epfgraph.evaluation.metrics import crps_by_row, quantile_levels, score_table
from epfgraph.evaluation.probabilities import NEGATIVE
from epfgraph.market.calendar import DAY, Resolution, delivery_days, intervals, wall_clock

NAIVE = "naive (yesterday's price)"

_SAME_PRICE_EUR = 0.051  # a file may have rounded its prices to one decimal

REGIMES = ("ordinary", "negative", "spike")
SPIKE_DEVIATIONS, SPIKE_DAYS = 3, 14


@dataclass(frozen=True, eq=False)
class Entry:
    """The forecasts of one run or one file, and what is known of their origin."""

    name: str
    forecasts: pd.DataFrame  # time, zone, forecast, actual, naive, and any quantiles
    path: Path | None = None
    information: str | None = None  # None where a file does not say
    simulated: bool = False
    # The rest is known of a run folder only.
    config: Mapping[str, Any] = field(default_factory=dict)
    metrics: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_run(self) -> bool:
        return bool(self.config)


@dataclass(frozen=True, eq=False)
class Missing:
    """The known prices that an entry gives no forecast for, within its own zones and period."""

    rows: pd.DataFrame  # time and zone
    forecast: int  # known prices that do have a forecast
    filled_mae: float  # over both, with yesterday's price in the gaps; NaN where that is unknown
    unpriced: int  # intervals without a forecast whose price nothing gives

    @classmethod
    def of(
        cls, entry: Entry, table: pd.DataFrame, sources: dict[str, pd.DataFrame], step: Resolution
    ) -> "Missing":
        """`table` and the `sources` of prices are indexed by `row_keys`."""
        inputs = entry.metrics.get("known_zones") or ()  # their price is known, not forecast
        zones = [zone for zone in table["zone"].unique() if zone not in inputs]
        times = pd.date_range(table["time"].min(), table["time"].max(), freq=step)
        keys = [times, pd.CategoricalIndex(zones, dtype=table["zone"].dtype)]
        every = pd.MultiIndex.from_product(keys, names=["time", "zone"]).to_frame(index=False)
        every.index = row_keys(every["time"], every["zone"])
        forecast = table["forecast"].reindex(every.index)
        if forecast.notna().all():
            return cls(every[:0], len(every), np.nan, 0)
        actual = _first_known(sources, "actual", every.index)
        lacking, priced = forecast.isna(), actual.notna()
        naive = pd.Series(day_before(every.assign(actual=actual), every), every.index)
        errors = (forecast.fillna(naive) - actual).abs()
        return cls(
            every[lacking & priced],
            int((priced & ~lacking).sum()),
            float(errors.mean()) if errors[lacking].notna().any() else np.nan,
            0 if entry.is_run else int((lacking & ~priced).sum()),
        )

    def warnings(self, name: str) -> list[str]:
        found = []
        if count := len(self.rows):
            clock = wall_clock(self.rows["time"])
            by_zone = self.rows["zone"].value_counts()
            zones = some(f"{zone} {n:,}" for zone, n in by_zone[by_zone > 0].items())
            found.append(
                f"{name} has no forecast for {count:,} of {count + self.forecast:,} known prices "
                f"({zones}; {clock.min():%Y-%m-%d %H:%M} to {clock.max():%Y-%m-%d %H:%M}). They "
                "are not scored, so its errors and its rank may be flattered."
            )
            if not np.isnan(self.filled_mae):
                found[0] += (
                    " With yesterday's price in their place, its MAE over its own period would be "
                    f"{self.filled_mae:.3f}."
                )
        if self.unpriced:
            found.append(
                f"{name} has neither a forecast nor a price for "
                f"{counted(self.unpriced, 'interval')} within its period. Its errors may be "
                "flattered if those had prices."
            )
        return found


@dataclass(frozen=True, eq=False)
class Comparison:
    """Several forecasts on the same intervals, with the prices that they are scored against."""

    entries: Sequence[Entry]
    rows: pd.DataFrame  # time, zone (categorical), actual and naive, by time and zone
    forecasts: dict[str, pd.DataFrame]  # by name: `forecast` and any quantiles, for each of `rows`
    resolution: Resolution
    warnings: Sequence[str]
    simulated: bool
    missing: dict[str, Missing]  # by name

    @property
    def zones(self) -> list[str]:
        return list(self.rows["zone"].cat.categories)

    @cached_property
    def clock(self) -> pd.DatetimeIndex:
        """The Brussels wall clock of each row."""
        return wall_clock(self.rows["time"])

    @cached_property
    def days(self) -> pd.DatetimeIndex:
        return self.clock.normalize().unique()

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        """Every interval from the first day to the last, shared or not."""
        return intervals(self.days[0], self.days[-1], self.resolution)

    @cached_property
    def points(self) -> pd.DataFrame:
        """A column for each entry, from the lowest MAE up, and last the naive forecast."""
        points = pd.DataFrame({name: own["forecast"] for name, own in self.forecasts.items()})
        order = points.sub(self.rows["actual"], axis=0).abs().mean().sort_values(kind="stable")
        return points[order.index].assign(**{NAIVE: self.rows["naive"]})

    @property
    def names(self) -> list[str]:
        """The names of the entries, the best first."""
        return list(self.points.columns[:-1])

    @property
    def ranked(self) -> list[Entry]:
        """The entries, the best first."""
        return sorted(self.entries, key=lambda entry: self.names.index(entry.name))

    @cached_property
    def losses(self) -> pd.DataFrame:
        """The absolute errors of `points`."""
        return self.points.sub(self.rows["actual"], axis=0).abs()

    @cached_property
    def levels(self) -> dict[str, dict[str, float]]:
        """The quantile columns and their levels, of each entry that has at least two."""
        found = {name: quantile_levels(self.forecasts[name].columns) for name in self.names}
        return {name: own for name, own in found.items() if len(own) > 1}

    @property
    def shared_quantiles(self) -> list[str]:
        """The columns that all entries with quantiles have. Losses at others do not compare."""
        every = list(self.levels.values())
        return [c for c in (every[0] if every else ()) if all(c in own for own in every)]

    @cached_property
    def crps(self) -> pd.DataFrame:
        """A column for each entry with quantiles, on the rows where all have the shared ones."""
        shared, actual = self.shared_quantiles, self.rows["actual"]
        names = self.levels if len(shared) > 1 else ()
        losses = {name: crps_by_row(self.forecasts[name][shared], actual) for name in names}
        return pd.DataFrame(losses, self.rows.index).dropna().reindex(self.rows.index)

    @cached_property
    def scores(self) -> dict[str, dict[str, Any]]:
        """`overall` and `zones`, for each column of `points`."""
        return {name: score_table(self.table(name)) for name in self.points}

    def missed(self, name: str) -> pd.Series:
        """By zone, the known prices that an entry, or `NAIVE`, has no forecast for."""
        rows = self.rows[self.rows["naive"].isna()] if name == NAIVE else self.missing[name].rows
        return rows["zone"].value_counts()

    def table(self, name: str) -> pd.DataFrame:
        """The columns of `forecasts.parquet` and `naive`, for an entry or for `NAIVE`."""
        if name == NAIVE:
            return self.rows.assign(forecast=self.rows["naive"])
        return pd.concat([self.rows, self.forecasts[name]], axis=1)

    def grid(self, values: pd.Series | np.ndarray) -> np.ndarray:
        """One value for each row, laid out as [time, zone] with NaN in the gaps."""
        grid = np.full((len(self.times), len(self.zones)), np.nan)
        grid[self.cells] = values
        return grid

    @cached_property
    def cells(self) -> tuple[np.ndarray, np.ndarray]:
        """Where each row lies in a `grid`."""
        return self.times.get_indexer(self.rows["time"]), self.rows["zone"].cat.codes.to_numpy()


def compare(
    entries: Sequence[Entry], resolution: Resolution | None = None, dataset: Dataset | None = None
) -> Comparison:
    """By default at the coarsest resolution among the entries.

    The prices are those of `dataset`, else of the first run that has them, else of the first file.
    """
    zones = pd.CategoricalDtype(sorted({z for e in entries for z in e.forecasts["zone"].unique()}))
    whole = {e.name: e.forecasts.astype({"zone": zones}) for e in entries}
    resolution, warnings = _resolution(entries, whole, resolution)
    tables = {name: _keyed(at_resolution(table, resolution)) for name, table in whole.items()}
    keys = shared_keys([table.index[table["forecast"].notna()] for table in tables.values()])
    if keys.empty:
        raise _nothing_shared(entries)
    warnings += _left_out(tables, len(keys))

    sources = {e.name: tables[e.name] for e in sorted(entries, key=lambda e: not e.is_run)}
    rows = tables[entries[0].name].loc[keys, ["time", "zone"]]
    if dataset is not None:
        prices = _prices(dataset, list(tables.values()), resolution)
        sources = {f"the dataset {dataset.name}": prices} | sources
    rows["actual"] = _first_known(sources, "actual", keys)
    rows["naive"] = _first_known(sources, "naive", keys)
    for source in sources.values():
        if rows["naive"].isna().any():
            rows["naive"] = rows["naive"].fillna(pd.Series(day_before(source, rows), keys))
    rows = rows.dropna(subset="actual")
    if rows.empty:
        raise DataError(
            f"None of the shared intervals has an actual price at {resolution}. Add a column "
            "`actual`, or give a dataset with these prices as --data."
        )
    warnings += _disagreements(sources, rows["actual"])
    missing = {e.name: Missing.of(e, tables[e.name], sources, resolution) for e in entries}
    warnings += [text for name, found in missing.items() for text in found.warnings(name)]

    forecasts = {}
    for name, table in tables.items():
        columns = ["forecast", *quantile_levels(table.columns), *table.filter([NEGATIVE])]
        own = table.loc[rows.index, columns]
        forecasts[name] = own.dropna(axis=1, how="all").reset_index(drop=True).copy()  # one block
    rows["zone"] = rows["zone"].cat.remove_unused_categories()
    simulated = any(origin.simulated for origin in (*entries, dataset) if origin is not None)
    return Comparison(
        entries, rows.reset_index(drop=True), forecasts, resolution, warnings, simulated, missing
    )


def extent(table: pd.DataFrame) -> str:
    """The zones and days of a table, in words."""
    first, last = delivery_days(table["time"].agg(["min", "max"]))
    zones = sorted(table["zone"].unique())
    where = ", ".join(zones) if len(zones) <= 4 else f"{len(zones)} zones"
    return f"{where}, {first:%Y-%m-%d} to {last:%Y-%m-%d}"


def _resolution(
    entries: Sequence[Entry], tables: dict[str, pd.DataFrame], wanted: Resolution | None
) -> tuple[Resolution, list[str]]:
    days = {name: day_keys(table) for name, table in tables.items()}
    if (shared := shared_keys(list(days.values()))).empty:
        raise _nothing_shared(entries)
    lengths = {name: quarters_per_row(t)[days[name].isin(shared)] for name, t in tables.items()}
    quarterly = all((quarters == 1).all() for quarters in lengths.values())
    resolution = wanted or ("15min" if quarterly else "1h")
    size, change = {
        "1h": (4, "averaged to hours, without their quantiles. See also --resolution 15min"),
        "15min": (1, "repeated over the quarter-hours, without their quantiles"),
    }[resolution]
    changed = [name for name, quarters in lengths.items() if (quarters != size).any()]
    return resolution, [f"The forecasts of {'; '.join(changed)} are {change}."] if changed else []


def _left_out(tables: dict[str, pd.DataFrame], shared: int) -> list[str]:
    counts = {name: table["forecast"].count() for name, table in tables.items()}
    parts = [f"{name} ({n - shared:,} of {n:,})" for name, n in counts.items() if n > shared]
    return (
        [f"Intervals that another run lacks are left out of: {'; '.join(parts)}."] if parts else []
    )


def _keyed(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_index(row_keys(table["time"], table["zone"]))


def _prices(dataset: Dataset, tables: list[pd.DataFrame], resolution: Resolution) -> pd.DataFrame:
    days = delivery_days(pd.concat(table["time"].agg(["min", "max"]) for table in tables))
    rows, first, last = tables[0], days.min(), days.max()
    wide = resample(dataset, "price", first - DAY, last, resolution)
    wide = wide.reindex(columns=rows["zone"].cat.categories).rename_axis("time")
    long = wide.melt(var_name="zone", value_name="actual", ignore_index=False).reset_index()
    return _keyed(long.astype({"zone": rows["zone"].dtype}).assign(naive=np.nan))


def _first_known(sources: dict[str, pd.DataFrame], column: str, keys: pd.Index) -> pd.Series:
    values = pd.Series(np.nan, keys)
    for source in sources.values():
        if values.isna().any():
            values = values.fillna(source[column].reindex(keys))
    return values


def _disagreements(sources: dict[str, pd.DataFrame], actual: pd.Series) -> list[str]:
    warnings, earlier = [], list[str]()
    for name, source in sources.items():
        gaps = (source["actual"].reindex(actual.index) - actual).abs().dropna()
        if count := int((gaps > _SAME_PRICE_EUR).sum()):
            finding = (
                f"The actual prices of {name} differ from those of {'; '.join(earlier)} in "
                f"{count:,} of {len(gaps):,} intervals, by up to {gaps.max():,.2f} EUR/MWh."
            )
            if 2 * count > len(gaps):
                raise DataError(
                    f"{finding} They are not of one market, or the time zone or currency is wrong. "
                    "Correct that, or report them apart."
                )
            warnings.append(f"{finding} All are scored against the latter.")
        elif len(gaps):
            earlier.append(name)
    return warnings


def _nothing_shared(entries: Sequence[Entry]) -> DataError:
    extents = "".join(f"\n  {entry.name}: {extent(entry.forecasts)}" for entry in entries)
    return DataError(
        "No zone and interval has a forecast from every run. Train them on the same zones and "
        f"test period, or report them apart.{extents}"
    )


def regimes(comparison: Comparison) -> pd.Categorical:
    """Each row's regime. A spike lies far above its zone's prices of the days before and after."""
    actual = comparison.rows["actual"].to_numpy()
    prices = pd.DataFrame(comparison.grid(actual), comparison.times)
    around = prices.rolling(f"{2 * SPIKE_DAYS}D", center=True)
    ceiling = (around.mean() + SPIKE_DEVIATIONS * around.std()).to_numpy()[comparison.cells]
    codes = np.select([actual < 0, actual > ceiling + 1e-6], [1, 2], 0)
    return pd.Categorical.from_codes(codes, categories=pd.Index(REGIMES))
