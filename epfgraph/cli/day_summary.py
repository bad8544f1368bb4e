"""One morning's forecast, as tables in the terminal."""

import pandas as pd

from epfgraph.cli.console import out, print_table
from epfgraph.evaluation.probabilities import event_names
from epfgraph.market.calendar import delivery_days, wall_clock
from epfgraph.workflows.experiment import SIMULATED


def print_day(table: pd.DataFrame) -> None:
    days = delivery_days(table["time"])
    _print_first(table[days == days[0]])
    if days[-1] > days[0]:
        means = table.groupby(["zone", days])["forecast"].mean().unstack()
        print_table(
            "Mean price of each day (EUR/MWh)",
            ["zone", *(f"{day:%a %d}" for day in means.columns)],
            [[str(zone), *(f"{mean:.2f}" for mean in own)] for zone, own in means.iterrows()],
        )
    if table.attrs["simulated"]:
        out.print(SIMULATED)


def _print_first(table: pd.DataFrame) -> None:
    rows, events = [], event_names(table["threshold"].iloc[0])
    events = {column: name for column, name in events.items() if table[column].notna().any()}
    for zone, own in table.groupby("zone"):
        prices = own["forecast"].set_axis(wall_clock(own["time"]).strftime("%H:%M"))
        low, high = (
            (f"{prices.min():.2f}", prices.idxmin()),
            (f"{prices.max():.2f}", prices.idxmax()),
        )
        chances = (f"{own[column].max():.0%}" for column in events)
        rows.append([str(zone), f"{prices.mean():.2f}", *low, *high, *chances])
    print_table(
        f"{table.attrs['day']}, information={table.attrs['information']} (EUR/MWh, Brussels time)",
        ["zone", "mean", "low", "at", "high", "at", *events.values()],
        rows,
    )
    if events:
        out.print("The percentages are the day's highest probability of such a price.")
