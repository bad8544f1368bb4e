"""`--allow-import`, for the commands that rebuild a stored model."""

import argparse


def add_allow_import(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--allow-import",
        action="append",
        default=[],
        metavar="MODULE",
        help="a module or package of your own that stored settings may import; can be repeated",
    )
