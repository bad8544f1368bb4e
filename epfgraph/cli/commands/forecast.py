"""Forecast a delivery day, or up to a week, with a trained model."""

import argparse

from epfgraph.cli import flags

EXAMPLE = """
epfgraph forecast outputs/gnn --data data/europe --out tomorrow.csv
epfgraph forecast outputs/gnn --data data/europe --day 2025-01-01 --out new-year.parquet
epfgraph forecast outputs/gnn --data data/europe --issue-time 10:30 --out after-exaa.csv
epfgraph forecast outputs/week --data data/europe --days 7 --out week.csv
"""
IS_BRIEF = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_run_and_day(parser)
    flags.add_data(parser)
    add = parser.add_argument
    text = "How many delivery days to forecast, up to the run's horizon. The default is 1."
    add("--days", type=int, metavar="N", help=text)
    text = (
        "The .csv or .parquet file that gets the price of each market time unit, with the "
        "quantiles of its prediction intervals. Without it the command only prints a summary."
    )
    add("--out", metavar="FILE", help=text)
    flags.add_issue_time(parser)
    flags.add_threshold(parser)


def run(arguments: argparse.Namespace) -> None:
    from epfgraph.cli.console import out
    from epfgraph.cli.results import print_day
    from epfgraph.workflows.forecast import forecast

    print_day(forecast(**vars(arguments)))
    if arguments.out:
        out.print(f"Written to {arguments.out}")
