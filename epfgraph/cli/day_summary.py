"""One day's forecast, as a table in the terminal."""

import pandas as pd

from epfgraph.cli.console import out, print_table
from epfgraph.market.calendar import wall_clock
from epfgraph.workflows.experiment import SIMULATED


def print_day(table: pd.DataFrame) -> None:
    rows = []
    for zone, own in table.groupby("zone"):
        prices = own["forecast"].set_axis(wall_clock(own["time"]).strftime("%H:%M"))
        low, high = (
            (f"{prices.min():.2f}", prices.idxmin()),
            (f"{prices.max():.2f}", prices.idxmax()),
        )
        rows.append([str(zone), f"{prices.mean():.2f}", *low, *high])
    print_table(
        f"{table.attrs['day']}, information={table.attrs['information']} (EUR/MWh, Brussels time)",
        ["zone", "mean", "low", "at", "high", "at"],
        rows,
    )
    if table.attrs["simulated"]:
        out.print(SIMULATED)
