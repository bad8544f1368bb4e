"""Go from nothing to the coming week's prices, or bring them up to date."""

import argparse

from epfgraph.cli import flags
from epfgraph.common.errors import FetchError

EXAMPLE = """
epfgraph start --zones NL
epfgraph start --zones FI EE --home prices --tariff tariff.yaml
epfgraph start --home prices

The exit status is 3 if a source failed, and 4 if the data at hand then gave no forecast.
"""

NOTE = """
It needs no key. It chooses neighbours, sources and settings, records them in epfgraph.yaml in the
home folder, fetches, trains and forecasts. Later runs need no flags, and only catch up.
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    text = "The bidding zones to forecast, such as NL, DE_LU or SE_3."
    add("--zones", nargs="+", metavar="ZONE", help=text)
    text = "The folder for everything. The default is $EPFGRAPH_HOME, or else ~/epfgraph-home."
    add("--home", metavar="DIR", help=text)
    text = "A YAML file with your currency, fees and tax. Give none to get wholesale prices again."
    add("--tariff", metavar="FILE", help=text)
    text = (
        "The service to fetch prices from. The default is entsoe if your token is in the variable "
        "ENTSOE_API_KEY, and otherwise energy-charts."
    )
    add("--source", help=text)
    text = "The model. The default is combined if the extra pretrained is installed, or else gnn."
    add("--model", help=text)
    text = (
        "Another address for the prices' source, or for the one that you name, as in "
        "open-meteo=URL. Repeat the flag for several, or set variables like "
        "OPEN_METEO_ENDPOINT_URL."
    )
    add("--base-url", action="append", metavar="[SOURCE=]URL", help=text)
    text = "A webhook or a command to tell when something goes wrong. Give none to remove them."
    add("--alert", action="append", metavar="TARGET", help=text)
    text = "The first day to forecast. The default is the first whose prices are not out."
    add("--day", metavar="DAY", help=text)
    text = "Act as if it were this Brussels time, such as '2025-03-01 09:00'."
    add("--now", metavar="TIME", help=text)
    text = (
        "Stop fetching at this Brussels time, and go on with the data at hand. The default is "
        "after ten minutes, or later with more than six zones."
    )
    add("--deadline", metavar="TIME", help=text)
    flags.add_retries(parser, retries=2, wait=5.0)


def run(arguments: argparse.Namespace) -> int:
    from epfgraph.cli.week import print_week
    from epfgraph.workflows.start import start

    result = start(**vars(arguments))
    print_week(result)
    return FetchError.exit_status if result.fetch_failure else 0
