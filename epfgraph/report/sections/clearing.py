"""The markets that the clearing models predict: curves, books and congested borders."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from epfgraph.market.books import Book
from epfgraph.market.calendar import delivery_days, wall_clock
from epfgraph.report.cleared_market import (
    CURVES_TEXT,
    MAP_TEXT,
    border_table,
    congestion,
    curve_figure,
    market_map,
    most_congested,
)
from epfgraph.report.figures import INK, figure
from epfgraph.report.page import Answer, Block, Picker, Section, Text
from epfgraph.report.subject import Subject
from epfgraph.runs.run import Run

_CLOCKS = ("03:00", "08:00", "13:00", "19:00")
_BOOK_RANGE_EUR = 150  # shown on either side of the price


def sections(subject: Subject) -> Iterator[Section]:
    panels: dict[str, list[Block]] = {}
    for entry in subject.comparison.ranked:
        if entry.is_run and entry.path:
            run = Run(entry.path)
            if blocks := [*_coupled(run), *_books(run)]:
                panels[entry.name] = blocks
    if panels:
        only = next(iter(panels.values()))
        yield Section("Predicted market", [Picker("Run", panels)] if len(panels) > 1 else only)


def _coupled(run: Run) -> Iterator[Block]:
    curves, borders = run.extra("curves"), run.extra("borders")
    if curves is None or borders is None:
        return
    if len(borders):
        table = congestion(borders).sort_values("congested in %", ascending=False)
        yield Answer(most_congested(table, "In the test period"))
        yield market_map(curves, borders, "Cleared prices and flows")
        yield Text(f"Mean cleared prices of the run's test period. {MAP_TEXT}")
        yield border_table(table, "The edges that are full most often, with means over all hours")
    yield Text(CURVES_TEXT)
    day, rows = _last_day(curves[curves["zone"].isin(run.settings.zones or ())])
    figures = {}
    for zone, own in rows.groupby("zone"):
        shown = {row["clock"]: row for _, row in own[own["clock"].isin(_CLOCKS)].iterrows()}
        figures[str(zone)] = curve_figure(shown, f"Curves of {zone} for {day}")
    yield Picker("Zone", figures)


def _books(run: Run) -> Iterator[Block]:
    if (books := run.extra("books")) is None:
        return
    day, rows = _last_day(books)
    yield Text(
        "The predicted book, around its price. Unless it was trained on real books "
        "(model.gamma above 0), only the crossing has a meaning."
    )
    evening = rows[rows["clock"] == _CLOCKS[-1]]
    yield Picker("Zone", {row["zone"]: _book_figure(row, day) for _, row in evening.iterrows()})


def _book_figure(row: pd.Series, day: str) -> go.Figure:
    book = Book(*(row.filter(regex=rf"^{part}_\d").to_numpy(float) for part in Book._fields))
    price = row["cleared"]
    ends = (price - _BOOK_RANGE_EUR, price, price + _BOOK_RANGE_EUR)
    prices = np.unique(np.r_[book.start, book.start + book.width, ends].clip(ends[0], ends[-1]))
    volumes = book.volume * book.accepted(prices[:, None])
    supply, demand = volumes.clip(min=0).sum(axis=1), -volumes.clip(max=0).sum(axis=1)
    crossing = {"x": supply[prices == price], "y": [price], "marker": {"color": INK, "size": 9}}
    traces = [
        go.Scatter(x=supply, y=prices, name="supply", mode="lines"),
        go.Scatter(x=demand, y=prices, name="demand", mode="lines"),
        go.Scatter(name="cleared price", mode="markers", **crossing),
    ]
    title = f"Book of {row['zone']} for {day} {row['clock']}"
    return figure(traces, title=title, x="MW", y="EUR/MWh")


def _last_day(table: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    days = delivery_days(table["time"])
    rows = table[days == days.max()]
    return f"{days.max():%Y-%m-%d}", rows.assign(clock=wall_clock(rows["time"]).strftime("%H:%M"))
