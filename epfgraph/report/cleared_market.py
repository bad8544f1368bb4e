"""Figures of the market that `model=coupled` predicts, from its `curves` and `borders`."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from epfgraph.data.layout import Layout
from epfgraph.market.calendar import HOURS
from epfgraph.models.base import Extra
from epfgraph.report.europe_map import europe_map
from epfgraph.report.figures import colour, figure
from epfgraph.report.page import Answer, Picker, Row, Section, Table, Text

CURVES_TEXT = (
    "A curve shows how much a zone would export at each price, and its dot is where the market "
    "clears. Curves are learnt from prices and flows, not from bids: trust them near the dot only."
)
MAP_TEXT = "Arrows are mean flows. Red borders are congested more than half of the time."

_SHOWN_BORDERS = 15


def curve_figure(curves: Mapping[str, pd.Series], title: str) -> go.Figure:
    """One line for each named row of `curves`."""
    traces = []
    for index, (name, row) in enumerate(curves.items()):
        price, export = (row.filter(regex=rf"^{p}_\d").to_numpy(float) for p in ("price", "export"))
        # Beyond its last points a curve runs straight on, and the market may clear out there.
        ends = np.array([min(price[0], row["cleared"]), max(price[-1], row["cleared"])])
        beyond = export[[0, -1]] + row["outer_slope"] * (ends - price[[0, -1]])
        x, y = np.r_[beyond[0], export, beyond[1]], np.r_[ends[0], price, ends[1]]
        same = {"name": name, "legendgroup": name}
        dot = {"marker": {"color": colour(index), "size": 10}, "showlegend": False}
        traces += [
            go.Scatter(x=x, y=y, mode="lines", line_color=colour(index), **same),
            go.Scatter(x=[row["net_export"]], y=[row["cleared"]], mode="markers", **dot, **same),
        ]
    return figure(traces, title=title, x="net export in MW", y="EUR/MWh")


def market_map(
    curves: pd.DataFrame, borders: pd.DataFrame, title: str, beside: Iterable[pd.DataFrame] = ()
) -> go.Figure:
    """`beside` are the curves of the maps that have the same colour scale."""
    means = [table.groupby("zone")["cleared"].mean() for table in (curves, *beside)]
    by_edge = borders.groupby("edge")[["flow", "congested"]].mean()
    either_way = by_edge["congested"].groupby(lambda edge: ">".join(sorted(edge.split(">")))).sum()
    return europe_map(
        means[0].to_dict(),
        limits=(np.nanmin(means) - 1, np.nanmax(means) + 1),
        unit="EUR/MWh",
        title=title,
        edges=by_edge.index,
        arrows=by_edge["flow"].to_dict(),
        highlighted=list(either_way.index[either_way > 0.5]),
    )


def congestion(borders: pd.DataFrame) -> pd.DataFrame:
    """Means by edge."""
    means = borders.assign(price_gap=borders["price_gap"].clip(lower=0)).groupby("edge")
    names = {
        "congested": "congested in %",
        "price_gap": "price gap in EUR/MWh",
        "flow": "flow in MW",
        "effective_capacity": "effective capacity in MW",
        "capacity": "given capacity in MW",
    }
    table = means[list(names)].mean().astype(float)
    return table.assign(congested=100 * table["congested"]).rename(columns=names)


def most_congested(table: pd.DataFrame, when: str) -> str:
    """Of the table of `congestion`, in a sentence."""
    if not table["congested in %"].any():
        return f"{when}, no border is congested."
    edge = str(table["congested in %"].idxmax())
    share, gap = table.loc[edge, "congested in %"], table.loc[edge, "price gap in EUR/MWh"]
    return (
        f"{when}, {edge.replace('>', ' → ')} is congested most often: {share:.0f} % of the time, "
        f"with a mean price gap of {gap:.2f} EUR/MWh."
    )


def border_table(table: pd.DataFrame, caption: str) -> Table:
    formats = {name: ",.0f" for name in table.columns if "EUR" not in name}
    return Table(table.head(_SHOWN_BORDERS).reset_index(), caption, formats=formats)


def changed_market(
    before: Mapping[str, Extra], after: Mapping[str, Extra], layout: Layout, zones: Sequence[str]
) -> list[Section]:
    """For a what-if, from `Model.extras` of one day. Nothing if the model clears no market.

    `zones` are those whose curves are shown, the first one at first.
    """
    if "borders" not in before:
        return []
    cases = {"as forecast": before, "what if": after}
    curves = {name: _first_day(extras["curves"], layout) for name, extras in cases.items()}
    borders = {name: _first_day(extras["borders"], layout) for name, extras in cases.items()}
    old, new = (congestion(table) for table in borders.values())
    columns = ["congested in %", "flow in MW"]
    both = old[columns].join(new[columns].add_suffix(", what if")).iloc[:, [0, 2, 1, 3]]
    change = (new - old)[columns].abs().sort_values(columns, ascending=False)

    def zone_figure(zone: str) -> go.Figure:
        rows = {name: t[t["zone"] == zone].set_index("period") for name, t in curves.items()}
        first, second = (table["cleared"] for table in rows.values())
        period = int((second - first).abs().argmax())
        hour, minute = divmod(period * HOURS * 60 // layout.periods, 60)
        title = f"{zone} at {hour:02}:{minute:02}, when its price changes most"
        return curve_figure({name: table.iloc[period] for name, table in rows.items()}, title)

    blocks = [
        Answer(most_congested(new, "With the changes")),
        Text(f"Mean cleared prices of the day. {MAP_TEXT}"),
        Row([market_map(curves[n], borders[n], n.capitalize(), curves.values()) for n in cases]),
        border_table(both.loc[change.index], "The edges whose congestion changes most"),
        Text(CURVES_TEXT),
        Picker("Zone", {zone: zone_figure(zone) for zone in zones}),
    ]
    return [Section("Curves and congestion", blocks)]


def _first_day(extra: Extra, layout: Layout) -> pd.DataFrame:
    labels = layout.zones if extra.per == "zone" else layout.edge_names
    keys = pd.MultiIndex.from_product([labels, range(layout.periods)], names=[extra.per, "period"])
    columns = {name: values[0].ravel() for name, values in extra.columns.items()}
    return pd.DataFrame(columns, keys).reset_index()
