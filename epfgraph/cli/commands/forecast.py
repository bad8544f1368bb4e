"""Forecast a delivery day, or up to a week, with a trained model."""

import argparse

from epfgraph.cli.allow_import import add_allow_import
from epfgraph.cli.threshold import add_threshold

EXAMPLE = """
epfgraph forecast outputs/gnn --data data/europe --out tomorrow.csv
epfgraph forecast outputs/gnn --data data/europe --day 2025-01-01 --out new-year.parquet
epfgraph forecast outputs/week --data data/europe --days 7 --out week.csv
"""
IS_BRIEF = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("run", metavar="RUN", help="a folder that `epfgraph train` wrote")
    add("--data", metavar="DATASET", help="default: the dataset that the run was trained on")
    add("--day", metavar="DAY", help="a delivery day such as 2025-01-01; default: the next auction")
    add("--days", type=int, metavar="N", help="N days from DAY on, up to the run's horizon")
    add("--out", metavar="FILE", help="ends in .parquet or .csv; default: print a summary only")
    add_threshold(parser)
    add_allow_import(parser)


def run(arguments: argparse.Namespace) -> None:
    from epfgraph.cli.console import out
    from epfgraph.cli.day_summary import print_day
    from epfgraph.workflows.forecast import forecast

    print_day(forecast(**vars(arguments)))
    if arguments.out:
        out.print(f"Written to {arguments.out}")
