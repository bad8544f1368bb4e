"""The morning job: fetch, forecast, store, score, and write feeds and a dashboard."""

import argparse

from epfgraph.cli.allow_import import add_allow_import
from epfgraph.cli.threshold import add_threshold
from epfgraph.cli.value_options import add_value_arguments, battery_of
from epfgraph.common.errors import FetchError

EXAMPLE = """
export ENTSOE_API_KEY=...
epfgraph daily outputs/gnn --data data/europe --store store.sqlite --out site --information early
epfgraph daily outputs/gnn --data data/europe --store store.sqlite --out site
epfgraph daily outputs/week --data data/europe --store week.sqlite --out home --days 7

Exit status 3: the fetch failed or ran out of time, and the forecast is from the data at hand.
Exit status 4: the same, and there is no forecast.
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("run", metavar="RUN", help="a folder that `epfgraph train` wrote; it is only read")
    add("--data", required=True, metavar="DATASET", help="with the history to recalibrate on")
    add("--store", required=True, metavar="FILE", help="an SQLite file, old or new")
    add("--out", required=True, metavar="DIR", help="gets the dashboard, index.html, and feed/")
    add("--information", metavar="SET", help="strict (default), early (for 08:30) or standard")
    add("--day", metavar="DAY", help="a delivery day such as 2025-01-01; default: the next auction")
    add("--days", type=int, metavar="N", help="print and feed N days, up to the run's horizon")
    add("--tariff", metavar="FILE", help="YAML: the currency, fees and tax of the feeds")
    add("--deadline", metavar="TIME", help="stop fetching then; default: 5 min before the cut-off")
    add("--no-fetch", dest="fetch", action="store_false", help="use the dataset as it is")
    add("--source", default="entsoe", help="of the prices: entsoe (default) or energy-charts")
    add("--base-url", metavar="URL", help="also ENTSOE_ENDPOINT_URL, ENERGY_CHARTS_ENDPOINT_URL")
    add("--retries", type=int, default=2, metavar="N", help="after a passing fault (default: 2)")
    add("--retry-wait", type=float, default=5.0, metavar="SECONDS", help="the first; it doubles")
    add_threshold(parser)
    add_allow_import(parser)
    add_value_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from epfgraph.cli.console import out
    from epfgraph.cli.day_summary import print_day
    from epfgraph.workflows.daily import daily

    names = ("information", "day", "fetch", "source", "base_url", "retries", "retry_wait", "quotes")
    result = daily(
        *(arguments.run, arguments.data, arguments.store, arguments.out),
        battery=battery_of(arguments),
        days=arguments.days,
        threshold=arguments.threshold,
        tariff=arguments.tariff,
        deadline=arguments.deadline,
        allow_import=arguments.allow_import,
        **{name: getattr(arguments, name) for name in names},
    )
    print_day(result.forecast)
    issued = f"Issued at {result.forecast.attrs['issued_at']}"
    out.print(f"{issued} and {'stored in' if result.is_new else 'already in'} {arguments.store}")
    out.print(f"Dashboard: {result.dashboard}")
    out.print(f"Feeds:     {result.feeds}")
    return FetchError.exit_status if result.fetch_failure else 0
