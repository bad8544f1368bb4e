"""Run the morning job: fetch, forecast, store, score, and write feeds and a dashboard."""

import argparse

from epfgraph.cli import flags
from epfgraph.common.errors import FetchError

EXAMPLE = """
export ENTSOE_API_KEY=...
epfgraph daily outputs/gnn --data data/europe --store store.sqlite --out site
epfgraph daily outputs/week --data data/europe --store week.sqlite --out home --days 7

The exit status is 3 if fetching failed or ran out of time, so that the forecast was made from
the data at hand. It is 4 if that data gave no forecast either.
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_run_and_day(parser)
    add = parser.add_argument
    text = "The dataset to bring up to date. It must hold the whole history, for recalibration."
    add("--data", required=True, metavar="DATASET", help=text)
    text = "The SQLite file that keeps every forecast. It is created if it does not exist."
    add("--store", required=True, metavar="FILE", help=text)
    text = "The folder that gets the dashboard, index.html, and the feeds, in feed/."
    add("--out", required=True, metavar="DIR", help=text)
    text = (
        "What the forecast may know: strict is what is out when the job runs, up to 12:00, and "
        "early what is published by 08:30. standard also reads values that are published after "
        "the auction. The default is strict, or early for a run that was trained with that."
    )
    add("--information", metavar="SET", help=text)
    text = "How many days to print and to put in the feeds, up to the run's horizon."
    add("--days", type=int, metavar="N", help=text)
    text = "A YAML file with the currency, fees and tax that turn the feeds into retail prices."
    add("--tariff", metavar="FILE", help=text)
    flags.add_threshold(parser)
    text = (
        "Stop fetching at this Brussels time, and forecast from the data at hand. The default is "
        "five minutes before gate closure, or 08:25 with --information early."
    )
    add("--deadline", metavar="TIME", help=text)
    add("--no-fetch", dest="fetch", action="store_false", help="Use the dataset as it is.")
    text = f"The service to fetch prices from: entsoe or energy-charts. {flags.USUAL_SOURCE}"
    add("--source", help=text)
    text = (
        "Another address for that service. You can also set the variable ENTSOE_ENDPOINT_URL or "
        "ENERGY_CHARTS_ENDPOINT_URL."
    )
    add("--base-url", metavar="URL", help=text)
    flags.add_retries(parser, retries=2, wait=5.0)
    text = (
        "A webhook's address or a command, to be told once of a failure, a distrusted input or a "
        "drift of the errors. You can repeat the flag."
    )
    add("--alert", action="append", metavar="TARGET", help=text)
    flags.add_battery_and_quotes(parser)


def run(arguments: argparse.Namespace) -> int:
    from epfgraph.cli.console import out
    from epfgraph.cli.results import print_day
    from epfgraph.workflows.daily import daily

    result = daily(**flags.with_battery(arguments))
    print_day(result.forecast)
    issued = f"Issued at {result.forecast.attrs['issued_at']}"
    out.print(f"{issued} and {'stored in' if result.is_new else 'already in'} {arguments.store}")
    out.print(f"Dashboard: {result.dashboard}")
    out.print(f"Feeds:     {result.feeds}")
    return FetchError.exit_status if result.fetch_failure else 0
