"""A home's week in the terminal."""

import math

import pandas as pd

from epfgraph.cli.console import out, print_table
from epfgraph.runs.run import Run
from epfgraph.workflows.home.week import CHEAPEST_HOURS
from epfgraph.workflows.start import StartResult

_HEADER = ("day", "mean", "low", "high", f"cheapest {CHEAPEST_HOURS} h", "costs", "usual error")


def print_week(result: StartResult) -> None:
    for zone, days in result.week.groupby("zone", sort=False) if len(result.week) else ():
        out.print()
        title = f"{zone} in {days['unit'].iloc[0]}, {days['time_zone'].iloc[0]} time"
        print_table(title, _HEADER, [_row(day) for _, day in days.iterrows()])
        out.print(_record(result.run, str(zone)))
    out.print(f"\nHome:      {result.home}\nDashboard: {result.dashboard}")
    out.print("Run this again to catch up, or let `epfgraph serve` do so on time.")


def _row(day: pd.Series) -> list[str]:
    error = "-" if math.isnan(day["usual_error"]) else f"{day['usual_error']:.3f}"
    return [
        f"{day['day']:%a %Y-%m-%d}",
        *(f"{day[name]:.3f}" for name in ("mean", "low", "high")),
        f"{day['cheapest_start']:%H:%M}-{day['cheapest_end']:%H:%M}",
        f"{day['cheapest_mean']:.3f}",
        "published" if day["published"] else error,
    ]


def _record(run: Run, zone: str) -> str:
    own, naive = (scores["zones"].get(zone) for scores in (run.metrics, run.metrics["naive"]))
    if not own or not naive or own["mae"] is None or run.settings.test is None:
        return "There is no backtest of this zone yet."
    return (
        f"The usual error is the mean miss of such forecasts from {run.settings.test.start} to "
        f"{run.settings.test.end}.\nFor the next day it was {own['mae']:.1f} EUR/MWh wholesale, "
        f"where repeating yesterday missed by {naive['mae']:.1f}."
    )
