"""Known prices that a run or a file gives no forecast for, within its own zones and period."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epfgraph.common.wording import counted, some
from epfgraph.evaluation.entry import Entry
from epfgraph.evaluation.intervals import day_before, row_keys
from epfgraph.market.calendar import Resolution, wall_clock


@dataclass(frozen=True, eq=False)
class Missing:
    rows: pd.DataFrame  # time and zone
    forecast: int  # known prices that do have a forecast
    filled_mae: float  # over both, with yesterday's price in the gaps; NaN where that is unknown
    unpriced: int  # intervals without a forecast whose price nothing gives

    @classmethod
    def of(
        cls, entry: Entry, table: pd.DataFrame, sources: Iterable[pd.DataFrame], step: Resolution
    ) -> "Missing":
        """`table` and the `sources` of prices are indexed by `row_keys`."""
        inputs = entry.metrics.get("known_zones") or ()  # their price is known, not forecast
        zones = [zone for zone in table["zone"].unique() if zone not in inputs]
        times = pd.date_range(table["time"].min(), table["time"].max(), freq=step)
        every = pd.DataFrame(
            {
                "time": times.repeat(len(zones)),
                "zone": pd.Categorical(zones, dtype=table["zone"].dtype).take(
                    np.tile(np.arange(len(zones)), len(times))
                ),
            }
        )
        every.index = row_keys(every["time"], every["zone"])
        forecast = table["forecast"].reindex(every.index)
        if forecast.notna().all():
            return cls(every[:0], len(every), np.nan, 0)
        actual = pd.Series(np.nan, every.index)
        for source in sources:
            actual = actual.fillna(source["actual"].reindex(every.index))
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
