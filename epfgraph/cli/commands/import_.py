"""Read downloaded files, folders and archives into a dataset."""

import argparse

from epfgraph.cli.changes import add_shared_arguments, print_changes
from epfgraph.common.wording import counted, some

EXAMPLE = """
epfgraph import downloads/ --into data/mine
epfgraph import prices.csv --into data/mine --variable price --zone FR --time-zone Europe/Paris
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a file, a folder or an archive")
    add_shared_arguments(parser)
    parser.add_argument(
        "--on-conflict",
        choices=("replace", "keep", "error"),
        default="replace",
        help="where a value differs from the stored one (default: replace)",
    )
    add = parser.add_argument_group("for what a file does not say").add_argument
    add("--zone", help="such as FR, a border such as 'FR>DE_LU', or a site such as FR/Paris")
    add("--variable", metavar="NAME", help="such as price or load_forecast, or a table of your own")
    add("--available", metavar="WHEN", help="when these values are known, such as 'D-1 07:00'")
    add("--hindsight", action="store_true", help="they were made afterwards, as a reanalysis is")
    add("--column", metavar="NAME", help="read only this column")
    add("--time-zone", metavar="ZONE", help="such as Europe/Brussels, UTC or UTC+1")
    add("--date-order", choices=("dmy", "mdy"), help="for dates such as 01/02/2024")
    add("--decimal", choices=("point", "comma"), help="for numbers such as 1.234")
    add("--currency", metavar="CODE", help="of prices, such as PLN (default: EUR)")


def run(arguments: argparse.Namespace) -> None:
    from epfgraph.cli.console import out
    from epfgraph.ingest.reading import describe
    from epfgraph.workflows.import_files import import_files

    result = import_files(**vars(arguments))
    count = counted(len(result.files), "file")
    out.print(f"Read {count} ({some(result.files.values())}) into {arguments.into}.", style="bold")
    print_changes(result.changes)
    for line in describe(result.skipped):
        out.print(f"Skipped {line}")
