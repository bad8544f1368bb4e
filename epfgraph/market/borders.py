"""Interconnectors. Each border is two directed edges, named like `FR>DE_LU`."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache

import networkx as nx
import pandas as pd

from epfgraph.market.zones import TABLES


@dataclass(frozen=True)
class Edge:
    sender: str
    receiver: str
    nominal_mw: float
    since: date | None = None  # first and last delivery day, both included
    until: date | None = None

    @property
    def name(self) -> str:
        return edge_name(self.sender, self.receiver)

    def is_open(self, day: date) -> bool:
        return (self.since or date.min) <= day <= (self.until or date.max)


def edge_name(sender: str, receiver: str) -> str:
    return f"{sender}>{receiver}"


def split_edge(name: str) -> tuple[str, str]:
    sender, _, receiver = name.partition(">")
    return sender.strip(), receiver.strip()


@cache
def european_edges() -> tuple[Edge, ...]:
    table = pd.read_csv(TABLES / "borders.csv", dtype=str, keep_default_na=False)
    return tuple(
        Edge(
            sender,
            receiver,
            float(nominal),
            date.fromisoformat(since) if since else None,
            date.fromisoformat(until) if until else None,
        )
        for sender, receiver, nominal, since, until in table.itertuples(index=False)
    )


def edges_among(edges: Iterable[Edge], zones: Collection[str]) -> tuple[Edge, ...]:
    """The edges that join `zones`, sorted. A direction that is not listed gets 0 MW."""
    inside = {
        (edge.sender, edge.receiver): edge
        for edge in edges
        if edge.sender in zones and edge.receiver in zones
    }
    for (sender, receiver), edge in list(inside.items()):
        inside.setdefault((receiver, sender), Edge(receiver, sender, 0.0, edge.since, edge.until))
    return tuple(inside[ends] for ends in sorted(inside))


def zone_graph(zones: Iterable[str], edges: Iterable[Edge]) -> nx.DiGraph:
    graph = nx.DiGraph()
    graph.add_nodes_from(zones)
    for edge in edges:
        graph.add_edge(
            edge.sender,
            edge.receiver,
            nominal_mw=edge.nominal_mw,
            since=edge.since,
            until=edge.until,
        )
    return graph
