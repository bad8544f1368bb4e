"""Download prices, forecasts, weather and border data into a dataset."""

import argparse
from collections import defaultdict

from epfgraph.cli import flags
from epfgraph.common.wording import counted, some

EXAMPLE = """
export ENTSOE_API_KEY=...
epfgraph fetch --into data/west --start 2024-01-01 --end 2024-12-31 --zones FR BE NL DE_LU
epfgraph fetch --into data/at --start 2024-01-01 --end 2024-12-31 --zones AT --source energy-charts
epfgraph fetch --into data/at --start 2024-01-01 --end 2024-12-31 --source open-meteo
epfgraph fetch --into data/west --start 2024-01-01 --end 2024-12-31 --source jao
epfgraph fetch --into data/at
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_target_dataset(parser)
    add = parser.add_argument
    text = (
        "The first delivery day, such as 2024-01-01. The default is the dataset's first day with "
        "prices, and for a new dataset a year before the end."
    )
    add("--start", metavar="DAY", help=text)
    text = (
        "The last delivery day, which is included. You may write yesterday, today or tomorrow. "
        "The default is tomorrow, and for the weather as far as it is forecast."
    )
    add("--end", metavar="DAY", help=text)
    text = "The bidding zones to fetch. The default is those of the dataset, or all for a new one."
    add("--zones", nargs="+", metavar="ZONE", help=text)
    text = "The variables to fetch, such as price. The default is all that the source has."
    add("--variables", nargs="+", metavar="NAME", help=text)
    text = (
        "The service to ask: entsoe or energy-charts for prices, apg for EXAA's, jao for "
        "flow-based limits, open-meteo for weather, and open-meteo-00 or open-meteo-18 for the "
        f"fresher weather run of that hour in UTC. {flags.USUAL_SOURCE}"
    )
    add("--source", help=text)
    text = "Another address for that service. You can also set a variable like JAO_ENDPOINT_URL."
    add("--base-url", metavar="URL", help=text)
    text = "A table of sites to fetch weather for, in place of the built-in, model-estimated ones."
    add("--sites", metavar="FILE", help=text)
    text = "Fetch the weather as it was forecast 1 to N mornings before delivery. The default is 1."
    add("--days", type=int, default=1, metavar="N", help=text)
    text = "Fetch the days that are already stored too, and replace their values."
    add("--refresh", action="store_true", help=text)
    flags.add_retries(parser, retries=5, wait=1.0)
    text = "The most requests to send in a minute. The default stays within the service's limit."
    add("--requests-per-minute", type=int, metavar="N", help=text)


def run(arguments: argparse.Namespace) -> None:
    from epfgraph.cli.changes import print_changes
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
