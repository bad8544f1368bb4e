"""Read downloaded files, folders and archives into a dataset."""

import argparse
from typing import TYPE_CHECKING

from epfgraph.cli import flags
from epfgraph.common.wording import counted, some

if TYPE_CHECKING:
    from epfgraph.workflows.import_files import ImportResult

EXAMPLE = """
epfgraph import downloads/ --into data/mine --dry-run
epfgraph import downloads/ --into data/mine
epfgraph import prices.csv --into data/mine --variable price --zone FR --time-zone Europe/Paris
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="The files, folders or archives to read.")
    flags.add_target_dataset(parser)
    text = "What to do where a value differs from the stored one. The default is to replace it."
    add("--on-conflict", choices=("replace", "keep", "error"), default="replace", help=text)
    text = "Show how each file would be read, and write nothing."
    add("--dry-run", action="store_true", help=text)
    add = parser.add_argument_group("what the values are, if a file does not say").add_argument
    text = "Their bidding zone, border or weather site, such as FR, 'FR>DE_LU' or FR/Paris."
    add("--zone", help=text)
    text = "Their variable, such as price or load_forecast, or a name for a table of your own."
    add("--variable", metavar="NAME", help=text)
    text = "When they are published. 'D-1 07:00' is 07:00 Brussels time on the day before delivery."
    add("--available", metavar="WHEN", help=text)
    text = "Mark them as made after the fact, as a reanalysis is. Results that use them say so."
    add("--hindsight", action="store_true", help=text)
    text = "Their unit, such as EUR/kWh, ct/kWh, GW, MWh or km/h."
    add("--unit", help=text)
    add("--currency", metavar="CODE", help="The currency of prices, such as PLN, if it is not EUR.")
    add = parser.add_argument_group("which part of a file to read").add_argument
    add("--sheet", metavar="NAME", help="Read only this sheet of a workbook.")
    text = "Read only these lines, counted from 1. Either end may be left out."
    add("--rows", metavar="FIRST:LAST", help=text)
    text = "Read only the rows with this value in this column. Repeat the flag for several."
    add("--where", action="append", default=[], metavar="COLUMN=VALUE", help=text)
    add("--column", metavar="NAME", help="Read only the column or series of this name.")
    flags.add_notation(parser)


def run(arguments: argparse.Namespace) -> None:
    from epfgraph.cli.changes import print_changes
    from epfgraph.cli.console import out
    from epfgraph.ingest.importing.dispatch import describe
    from epfgraph.workflows.import_files import import_files

    result = import_files(**vars(arguments))
    count = counted(len(result.files), "file")
    if arguments.dry_run:
        _print_readings(result)
    verb = "Would read" if arguments.dry_run else "Read"
    out.print(
        f"{verb} {count} ({some(result.files.values())}) into {arguments.into}.", style="bold"
    )
    print_changes(result.changes)
    for line in describe(result.skipped):
        out.print(f"Skipped {line}")
    if arguments.dry_run:
        out.print("Nothing was written.")


def _print_readings(result: "ImportResult") -> None:
    from epfgraph.cli.console import out
    from epfgraph.data.variables import VARIABLES

    for file, layout in result.files.items():
        out.print(f"{file} ({layout})", style="bold")
        for series in (one for one in result.series if one.origin.file == file and len(one.times)):
            unit = VARIABLES[series.variable].unit if series.variable in VARIABLES else ""
            read_as = series.read_as
            notes = [
                *([f"in {read_as.unit or unit}"] if unit else []),
                f"time zone {read_as.clock}",
                *([f"known at {series.available}"] if series.available else []),
            ]
            if series.issued is not None:
                first, last = (at.item() for at in (series.issued.min(), series.issued.max()))
                notes.append(f"issued from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC")
            source = f"{read_as.label!r} is " if read_as.label else ""
            out.print(f"  {source}{series.variable} of {series.column}; {'; '.join(notes)}")
            for end, row in (("first", 0), ("last ", -1)):
                time = f"{series.times[row].item():%Y-%m-%d %H:%M} UTC"
                out.print(f"    {end} {time}  {series.values[row]:.7g} {unit}".rstrip())
        out.print()
