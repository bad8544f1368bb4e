"""A dataset in memory: one checked table for each variable."""

import hashlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from epfgraph.common.errors import DataError
from epfgraph.data.checks import checked_table, scope_of, split_site
from epfgraph.data.issues import checked_issues, judge_issues
from epfgraph.data.metadata import Metadata, time_at_source
from epfgraph.data.plausibility import Finding, Judged, judge
from epfgraph.data.variables import ISSUED_AT, ColumnKind
from epfgraph.market.borders import Edge, edges_among, european_edges, split_edge, zone_graph
from epfgraph.market.calendar import DAY, day_start, delivery_days
from epfgraph.market.zones import EARLY_AUCTIONS

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False)
class Dataset:
    """The data of some bidding zones, in memory. `Dataset(tables)` makes one from your own tables.

    Attributes:
        tables: By variable, such as `price` or `load_forecast`. Each has a time index with a time
            zone, and one column for each zone or edge.
        issues: Forecasts with a time of issue, by variable. Each is such a table with a column
            `issued_at`, or has the columns `time`, `issued_at`, `zone` and `value`. The dataset
            holds them in the second form.

    Examples:
        >>> hours = pd.date_range("2024-01-01", periods=48, freq="h", tz="Europe/Brussels")
        >>> dataset = Dataset({"price": pd.DataFrame({"FR": 50.0, "DE-LU": 60.0}, index=hours)})
        >>> dataset.zones, list(dataset.graph().edges)
        (('DE_LU', 'FR'), [('DE_LU', 'FR'), ('FR', 'DE_LU')])
    """

    tables: Mapping[str, pd.DataFrame]
    borders: Sequence[Edge] | None = None  # None: the built-in topology
    metadata: Metadata = field(default_factory=Metadata)
    orders: pd.DataFrame | None = None
    name: str = "dataset"
    issues: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def __post_init__(self) -> None:
        tables = {name: checked_table(name, self.tables[name]) for name in sorted(self.tables)}
        object.__setattr__(self, "tables", tables)
        issues = {name: checked_issues(name, self.issues[name]) for name in sorted(self.issues)}
        object.__setattr__(self, "issues", issues)

    @property
    def columns(self) -> dict[str, list[str]]:
        """Of every variable that has a table or issues."""
        found = {name: set(table.columns) for name, table in self.tables.items()}
        for name, issues in self.issues.items():
            found[name] = {*found.get(name, ()), *issues["zone"].cat.categories}
        return {name: sorted(found[name]) for name in sorted(found)}

    @property
    def simulated(self) -> bool:
        """Whether the data comes from `simulate`."""
        return self.metadata.simulated

    @property
    def prices(self) -> pd.DataFrame:
        """The table `price`, in EUR/MWh."""
        if "price" not in self.tables or self.tables["price"].count().sum() == 0:
            raise DataError(
                f"{self.name} holds no prices. Add price.parquet or price.csv, or import some."
            )
        return self.tables["price"]

    @cached_property
    def zones(self) -> tuple[str, ...]:
        """The codes of the zones that have a price column, in alphabetical order."""
        return tuple(sorted(self.prices.columns))

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        return edges_among(european_edges() if self.borders is None else self.borders, self.zones)

    @cached_property
    def days_with_prices(self) -> pd.DatetimeIndex:
        return delivery_days(self._trusted_prices.dropna(how="all").index).unique()

    @property
    def price_days(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        """The first and the last delivery day with a price."""
        return self.days_with_prices[0], self.days_with_prices[-1]

    @cached_property
    def last_auction(self) -> pd.Timestamp:
        """The last day that the coupled auction has priced. Early zones may be a day ahead."""
        coupled = self._trusted_prices.drop(columns=list(EARLY_AUCTIONS), errors="ignore")
        coupled = coupled.dropna(how="all")
        last = self.price_days[1]
        ahead = len(coupled) and delivery_days(coupled.index[-1:])[0] == last - DAY
        return last - DAY if ahead else last

    def trusted(self, variable: str) -> pd.DataFrame:
        """A table without the values that cannot be true. `tables` keeps what was published."""
        return self._judged(variable).table

    def trusted_issues(self, variable: str) -> pd.DataFrame:
        return self._judged_issues[variable].table

    def findings(self, variables: Collection[str] | None = None) -> list[Finding]:
        """The impossible and the doubtful values of some tables, by default of all."""
        names = [name for name in self.columns if variables is None or name in variables]
        judged = [self._judged(name) for name in names if name in self.tables]
        judged += [self._judged_issues[name] for name in names if name in self.issues]
        return [finding for one in judged for finding in one.findings]

    def graph(self) -> "nx.DiGraph":
        """The zones as nodes, and each border as two directed edges."""
        return zone_graph(self.zones, self.edges)

    def scope(self, variable: str) -> ColumnKind:
        return scope_of(variable, self.columns[variable], self.zones)

    def has_series(self, variable: str, column: str) -> bool:
        table = self.tables.get(variable)
        return table is not None and column in table and bool(table[column].notna().any())

    def with_zones(self, zones: Iterable[str]) -> "Dataset":
        """The dataset without the other zones and their borders."""
        kept = set(zones)

        def is_kept(column: str, scope: ColumnKind) -> bool:
            ends = split_site(column)[:1] if scope == "site" else filter(None, split_edge(column))
            return scope == "index" or kept.issuperset(ends)

        tables, issues = {}, {}
        for name, columns in self.columns.items():
            scope = self.scope(name)
            chosen = [column for column in columns if is_kept(column, scope)]
            if (table := self.tables.get(name)) is not None and table.columns.isin(chosen).any():
                tables[name] = table.loc[:, table.columns.isin(chosen)]
            if (rows := self.issues.get(name)) is not None and rows["zone"].isin(chosen).any():
                rows = rows[rows["zone"].isin(chosen)]
                issues[name] = rows.assign(zone=rows["zone"].cat.remove_unused_categories())
        orders = None if self.orders is None else self.orders[self.orders["zone"].isin(kept)]
        return replace(self, tables=tables, orders=orders, issues=issues)

    def through(self, day: date | str) -> "Dataset":
        """The dataset without anything that is delivered after `day`, or issued after it."""
        end = day_start(pd.Timestamp(day) + DAY)
        tables = {name: table[table.index < end] for name, table in self.tables.items()}
        orders = None if self.orders is None else self.orders[self.orders["time"] < end]
        issues = {name: rows[rows[ISSUED_AT] < end] for name, rows in self.issues.items()}
        return replace(self, tables=tables, orders=orders, issues=issues)

    def fingerprint(self) -> str:
        """A digest of all that can change a forecast, whatever files it came from."""
        resolutions = [
            (name, column, span.start, span.end, span.resolution)
            for name, columns in sorted(self.metadata.series.items())
            for column, spans in sorted(columns.items())
            for span in spans
        ]
        availability = sorted(self.metadata.availability.items())
        digest = hashlib.sha256(repr((self.edges, availability, resolutions)).encode())
        if more := self._newer_facts():  # without them, the digest is that of format 1
            digest.update(repr(more).encode())
        for name, table in self.tables.items():
            values = table.to_numpy()
            digest.update(repr((name, list(table.columns))).encode())
            digest.update(table.index.to_numpy("datetime64[us]").tobytes())
            digest.update(np.where(np.isnan(values), np.nan, values).tobytes())
        if self.orders is not None:
            digest.update(pd.util.hash_pandas_object(self.orders, index=False).to_numpy().tobytes())
        for name, issues in self.issues.items():
            digest.update(f"issues of {name}".encode())
            digest.update(pd.util.hash_pandas_object(issues, index=False).to_numpy().tobytes())
        return digest.hexdigest()[:32]

    @cached_property
    def _verdicts(self) -> dict[str, Judged]:
        return {}

    @cached_property
    def _judged_issues(self) -> dict[str, Judged]:
        return {name: judge_issues(name, issues) for name, issues in self.issues.items()}

    def _judged(self, variable: str) -> Judged:
        if variable not in self._verdicts:
            table, spans = self.tables[variable], self.metadata.series.get(variable, {})
            times = {frozenset(s.available for s in spans.get(c, ()) if s.available) for c in table}
            self._verdicts[variable] = judge(variable, table, together=len(times) == 1)
        return self._verdicts[variable]

    @property
    def _trusted_prices(self) -> pd.DataFrame:
        if not self.prices.empty and self.trusted("price").isna().all(axis=None):
            raise DataError(f"{self.name} holds no price that can be true. Is it in EUR/MWh?")
        return self.trusted("price")

    def _newer_facts(self) -> list[tuple[object, ...]]:
        last = self.price_days[1].date()
        return [
            *((name,) for name in sorted(self.metadata.hindsight)),
            *((e.name, *change) for e in self.edges for change in e.changes if change[0] <= last),
            *(
                (name, column, span.start, span.end, known_at)
                for name, columns in sorted(self.metadata.series.items())
                for column, spans in sorted(columns.items())
                for span in spans
                if (known_at := span.available or time_at_source(name, span.source))
            ),
        ]
