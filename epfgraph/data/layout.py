"""The axes of every array that a model sees: [day, zone or edge, wall-clock period]."""

import json
import logging
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from epfgraph.data.dataset import Dataset
from epfgraph.data.variables import (
    LONGEST_HORIZON,
    ORDERS,
    PRICE_FORECAST,
    RESERVED_SINCE_FORMAT_2,
    VARIABLES,
    WIND_PARTS,
    ColumnKind,
    at_lead,
)
from epfgraph.data.weather_runs import too_few_runs
from epfgraph.market.borders import Edge, split_edge
from epfgraph.market.calendar import Resolution, periods_per_day

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Layout:
    """The zones, edges and tables of a run, in the order of the arrays' axes.

    It is fixed when a model is fitted, so that later data is read into the same shape.

    Attributes:
        zones: The codes of the bidding zones.
        edges: Both directions of every border, each with `sender`, `receiver` and `name`.
        resolution: `1h` or `15min`.
    """

    zones: tuple[str, ...]
    edges: tuple[Edge, ...]  # both directions of every border
    resolution: Resolution
    scopes: dict[str, ColumnKind]  # the variables that the dataset holds
    indices: dict[str, tuple[str, ...]]  # the columns of indices, of sites and of early prices
    hidden: tuple[tuple[str, str], ...] = ()  # variables and columns that read as missing
    own: tuple[str, ...] = ()  # tables of the user's own that have the name of one of ours
    issued: tuple[str, ...] = ()  # the variables that have forecasts with a time of issue
    rivals: tuple[str, ...] = ()  # `price_forecast`, where it is there to be combined with

    @classmethod
    def of(cls, dataset: Dataset, resolution: Resolution, with_rivals: bool = False) -> "Layout":
        scopes: dict[str, ColumnKind] = {}
        own = [
            n
            for n in dataset.columns
            if n in RESERVED_SINCE_FORMAT_2 and dataset.scope(n) != VARIABLES[n].scope
        ]
        timed = {*dataset.metadata.availability, *dataset.issues.keys() - {PRICE_FORECAST}}
        spans = dataset.metadata.series.get(PRICE_FORECAST, {}).values()
        is_timed = PRICE_FORECAST in dataset.issues or any(s.available for by in spans for s in by)
        rivals = ({PRICE_FORECAST} & dataset.columns.keys()) - timed
        rivals = rivals if with_rivals and is_timed else set()
        for name in dataset.columns:
            is_ours = (name in VARIABLES and name not in own) or name in rivals
            if name in WIND_PARTS:
                scopes["wind_forecast"] = "zone"
            elif is_ours or (name in timed and name != ORDERS):
                scopes[name] = dataset.scope(name)
            elif name != PRICE_FORECAST or with_rivals:
                log.warning("Table %s is not used: its availability is not declared.", name)
        indices = {
            name: tuple(dataset.columns[name])
            for name, scope in scopes.items()
            if scope in ("index", "site") or name == "early_price"
        }
        issued = {"wind_forecast" if name in WIND_PARTS else name for name in dataset.issues}
        issued -= set(too_few_runs(dataset))
        layout = cls(dataset.zones, dataset.edges, resolution, scopes, indices, own=tuple(own))
        layout = replace(layout, issued=tuple(name for name in scopes if name in issued))
        layout = replace(layout, rivals=tuple(rivals))
        layout._warn_of_stray_edges(dataset)
        return layout

    @classmethod
    def from_json(cls, text: str) -> "Layout":
        layout = TypeAdapter(cls).validate_json(text)
        if "own" not in json.loads(text):  # format 1
            return replace(
                layout, own=tuple(name for name in layout.scopes if name in RESERVED_SINCE_FORMAT_2)
            )
        return layout

    def to_json(self) -> str:
        return TypeAdapter(Layout).dump_json(self).decode()

    @property
    def periods(self) -> int:
        """The length of a day: 24 or 96."""
        return periods_per_day(self.resolution)

    @property
    def own_variables(self) -> list[str]:
        """The user's own tables."""
        names = [name for name in self.scopes if name not in self.rivals]
        return [name for name in names if name not in VARIABLES or name in self.own]

    def has(self, variable: str) -> bool:
        """Whether the dataset holds this one of the built-in tables."""
        return variable in self.scopes and variable not in self.own

    def visible(self, variable: str) -> tuple[str, ...]:
        """The columns of a built-in table that hold anything for a model."""
        columns = self.indices.get(variable, self.columns(variable)) if self.has(variable) else ()
        held = set(self.columns(variable)) if columns else set()
        return tuple(c for c in columns if c in held and (variable, c) not in self.hidden)

    def weather_sites(self, name: str) -> tuple[str, ...]:
        """The visible sites of a kind of weather, at any lead, beginning with those of day 1."""
        tables = [at_lead(name, lead) for lead in range(1, LONGEST_HORIZON + 1)]
        return tuple(dict.fromkeys(site for t in tables for site in self.visible(t)))

    def scope(self, variable: str) -> ColumnKind:
        return self.scopes.get(variable) or VARIABLES[variable].scope

    def columns(self, variable: str) -> tuple[str, ...]:
        """The zones, edges, sites or indices along a table's second axis."""
        scope = self.scope(variable)
        if scope in ("index", "site"):
            return self.indices.get(variable, ())
        return self.zones if scope == "zone" else self.edge_names

    @cached_property
    def edge_names(self) -> tuple[str, ...]:
        return tuple(edge.name for edge in self.edges)

    @cached_property
    def senders(self) -> np.ndarray:
        """For each edge, the position of the zone that it leaves."""
        return np.array([self.zones.index(edge.sender) for edge in self.edges], dtype=np.int64)

    @cached_property
    def receivers(self) -> np.ndarray:
        """For each edge, the position of the zone that it enters."""
        return np.array([self.zones.index(edge.receiver) for edge in self.edges], dtype=np.int64)

    @cached_property
    def opposites(self) -> np.ndarray:
        """For each edge, the position of the edge that runs the other way."""
        positions = {(edge.sender, edge.receiver): i for i, edge in enumerate(self.edges)}
        return np.array([positions[e.receiver, e.sender] for e in self.edges], dtype=np.int64)

    @cached_property
    def nominal_mw(self) -> np.ndarray:
        """[edge]: the first nominal capacity, as a measure of a border's size."""
        return np.array([edge.nominal_mw for edge in self.edges], dtype=np.float32)

    def nominal_on(self, days: pd.DatetimeIndex) -> np.ndarray:
        """[day, edge]: the nominal capacity in MW."""
        nominal = np.tile(self.nominal_mw, (len(days), 1))
        for position, edge in enumerate(self.edges):
            for day, megawatts in edge.changes:
                nominal[days >= pd.Timestamp(day), position] = megawatts
        return nominal

    def open_edges(self, days: pd.DatetimeIndex) -> np.ndarray:
        """[day, edge]: true where the interconnector is in service."""
        since = np.array([edge.since for edge in self.edges], dtype="datetime64[D]")
        until = np.array([edge.until for edge in self.edges], dtype="datetime64[D]")
        dates = days.to_numpy().astype("datetime64[D]")[:, None]
        return ~((dates < since) | (dates > until))

    def sum_by_sender(self, values: np.ndarray) -> np.ndarray:
        """[day, edge, ...] to [day, zone, ...]: the sum over each zone's outgoing edges."""
        total = np.zeros((len(values), len(self.zones), *values.shape[2:]), dtype=values.dtype)
        for edge, sender in enumerate(self.senders):
            total[:, sender] += values[:, edge]
        return total

    def _warn_of_stray_edges(self, dataset: Dataset) -> None:
        stray = {
            column
            for name, scope in self.scopes.items()
            if scope == "edge"
            for column in dataset.columns[name]
            if column not in self.edge_names and set(split_edge(column)) <= set(self.zones)
        }
        if stray:
            log.warning(
                "The data of %s is not used: no such border is known. List it in borders.csv.",
                ", ".join(sorted(stray)),
            )
