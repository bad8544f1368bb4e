"""Download prices, forecasts, weather and border data into a dataset."""

import argparse
from collections import defaultdict

from epfgraph.cli.changes import add_shared_arguments, print_changes
from epfgraph.common.wording import counted, some

EXAMPLE = """
export ENTSOE_API_KEY=...
epfgraph fetch --into data/west --start 2024-01-01 --end 2024-12-31 --zones FR BE NL DE_LU
epfgraph fetch --into data/at --start 2024-01-01 --end 2024-12-31 --zones AT --source energy-charts
epfgraph fetch --into data/at --start 2024-01-01 --end 2024-12-31 --source open-meteo
epfgraph fetch --into data/west --start 2024-01-01 --end 2024-12-31 --source jao
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_shared_arguments(parser)
    add = parser.add_argument
    add("--start", required=True, metavar="DAY", help="the first delivery day, such as 2024-01-01")
    add("--end", required=True, metavar="DAY", help="the last delivery day, included")
    add("--zones", nargs="+", metavar="ZONE", help="default: those of the dataset, or all")
    add("--variables", nargs="+", metavar="NAME", help="default: all that the source has")
    add(
        "--source",
        default="entsoe",
        help="entsoe (default; needs ENTSOE_API_KEY), energy-charts, open-meteo or jao",
    )
    add("--base-url", metavar="URL", help="also SOURCE_ENDPOINT_URL, as in JAO_ENDPOINT_URL")
    add("--sites", metavar="FILE", help="for weather, in place of the model-estimated sites")
    add("--days", type=int, default=1, metavar="N", help="weather from up to N mornings before")
    add("--refresh", action="store_true", help="ask for stored days too, and replace their values")
    add("--retries", type=int, default=5, metavar="N", help="after a passing fault (default: 5)")
    add("--retry-wait", type=float, default=1.0, metavar="SECONDS", help="the first; it doubles")
    add("--requests-per-minute", type=int, metavar="N", help="default: within the source's limit")


def run(arguments: argparse.Namespace) -> None:
    from epfgraph.cli.console import out
    from epfgraph.workflows.fetch import fetch

    result = fetch(**vars(arguments))
    out.print(f"{counted(result.requests, 'request')} for {arguments.into}.", style="bold")
    print_changes(result.changes)
    notes: dict[str, list[str]] = defaultdict(list)
    for skipped in result.skipped:
        notes[f"Skipped ({skipped.reason})"].append(skipped.what)
    for gap in result.unpublished:
        heading = f"Not yet published or missing, to be asked for again: {gap.variable}"
        notes[heading].append(f"{gap.column} {gap.first} to {gap.last}")
    for gap in result.absent:
        notes[f"The source has no {gap.variable}"].append(gap.column)
    for gap in result.not_offered:
        heading = f"Not at this source from {gap.first} to {gap.last}; use another, or `import`"
        notes[f"{heading}: {gap.variable}"].append(gap.column)
    for heading, names in notes.items():
        out.print(f"{heading}: {some(names)}")
