"""What `forecast`, `daily` and `report` share: the price whose excess gets a probability."""

import argparse

from epfgraph.evaluation.threshold import THRESHOLD


def add_threshold(parser: argparse.ArgumentParser) -> None:
    text = f"for the probability of a wholesale price above it, in EUR/MWh (default: {THRESHOLD:g})"
    parser.add_argument("--threshold", type=float, default=THRESHOLD, metavar="PRICE", help=text)
