"""What forecasts are worth, to a battery and in a paper trade: for reports and the dashboard."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from epfgraph.market.battery import Battery
from epfgraph.report.figures import INK, daily_series, figure
from epfgraph.report.page import Block, Notice, Picker, Row, Section, Table, Text
from epfgraph.report.table import Best
from epfgraph.trading.battery_value import BatteryTrader, battery_totals
from epfgraph.trading.paper_trade import YESTERDAYS_MEAN, trade_totals, trades

Tables = Mapping[str, pd.DataFrame]  # by the name of a forecast
Lines = Callable[[str], dict[str, Any]]

_BATTERY_COLUMNS = {
    "days": "zone-days",
    "profit": "profit (EUR)",
    "perfect": "perfect foresight (EUR)",
    "share": "share (%)",
}
_TRADE_COLUMNS = {
    "days": "zone-days",
    "won": "won (%)",
    "total": "total (EUR/MWh)",
    "mean": "daily mean (EUR/MWh)",
}
_FORMATS = {"profit (EUR)": ",.0f", "perfect foresight (EUR)": ",.0f"} | dict.fromkeys(
    ("share (%)", "won (%)"), ".1f"
)


def value_sections(
    forecasts: Tables,
    battery: Battery,
    quotes: pd.DataFrame | None,
    line: Lines,
    zone: str | None = None,
) -> list[Section]:
    """`line` gives the style of a forecast's curves, and `zone` is the one shown at first."""
    return [
        Section("Battery value", _battery(forecasts, battery, line, zone)),
        Section("Paper trade", _paper_trade(forecasts, quotes, line, zone)),
    ]


def _battery(forecasts: Tables, battery: Battery, line: Lines, first: str | None) -> list[Block]:
    trader = BatteryTrader(battery)
    profits = {name: trader.profits(table) for name, table in forecasts.items()}
    about = Text(
        f"A battery ({battery}) is scheduled on each day's forecast and settled at the actual "
        f"prices. Each day it goes from {battery.start_mwh:g} to {battery.end_mwh:g} MWh. "
        f"{'Fees are' if battery.wear_eur_per_mwh else 'Fees and wear are'} left out."
    )
    if all(table.empty for table in profits.values()):
        return [about, Notice("No whole day has both a forecast and its prices yet.")]
    totals = _stacked({n: battery_totals(table) for n, table in profits.items()}, _BATTERY_COLUMNS)
    best = pd.concat(profits.values()).drop_duplicates(["zone", "day"])
    curves = {"perfect foresight": best.assign(profit=best["perfect"]), **profits}
    styles = {"perfect foresight": {"color": INK, "width": 1}} | {n: line(n) for n in profits}
    charts = _running_sums(curves, styles, "EUR")
    return [about, *_tables_and_charts(totals, "battery", "share (%)", charts, first)]


def _paper_trade(
    forecasts: Tables, quotes: pd.DataFrame | None, line: Lines, first: str | None
) -> list[Block]:
    made = {name: trades(table, quotes) for name, table in forecasts.items()}
    about: list[Block] = [
        Text(
            "Each day, buy at the quote if the forecast of the mean price is above it, else sell. "
            "The profit is the actual mean price less the quote, or the reverse."
        ),
        Notice("The quotes are your own.")
        if quotes is not None
        else Notice(
            f"Without quotes, the trade is against {YESTERDAYS_MEAN}. This ranks forecasts, and "
            "is no attainable profit. Give real ones with --quotes.",
            warning=True,
        ),
    ]
    if all(table.empty for table in made.values()):
        return [*about, Notice("No whole day has a forecast, its prices and a quote yet.")]
    totals = _stacked({name: trade_totals(table) for name, table in made.items()}, _TRADE_COLUMNS)
    totals["against"] = "yesterday's mean" if quotes is None else "quotes"
    charts = _running_sums(made, {name: line(name) for name in made}, "EUR/MWh")
    return [*about, *_tables_and_charts(totals, "paper_trade", "won (%)", charts, first)]


def _stacked(totals: Tables, columns: Mapping[str, str]) -> pd.DataFrame:
    return pd.concat(totals, names=["forecast", "zone"]).rename(columns=columns).reset_index()


def _tables_and_charts(
    totals: pd.DataFrame, name: str, score: str, charts: Mapping[str, go.Figure], first: str | None
) -> list[Block]:
    overall, by_zone = totals[totals["zone"] == "all"], totals[totals["zone"] != "all"]
    wide = by_zone.pivot(index="zone", columns="forecast", values=score)
    wide = wide.reindex(columns=overall["forecast"]).reset_index(allow_duplicates=True)
    formats = dict.fromkeys(wide.columns, ".1f")
    panels = {
        zone: [chart, Table(own.drop(columns="zone"), formats=_FORMATS)]
        for zone, chart in charts.items()
        for own in [by_zone[by_zone["zone"] == zone].drop(columns="against", errors="ignore")]
    }
    per_zone = Table(
        wide,
        f"By zone: {score}",
        f"{name}_by_zone",
        formats,
        best=Best(highest=list(wide), in_row=True),
    )
    best = Best(highest=list(overall.filter(regex="^(profit|share|won|total|daily)")))
    in_all = Table(overall.drop(columns="zone"), "All zones", name, _FORMATS, best=best)
    return [in_all, Row([Picker("Zone", panels, first), per_zone])]


def _running_sums(
    profits: Tables, styles: Mapping[str, dict[str, Any]], unit: str
) -> dict[str, go.Figure]:
    traces: dict[str, list[dict[str, Any]]] = {}
    for name, table in profits.items():
        for zone, rows in table.groupby("zone", observed=True):
            daily = rows.set_index("day")["profit"].sort_index().asfreq("D", fill_value=0)
            mode = "lines" if len(daily) > 1 else "markers"
            running = daily_series(daily.cumsum(), name, mode=mode, line=styles[name])
            traces.setdefault(str(zone), []).append(running)
    return {
        zone: figure(
            traces[zone],
            title=f"{zone}: profit so far",
            xaxis={"type": "date"},
            yaxis={"title": {"text": unit}, "hoverformat": ",.2f"},
            hovermode="x unified",
        )
        for zone in sorted(traces)
    }
