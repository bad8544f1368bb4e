"""Compare runs, with significance tests, on one page."""

import argparse

from epfgraph.cli import flags

EXAMPLE = """
epfgraph report outputs/gnn outputs/lear --out outputs/report
epfgraph report outputs/gnn vendor.csv --names ours vendor --out outputs/report
"""

_PRINTED = {"MAE": 3, "rMAE": 3, "RMSE": 2}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("runs", nargs="+", metavar="RUN", help="The run folders or files of forecasts to compare.")
    add("--out", required=True, metavar="DIR", help="The folder for report.html and its files.")
    text = "A name for each run. The default is its model and the settings that set it apart."
    add("--names", nargs="+", metavar="NAME", help=text)
    add("--data", metavar="DATASET", help="Score the forecasts against this dataset's prices.")
    text = "The market time unit to compare at. The default is the longest among the runs."
    add("--resolution", choices=("1h", "15min"), help=text)
    text = "The format of the figures' files. The default is svg."
    add("--figures", choices=("pdf", "svg", "none"), default="svg", help=text)
    text = "The zones whose own figures are written. The default is the page's first."
    add("--figure-zones", nargs="+", metavar="ZONE", help=text)
    flags.add_threshold(parser)
    text = "How many schedules the battery offers in its bids. The default is %(default)s."
    add("--alternatives", type=int, default=3, metavar="K", help=text)
    text = (
        "Score the bids on this many days, drawn at random, or on none with 0. The default is as "
        "many as make 600 zone-days."
    )
    add("--bid-days", type=int, metavar="N", help=text)
    flags.add_battery_and_quotes(parser)
    add = parser.add_argument_group("what a file's forecasts are, if it does not say").add_argument
    add("--zone", help="Their bidding zone, such as FI.")
    add("--column", metavar="NAME", help="The column that holds them.")
    add("--unit", help="Their unit: EUR/MWh, EUR/kWh or ct/kWh.")
    add("--vat", type=float, metavar="PERCENT", help="The rate of the VAT that they include.")
    flags.add_notation(parser)


def run(arguments: argparse.Namespace) -> None:
    from epfgraph.cli.console import out, print_table
    from epfgraph.report.table import Table
    from epfgraph.workflows.experiment import SIMULATED
    from epfgraph.workflows.report import make_report

    report = make_report(**flags.with_battery(arguments))
    formats = {score: f".{decimals}f" for score, decimals in _PRINTED.items()}
    table = Table(report.leaderboard[["run", "information", *_PRINTED, "missing"]], formats=formats)
    print_table("Errors in EUR/MWh", table.header, table.rows())
    out.print(report.answer)
    out.print(report.scope)
    if report.simulated:
        out.print(SIMULATED)
    out.print(f"Report: {report.page}")
