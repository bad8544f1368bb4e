"""The information rule: what is known when the forecast for a delivery day is made.

Models, flow estimators and scalers get their data from `Inputs` and `History` alone, and these
hide whatever the rule does not allow. A lag counts days back from the delivery day.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, time
from functools import cached_property
from typing import Literal, Self

import numpy as np
import pandas as pd

from epfgraph.common.errors import LeakError
from epfgraph.common.files import Arrays
from epfgraph.data.day_memo import DayMemo
from epfgraph.data.layout import Layout
from epfgraph.data.metadata import Availability
from epfgraph.data.panel import Panel
from epfgraph.data.variables import ORDERS, WIND_PARTS
from epfgraph.market.calendar import DAY, HOURS, skipped_periods
from epfgraph.market.zones import EARLY_AUCTIONS

InformationSet = Literal["standard", "strict", "early"]

MAX_LAG = 63  # days; a forecast needs no older data than this

_SETS: tuple[InformationSet, ...] = ("standard", "strict", "early")
_ISSUED_AT = {"standard": time(12), "strict": time(12), "early": time(8, 30)}
# The smallest lag at which a whole day is known, under each of _SETS.
_FIRST_LAGS = {
    "price": (1, 1, 1),
    "scheduled_exchange": (1, 1, 1),
    "external_export": (1, 1, 1),
    "orders": (1, 1, 1),
    "load_forecast": (0, 0, 1),
    "capacity": (0, 0, 1),
    "installed_capacity": (0, 0, 0),
    "solar_forecast": (0, 1, 1),
    "wind_onshore_forecast": (0, 1, 1),
    "wind_offshore_forecast": (0, 1, 1),
    "generation_forecast": (0, 1, 1),
    "physical_flow": (2, 2, 2),
    "gas_price": (2, 2, 2),
    "carbon_price": (2, 2, 2),
}
_PHYSICAL_FLOW_HOURS = 10  # of the day before delivery, known by noon


@dataclass(frozen=True)
class InformationRule:
    name: InformationSet
    known_zones: tuple[str, ...] = ()  # their price of the delivery day is an input
    availability: Mapping[str, str] = field(default_factory=dict)  # as in dataset.yaml

    def first_lag(self, variable: str) -> int:
        """The smallest lag at which the whole day is known, in all columns.

        >>> InformationRule("strict").first_lag("wind_forecast")
        1
        >>> InformationRule("strict", (), {"wind_forecast": "D-1 07:00"}).first_lag("wind_forecast")
        0
        """
        if variable in self.availability:
            known = Availability.parse(self.availability[variable])
            return max(0, 1 + known.day_offset + (known.clock > _ISSUED_AT[self.name]))
        if variable == "wind_forecast":
            return max(self.first_lag(part) for part in WIND_PARTS)
        return _FIRST_LAGS[variable][_SETS.index(self.name)]

    def cleared_early(self, layout: Layout, days: pd.DatetimeIndex) -> np.ndarray:
        """[day, zone]: true where the price of the delivery day itself is known."""
        early = np.zeros((len(days), len(layout.zones)), dtype=bool)
        for zone in self.known_zones if self.name != "early" else ():
            since = np.datetime64(EARLY_AUCTIONS.get(zone, date.min))
            early[:, layout.zones.index(zone)] = days.to_numpy().astype("datetime64[D]") >= since
        return early

    def known_part(
        self, variable: str, lag: int, layout: Layout, days: pd.DatetimeIndex
    ) -> np.ndarray | None:
        """What is known of a day later than `first_lag`, as [day, column, period], if anything."""
        if variable == "price" and lag == 0:
            return self.cleared_early(layout, days)[:, :, None]
        measured = variable == "physical_flow" and variable not in self.availability
        if measured and lag == 1 and self.name != "early":
            return np.arange(layout.periods) < _PHYSICAL_FLOW_HOURS * layout.periods // HOURS
        return None


@dataclass(frozen=True, eq=False)
class Inputs:
    """For each of some delivery days, what was known when its forecast was due.

    Rows are independent: whatever is computed from row i is free of leaks for `days[i]`.
    """

    _panel: Panel
    rule: InformationRule
    days: pd.DatetimeIndex
    flows: np.ndarray | None = None  # [day, edge, period] estimates in MW, once attached

    @property
    def layout(self) -> Layout:
        return self._panel.layout

    def __len__(self) -> int:
        return len(self.days)

    def first_lag(self, variable: str) -> int:
        return self.rule.first_lag(variable)

    def read(self, variable: str, lag: int) -> np.ndarray:
        """[day, column, period] of `lag` days before each day; NaN is missing or not yet known.

        Refuses a lag of which nothing can be known. Prices at lag 0 hold the early zones.
        """
        known: np.ndarray | bool | None = True
        if lag < self.first_lag(variable):
            known = self.rule.known_part(variable, lag, self.layout, self.days)
        if known is None:
            raise LeakError(
                f"{variable} at lag {lag} is not known under information={self.rule.name}"
            )
        if lag > max(MAX_LAG, self.first_lag(variable)):
            raise ValueError(f"lag {lag} is beyond MAX_LAG")
        values = _gather(self._panel, variable, self._rows - lag)
        return values if known is True else np.where(known, values, np.nan)

    def books(self, lag: int, size: int) -> np.ndarray:
        """[day, zone, period, order, 3]: the order books of `lag` days before each day, shrunk to
        `size` orders of volume, start and width. NaN where there is none.
        """
        if lag < self.first_lag(ORDERS):
            raise LeakError(f"orders at lag {lag} are not known under information={self.rule.name}")
        return _gather_books(self._panel, self.days - lag * DAY, size)

    def once(self, work: Callable[["Inputs"], Arrays]) -> Arrays:
        """`work` of these inputs without their flows, each day's row worked out only once."""
        if type(self) is not Inputs:  # its values may not be those of the panel
            return work(self.with_flows(None))
        memo = self._panel.memos.setdefault((work, repr(self.rule)), DayMemo())
        return self.with_flows(None).through(memo, work)

    def through(self, memo: DayMemo, work: Callable[["Inputs"], Arrays]) -> Arrays:
        """`work` of these inputs, done only for the days that `memo` does not hold."""
        return memo.rows(self._rows, len(self._panel.days), lambda new: work(self.take(new)))

    def take(self, rows: np.ndarray | slice) -> Self:
        flows = None if self.flows is None else self.flows[rows]
        return replace(self, days=self.days[rows], flows=flows)

    def with_flows(self, flows: np.ndarray | None) -> Self:
        return replace(self, flows=flows)

    @cached_property
    def _rows(self) -> np.ndarray:
        return _rows_of(self._panel, self.days)


@dataclass(frozen=True, eq=False)
class History:
    """Training data: the inputs of past days, and their outcomes as known for day `cutoff`."""

    inputs: Inputs
    cutoff: pd.Timestamp  # the first delivery day that the fit will forecast

    def __post_init__(self) -> None:
        if (self.inputs.days >= self.cutoff).any():
            raise LeakError(f"a fit for {self.cutoff:%Y-%m-%d} cannot train on that day or later")

    @property
    def days(self) -> pd.DatetimeIndex:
        return self.inputs.days

    @property
    def ages(self) -> np.ndarray:
        """How many days each row lies before the cut-off."""
        return ((self.cutoff - self.days) // DAY).to_numpy()

    def __len__(self) -> int:
        return len(self.inputs)

    def outcome(self, variable: str) -> np.ndarray:
        """[day, column, period] of each training day itself; NaN where not known in time."""
        inputs = self.inputs
        values = _gather(inputs._panel, variable, inputs._rows)
        lags = self.ages
        for row in np.flatnonzero(lags < inputs.first_lag(variable)):
            cutoff = pd.DatetimeIndex([self.cutoff])
            known = inputs.rule.known_part(variable, int(lags[row]), inputs.layout, cutoff)
            values[row] = np.nan if known is None else np.where(known, values[row], np.nan)
        return values

    def books(self, size: int) -> np.ndarray:
        """The books of each training day itself, as in `Inputs.books`."""
        books = _gather_books(self.inputs._panel, self.days, size)
        books[self.days > self.cutoff - self.inputs.first_lag(ORDERS) * DAY] = np.nan
        return books

    def targets(self) -> np.ndarray:
        """[day, zone, period] prices to learn. Never filled, and NaN where they are an input."""
        layout = self.inputs.layout
        hidden = self.inputs.rule.cleared_early(layout, self.days)[:, :, None]
        hidden = hidden | skipped_periods(self.days, layout.resolution)[:, None, :]
        return np.where(hidden, np.nan, self.outcome("price"))

    def take(self, rows: np.ndarray | slice) -> Self:
        return replace(self, inputs=self.inputs.take(rows))

    def last(self, days: int | None) -> Self:
        """The rows of at most that many days before the cut-off; None keeps all."""
        return self if days is None else self.take(self.days >= self.cutoff - days * DAY)

    def before(self, cutoff: pd.Timestamp) -> "History":
        """The history as it stood for an earlier day, for out-of-sample steps inside a fit."""
        return History(self.inputs.take(self.days < cutoff), min(cutoff, self.cutoff))


def _rows_of(panel: Panel, days: pd.DatetimeIndex) -> np.ndarray:
    return (days.to_numpy() - panel.days.to_numpy()[0]) // np.timedelta64(1, "D")


def _gather(panel: Panel, variable: str, rows: np.ndarray) -> np.ndarray:
    layout = panel.layout
    if variable not in panel.arrays:
        shape = (len(rows), len(layout.columns(variable)), layout.periods)
        return np.full(shape, np.nan, dtype=np.float32)
    values = panel.arrays[variable].take(rows, axis=0, mode="clip")
    values[(rows < 0) | (rows >= len(panel.days))] = np.nan
    return values


def _gather_books(panel: Panel, days: pd.DatetimeIndex, size: int) -> np.ndarray:
    layout = panel.layout
    books = np.full((len(days), len(layout.zones), layout.periods, size, 3), np.nan, np.float32)
    if panel.books is not None:
        for row, price in enumerate(_gather(panel, "price", _rows_of(panel, days))):
            books[row] = panel.books.shrunk(days[row], price, layout.resolution, size)
    return books
