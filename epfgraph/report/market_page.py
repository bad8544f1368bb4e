"""The page of the market analysis."""

import calendar
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import plotly.graph_objects as go

from epfgraph.evaluation import price_series
from epfgraph.evaluation.market_analysis import SAME_PRICE_EUR, MarketAnalysis
from epfgraph.market.borders import split_edge
from epfgraph.market.calendar import HOURS, delivery_days
from epfgraph.report.europe_map import europe_map
from epfgraph.report.figures import (
    CATEGORIES,
    COLOUR_BAR,
    INK,
    MUTED,
    PRICE_AXIS,
    SEQUENTIAL,
    colour,
    colour_scale,
    correlation_map,
    daily_series,
    figure,
)
from epfgraph.report.page import Answer, Block, Page, Picker, Row, Section, Table, Text
from epfgraph.report.table import P_VALUE

_UNIT = "EUR/MWh"
_MOSTLY_PERCENT = 50
_LARGEST_FLOWS = 20
_DAILY_UP_TO = 180  # days; longer curves are smoothed

Blocks: TypeAlias = Block | Sequence[Block]


def market_page(market: MarketAnalysis) -> Page:
    def by_zone(title: str, text: str, draw: Callable[[MarketAnalysis, str], Blocks]) -> Section:
        panels = {zone: draw(market, zone) for zone in market.prices}
        return Section(title, [Text(text), Picker("Zone", panels)])

    sections = [_overview(market)]
    if len(market.prices.columns) > 1:
        rolling = f"Of hourly prices, over the {market.rolling_days} days up to each date."
        sections += [_yearly(market), by_zone("Rolling correlations", rolling, _rolling)]
    if len(market.convergence):
        sections.append(_convergence(market))
    if len(market.flows.columns):
        text = (
            "The correlation of the zone's net export over each border with prices. The gap is "
            "the price beyond that border less the zone's own."
        )
        sections += [_annual_flows(market), by_zone("Flows and prices", text, _flow_prices)]
    sections += [
        by_zone("Prices by hour", "The density of each hour's prices, over all years.", _densities),
        by_zone(
            "Seasonal decomposition",
            "The trend is the mean of the surrounding week. The seasonal part is the mean distance "
            "from it in each hour of the week.",
            _decomposition,
        ),
        by_zone(
            "Autocorrelation",
            "Of hourly prices. White noise would stay between the lines in 95 % of the lags.",
            _autocorrelation,
        ),
        _stationarity(market),
    ]
    first, last = market.dataset.price_days
    return Page(
        f"Market analysis of {market.dataset.name}",
        sections,
        subtitle=f"{first:%Y-%m-%d} to {last:%Y-%m-%d}, hourly",
        simulated=market.dataset.simulated,
    )


def _overview(market: MarketAnalysis) -> Section:
    prices = market.prices
    means = prices.mean().sort_values()
    cheapest, dearest = str(means.index[0]), str(means.index[-1])
    text = f"The mean price of {cheapest} was {means.iloc[0]:z.1f} {_UNIT}."
    if cheapest != dearest:
        text = (
            f"Power was cheapest in {cheapest}, at a mean of {means.iloc[0]:z.1f} {_UNIT}, and "
            f"dearest in {dearest}, at {means.iloc[-1]:z.1f}."
        )
    negative = 100 * (prices < 0).sum().sum() / prices.count().sum()
    text += f" Prices were below zero in {negative:.1f} % of the hours."
    days = prices.groupby(delivery_days(prices.index)).mean().asfreq("D")
    is_long = len(days) > _DAILY_UP_TO
    days = days.rolling(7, 1, center=True).mean().where(days.notna()) if is_long else days
    lines = {dearest: colour(1), cheapest: colour(0)}
    traces = [daily_series(days[z], z, line={"color": c, "width": 1.5}) for z, c in lines.items()]
    if len(means) > len(lines):
        traces.append(daily_series(days.mean(axis=1), "mean of all zones", line={"color": INK}))
    title = f"Mean price of each {'week' if is_long else 'day'}"
    chart = figure(traces, title=title, xaxis_type="date", yaxis=PRICE_AXIS, hovermode="x unified")
    return Section("Price level", [Answer(text), chart])


def _yearly(market: MarketAnalysis) -> Section:
    maps = {
        str(year): correlation_map(table.droplevel("year"), 240 + 13 * len(table))
        for year, table in market.yearly_correlations.groupby("year")
    }
    text = Text("Pearson's correlation of hourly prices.")
    return Section("Yearly correlations", [text, _years(maps)])


def _rolling(market: MarketAnalysis, zone: str) -> go.Figure:
    table = market.rolling_correlations(zone).iloc[market.rolling_days - 1 :]
    traces = [daily_series(table[other], other) for other in market.neighbours(zone)]
    traces.append(
        daily_series(table.mean(axis=1), "mean of all zones", line={"color": INK, "width": 3})
    )
    return figure(traces, y="Correlation", xaxis_type="date", margin_t=10, legend={})


def _convergence(market: MarketAnalysis) -> Section:
    table, panels = market.convergence, {}
    for year, shares in table.items():
        shares = shares.dropna().sort_values(ascending=False)
        names = [" – ".join(split_edge(edge)) for edge in shares.index]
        drawing = europe_map(
            market.prices[delivery_days(market.prices.index).year == year].mean().to_dict(),
            unit=_UNIT,
            title="Mean price",
            edges=shares.index,
            highlighted=list(shares.index[shares > _MOSTLY_PERCENT]),
        )
        bars = go.Bar(x=names, y=shares.to_numpy().round(1))
        axis = CATEGORIES | {"tickfont_size": 10}
        chart = figure([bars], y="% of hours with one price", margin_t=10, xaxis=axis)
        panels[str(year)] = [chart, drawing]
    text = (
        f"Prices converge when they differ by {SAME_PRICE_EUR} {_UNIT} at most. On the map, "
        f"borders are red where they do in more than {_MOSTLY_PERCENT} % of the hours."
    )
    return Section("Price convergence", [Text(text), _years(panels)])


def _annual_flows(market: MarketAnalysis) -> Section:
    panels = {}
    for year, flows in market.annual_flows.groupby("year"):
        flows = flows.droplevel("year")
        senders, receivers = np.array([split_edge(edge) for edge in flows.index]).T
        exports, imports = (flows["twh"].groupby(ends).sum() for ends in (senders, receivers))
        drawing = europe_map(
            exports.sub(imports, fill_value=0).reindex(market.dataset.zones).to_dict(),
            unit="TWh",
            title="Net export over the borders that have data",
            edges=[edge.name for edge in market.dataset.edges],
            arrows=flows["twh"].to_dict(),
            arrow_unit="TWh",
            diverging=True,
        )
        largest = flows.nlargest(_LARGEST_FLOWS, "twh").reset_index()
        table = largest.rename(columns={"twh": "TWh", "hours": "hours known"})
        panels[str(year)] = Row([drawing, Table(table, "The largest flows")])
    text = Text("The scheduled exchange where there is one, else the physical flow.")
    return Section("Annual flows", [text, _years(panels)])


def _flow_prices(market: MarketAnalysis, zone: str) -> Block:
    table = market.flow_price_correlations(zone)
    if table.empty:
        return Text(f"No border of {zone} has flows in both directions.")
    return correlation_map(table, 140 + 32 * len(table), texttemplate="%{z:.2f}")


def _densities(market: MarketAnalysis, zone: str) -> Block:
    prices = market.prices[zone].dropna()
    months = prices.groupby(delivery_days(prices.index).month)
    parts = {"All": prices} | {calendar.month_name[month]: part for month, part in months}
    maps = {}
    for name, part in parts.items():
        table = price_series.hour_densities(part)
        cells = go.Heatmap(
            z=100 * table.to_numpy(np.float32),
            y0=table.index[0],
            dy=table.index[1] - table.index[0],
            colorscale=colour_scale(("#ffffff", *SEQUENTIAL)),
            colorbar=COLOUR_BAR | {"title_text": f"% per\n{_UNIT}"},
        )
        maps[name] = figure([cells], x="Hour, Brussels time", y=_UNIT, margin_t=10)
    return Picker("Month", maps)


def _decomposition(market: MarketAnalysis, zone: str) -> Blocks:
    prices = market.prices[zone]
    parts = price_series.decomposition(prices).assign(price=prices)
    if parts["trend"].isna().all():
        return Text(f"{zone} has no week of prices.")
    days = parts.groupby(delivery_days(parts.index))
    means, remainder = days.mean(), days["remainder"]
    week = parts["seasonal"].groupby(price_series.hour_of_week(parts.index)).mean()
    thin = {"color": MUTED, "width": 1}
    trend = [
        daily_series(means["price"], "daily mean", line=thin),
        daily_series(means["trend"], "trend", line={"color": colour(0)}),
    ]
    extremes = [
        daily_series(remainder.max(), "highest", line=thin),
        daily_series(remainder.min(), "lowest", line=thin, fill="tonexty"),
    ]
    ticks = {"tickvals": np.arange(7) * HOURS, "ticktext": list(calendar.day_abbr)}
    small: dict[str, Any] = {"y": _UNIT, "height": 280, "showlegend": False}
    seasonal = go.Scatter(y=week.to_numpy(np.float32), mode="lines")
    parts_shown = [
        figure([seasonal], title="Seasonal part", xaxis=ticks, **small),
        figure(extremes, title="Remainder, each day's range", xaxis_type="date", **small),
    ]
    of_trend = figure(trend, title="Trend", y=_UNIT, height=300, xaxis_type="date", legend={})
    return [of_trend, Row(parts_shown)]


def _autocorrelation(market: MarketAnalysis, zone: str) -> Block:
    table = price_series.autocorrelations(market.prices[zone])
    if table.empty:
        return Text(f"The price of {zone} never changes.")
    bound = 1.96 / np.sqrt(market.prices[zone].count())
    line = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "line": {"color": MUTED, "width": 1}}
    shapes = [line | {"y0": y, "y1": y} for y in (-bound, bound)]
    layout: dict[str, Any] = {"x": "Lag in hours", "height": 300, "xaxis_dtick": HOURS}
    bars = {name.upper(): go.Bar(x0=1, y=table[name].to_numpy("f4")) for name in table.columns}
    return Row([figure([one], title=name, shapes=shapes, **layout) for name, one in bars.items()])


def _stationarity(market: MarketAnalysis) -> Section:
    table = market.stationarity
    formats = {name: P_VALUE for name in table if name.startswith("p")}
    formats |= {name: ".0f" for name in table if name.startswith(("days", "lags"))}
    text = (
        "The augmented Dickey-Fuller test of the daily mean price and of its day-to-day changes, "
        "on the longest run of days without a gap. A p below 0.05 speaks against a unit root."
    )
    return Section("Stationarity", [Text(text), Table(table.reset_index(), formats=formats)])


def _years(panels: dict[str, Any]) -> Picker:
    return Picker("Year", panels, selected=max(panels))
