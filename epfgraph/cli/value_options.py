"""What `report` and `daily` share: the battery, and the quotes of the paper trade."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from epfgraph.market.battery import Battery

_BATTERY = {
    "power_mw": ("--battery-power", "MW", "default: 1"),
    "energy_mwh": ("--battery-energy", "MWH", "default: 2"),
    "efficiency": ("--battery-efficiency", "SHARE", "of a round trip; default: 0.9"),
    "cycles": ("--battery-cycles", "N", "a day at most; default: 1"),
}


def add_value_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what the forecasts are worth").add_argument
    for name, (flag, unit, text) in _BATTERY.items():
        add(flag, dest=name, type=float, metavar=unit, help=text)
    add("--quotes", metavar="FILE", help="day, zone, quote; default: yesterday's mean price")


def battery_of(arguments: argparse.Namespace) -> "Battery":
    from epfgraph.market.battery import Battery

    given = {name: getattr(arguments, name) for name in _BATTERY}
    return Battery(**{name: value for name, value in given.items() if value is not None})
