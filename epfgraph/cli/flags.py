"""Arguments that several commands share."""

from argparse import ArgumentParser, Namespace
from typing import Any

from epfgraph.evaluation.threshold import THRESHOLD

USUAL_SOURCE = (
    "The default is entsoe if your token is in the variable ENTSOE_API_KEY, and otherwise the "
    "source of the dataset's latest prices."
)
_BATTERY = {
    "power_mw": ("power", "MW", "Its power at the grid, in both directions. The default is 1."),
    "energy_mwh": ("energy", "MWH", "Its energy at a full state of charge. The default is 2."),
    "efficiency": ("efficiency", "SHARE", "Its round-trip efficiency. The default is 0.9."),
    "cycles": ("cycles", "N", "The most full discharges in a day. The default is 1."),
    "start_mwh": ("start", "MWH", "Its state of charge as a day begins. The default is 0."),
    "end_mwh": ("end", "MWH", "Its state of charge as a day ends. The default is 0."),
    "wear_eur_per_mwh": ("wear", "EUR", "The cost of wear for each MWh sold. The default is 0."),
}


def add_run_and_day(parser: ArgumentParser) -> None:
    """For the commands that rebuild a stored model and forecast with it."""
    add = parser.add_argument
    add("run", metavar="RUN", help="A run folder that `epfgraph train` wrote. It is only read.")
    text = "The delivery day, such as 2025-01-01 or tomorrow. The default is the next auction's."
    add("--day", metavar="DAY", help=text)
    add_allow_import(parser)


def add_data(parser: ArgumentParser) -> None:
    text = "The dataset to read. The default is the one that the run was trained on."
    parser.add_argument("--data", metavar="DATASET", help=text)


def add_issue_time(parser: ArgumentParser) -> None:
    text = (
        "Forecast from what is out at this Brussels time on the day before delivery, from 08:30 "
        "on, with a run that was trained with information=strict. The default is the run's own."
    )
    parser.add_argument("--issue-time", metavar="TIME", help=text)


def add_allow_import(parser: ArgumentParser) -> None:
    text = (
        "Let stored settings import this module or package of your own. Importing runs its code, "
        "so name only what you trust. Repeat the flag for several."
    )
    parser.add_argument("--allow-import", action="append", default=[], metavar="MODULE", help=text)


def add_threshold(parser: ArgumentParser) -> None:
    text = (
        "Give the probability that the wholesale price exceeds this one, in EUR/MWh. "
        "The default is %(default)g."
    )
    parser.add_argument("--threshold", type=float, default=THRESHOLD, metavar="PRICE", help=text)


def add_retries(parser: ArgumentParser, retries: int, wait: float) -> None:
    add = parser.add_argument
    text = "How often to repeat a request after a temporary fault. The default is %(default)s."
    add("--retries", type=int, default=retries, metavar="N", help=text)
    text = (
        "How long to wait before the first retry. Each further wait is twice as long as the one "
        "before. The default is %(default)g."
    )
    add("--retry-wait", type=float, default=wait, metavar="SECONDS", help=text)


def add_notation(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("how a file writes times and numbers").add_argument
    text = "The time zone of times that have no offset, such as Europe/Brussels, UTC or UTC+1."
    add("--time-zone", metavar="ZONE", help=text)
    text = "Whether the day or the month comes first in a date such as 01/02/2024."
    add("--date-order", choices=("dmy", "mdy"), help=text)
    text = "The decimal mark, for files in which a number such as 1.234 could be read both ways."
    add("--decimal", choices=("point", "comma"), help=text)


def add_target_dataset(parser: ArgumentParser) -> None:
    add = parser.add_argument
    text = "The dataset folder to add to. It is created if it does not exist."
    add("--into", required=True, metavar="DATASET", help=text)
    text = (
        "The exchange rate for prices in another currency, in units for one euro. Give a fixed "
        "rate, or a file with a column of dates and one of daily rates for each currency."
    )
    add("--rates", action="append", default=[], metavar="PLN=4.3|FILE", help=text)
    text = "Store DE_AT_LU, a bidding zone until September 2018, as the history of DE_LU and AT."
    add("--split-de-at-lu", action="store_true", help=text)


def add_battery_and_quotes(parser: ArgumentParser) -> None:
    text = (
        "The prices at which a paper trade buys or sells each day's baseload before gate closure, "
        "in the columns day, zone and quote. The default is the mean price of the day before."
    )
    parser.add_argument("--quotes", metavar="FILE", help=text)
    add_battery(parser, "the battery whose earnings value the forecasts")


def add_battery(parser: ArgumentParser, title: str) -> None:
    add = parser.add_argument_group(title).add_argument
    for name, (flag, unit, text) in _BATTERY.items():
        add(f"--battery-{flag}", dest=name, type=float, metavar=unit, help=text)


def with_battery(arguments: Namespace) -> dict[str, Any]:
    """The arguments as keywords, in which those of the battery have become `battery`."""
    from epfgraph.market.battery import Battery

    keywords = dict(vars(arguments))
    given = {name: value for name in _BATTERY if (value := keywords.pop(name)) is not None}
    return keywords | {"battery": Battery(**given)}
