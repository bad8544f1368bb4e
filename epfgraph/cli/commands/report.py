"""Compare runs, with significance tests, on one page."""

import argparse

from epfgraph.cli.threshold import add_threshold
from epfgraph.cli.value_options import add_value_arguments, battery_of

EXAMPLE = """
epfgraph report outputs/gnn outputs/lear --out outputs/report
epfgraph report outputs/gnn vendor.csv --names ours vendor --out outputs/report
"""

_PASSED_ON = ("names", "data", "resolution", "quotes", "time_zone", "date_order", "decimal")
_PRINTED = {"MAE": 3, "rMAE": 3, "RMSE": 2}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("runs", nargs="+", metavar="RUN", help="a run folder, or a file of forecasts")
    add("--out", required=True, metavar="DIR", help="for report.html and its tables")
    add("--names", nargs="+", metavar="NAME", help="one for each run (default: what differs)")
    add("--data", metavar="DATASET", help="score against this dataset's prices")
    add("--resolution", choices=("1h", "15min"), help="default: the coarsest among the runs")
    add_threshold(parser)
    add_value_arguments(parser)
    add = parser.add_argument_group("for what a file of forecasts does not say").add_argument
    add("--time-zone", metavar="ZONE", help="of times without an offset, such as UTC")
    add("--date-order", choices=("dmy", "mdy"), help="whether 01/02/2024 is in February")
    add("--decimal", choices=("point", "comma"), help="the mark in a number like 1.234")


def run(arguments: argparse.Namespace) -> None:
    from epfgraph.cli.console import out, print_table
    from epfgraph.report.table import Table
    from epfgraph.workflows.experiment import SIMULATED
    from epfgraph.workflows.report import make_report

    options = {name: getattr(arguments, name) for name in (*_PASSED_ON, "threshold")}
    report = make_report(arguments.runs, arguments.out, battery=battery_of(arguments), **options)
    formats = {score: f".{decimals}f" for score, decimals in _PRINTED.items()}
    table = Table(report.leaderboard[["run", "information", *_PRINTED, "missing"]], formats=formats)
    print_table("Errors in EUR/MWh", table.header, table.rows())
    out.print(report.scope)
    if report.simulated:
        out.print(SIMULATED)
    out.print(f"Report: {report.page}")
