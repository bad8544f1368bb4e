"""What the dashboard opens with: a zone's prices and cheapest hours, by day and for the week."""

import re
from collections.abc import Sequence

import pandas as pd

from epfgraph.report.page import Answer, Block, Facts, Folded, Picker, Table, folded_notices
from epfgraph.report.price_charts import day_chart, week_chart
from epfgraph.report.table import Best
from epfgraph.report.zone_prices import (
    WINDOW_HOURS,
    ZonePrices,
    cheapest,
    hourly,
    interval_labels,
    likely_range,
)

_MOST_DAY_CHARTS = 48  # over all zones; tomorrow always has one


def day_blocks(prices: ZonePrices, zones: int) -> list[Block]:
    """Tomorrow, and as many of the other days as the page has room for with so many `zones`."""
    nearest = sorted(
        prices.days, key=lambda day: (abs(day - prices.tomorrow), day < prices.tomorrow)
    )
    days = sorted(nearest[: max(_MOST_DAY_CHARTS // zones, 1)])
    panels = {_short(day): _day(prices, day) for day in days}
    return [Picker("Day", panels, _short(prices.tomorrow))]


def week_blocks(prices: ZonePrices) -> list[Block]:
    windows = {day: cheapest(rows, WINDOW_HOURS) for day, rows in prices.ahead.items()}
    best = min(windows, key=lambda day: windows[day].value)
    rows = hourly(pd.concat(prices.ahead.values()))  # a week of quarter-hours is a blur
    start, end = windows[best].ends
    answer = (
        f"The cheapest {WINDOW_HOURS} hours of these {len(windows)} days are on {_long(best)} from "
        f"{start} to {end}, at {prices.price(windows[best].value)}."
    )
    columns = ["day", f"cheapest {WINDOW_HOURS} h", "price", "lowest at", "lowest", "mean"]
    table = pd.DataFrame(
        [
            [
                f"{day:%a} {day.day}",
                window.clock,
                window.value,
                f"{low['start']:%H:%M}",
                low["value"],
                own["value"].mean(),
            ]
            for (day, window), own in zip(windows.items(), prices.ahead.values(), strict=True)
            for low in [own.loc[own["value"].idxmin()]]
        ],
        columns=columns,
    )
    numbers = ["price", "lowest", "mean"]
    formats = dict.fromkeys(numbers, prices.number_format)
    by_day = Table(
        table, f"In {prices.unit} and {prices.clock}", formats=formats, best=Best(numbers)
    )
    hours = [
        rows["start"].dt.strftime("%H:00").rename("hour"),
        rows["start"].dt.tz_localize(None).dt.normalize(),
    ]
    grid = rows["value"].groupby(hours).mean().unstack().rename(columns="{:%a %d}".format)
    formats = dict.fromkeys(grid, prices.number_format if prices.tariff else "z,.0f")
    by_hour = Table(
        grid.reset_index(), f"Mean price in {prices.unit}", formats=formats, best=Best(list(grid))
    )
    chart = week_chart(prices, rows, list(windows.values()))
    return [Answer(answer), chart, by_day, Folded("Prices by hour", [by_hour])]


def zone_notices(zone: str, zones: Sequence[str], notices: Sequence[str]) -> list[Folded]:
    """Leaves out those that name only other `zones`."""

    def concerns(notice: str) -> bool:
        words = set(re.findall(r"[\w-]+", notice))
        return zone in words or "more" in words or words.isdisjoint(zones)

    return folded_notices([notice for notice in notices if concerns(notice)])


def _day(prices: ZonePrices, day: pd.Timestamp) -> list[Block]:
    rows = prices.days[day]
    window, is_known = cheapest(rows, WINDOW_HOURS), rows["known"].all()
    verb = "is" if is_known else "should be"
    answer = (
        f"On {_long(day)}, power in {prices.zone} {verb} cheapest from "
        f"{window.ends[0]} to {window.ends[1]}, at {prices.price(window.value)}."
    )
    if is_known and prices.replayed is not None and day >= prices.replayed:
        answer = f"Replay: this day's real prices were already out. {answer}"
    dearest = cheapest(rows.assign(value=-rows["value"]), 1)
    named = {"Cheapest 1 h": cheapest(rows, 1), "Cheapest 6 h": cheapest(rows, 6)}
    named["Dearest 1 h"] = dearest._replace(value=-dearest.value)
    facts = {f"{name}, {own.clock}": prices.price(own.value) for name, own in named.items()}
    facts["Mean of the day"] = prices.price(rows["value"].mean())
    table = Folded("Prices by interval", [_by_interval(prices, rows)])
    return [Answer(answer), day_chart(prices, rows, window), Facts(facts), table]


def _by_interval(prices: ZonePrices, rows: pd.DataFrame) -> Table:
    columns = {"price": rows["value"]}
    if rows["known"].any() and rows["forecast"].notna().any():
        columns["forecast"] = rows["forecast"]
    if (likely := likely_range(rows)) is not None:
        name, low, high = likely
        columns |= {f"{name}: low": rows[low], "high": rows[high]}
    formats = dict.fromkeys(columns, prices.number_format)
    if prices.tariff:
        columns["wholesale, EUR/MWh"] = rows["wholesale"]
    rank = rows["value"].rank(method="first").astype(int)
    frame = pd.DataFrame({"time": interval_labels(rows, ""), **columns, "rank": rank})
    caption = f"In {prices.unit} and {prices.clock}. Rank 1 is the cheapest."
    return Table(frame, caption, formats=formats, best=Best(["price"]))


def _short(day: pd.Timestamp) -> str:
    return f"{day:%a} {day.day} {day:%b}"


def _long(day: pd.Timestamp) -> str:
    return f"{day:%A} {day.day} {day:%B}"
