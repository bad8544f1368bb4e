"""Schedule a battery for a delivery day, and write its bid."""

import argparse

from epfgraph.cli import flags

NOTE = "It never sends an order, and no exchange has accepted its files yet."
EXAMPLE = """
epfgraph bid outputs/desk --zone NL --battery-power 10 --battery-energy 20 --out bids
epfgraph bid outputs/desk --day 2026-01-15 --zone FI --alternatives 1 --risk 0.5 --out bids
"""
IS_BRIEF = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_run_and_day(parser)
    flags.add_data(parser)
    add = parser.add_argument
    add("--zone", metavar="ZONE", help="The battery's bidding zone. A run of one zone needs none.")
    text = "The most schedules to offer, of which the auction takes one. The default is 3."
    add("--alternatives", type=int, metavar="K", help=text)
    text = (
        "The folder for schedule.csv, alternatives.csv, blocks.csv and nordpool.json, which are "
        "replaced. Without it the command only prints a summary."
    )
    add("--out", metavar="DIR", help=text)
    text = "The weight on the worst cases (CVaR), from 0 to 1. The default is 0."
    add("--risk", type=float, metavar="WEIGHT", help=text)
    text = "The share of the scenarios that are the worst cases. The default is 0.1."
    add("--tail", type=float, metavar="SHARE", help=text)
    add("--lot", type=float, metavar="MW", help="The step of all power. The default is 0.1.")
    add("--count", type=int, metavar="N", help="The number of scenarios. The default is 200.")
    add("--seed", type=int, metavar="N", help="The same seed gives the same bid. The default is 0.")
    flags.add_issue_time(parser)
    flags.add_battery(parser, "the battery")
    add = parser.add_argument_group("the order for Nord Pool").add_argument
    add("--portfolio", metavar="NAME", help="Your portfolio.")
    text = "The area code. The default is the zone's. In Germany it is 50Hz, AMP, TBW or TTG."
    add("--area", metavar="CODE", help=text)
    text = "The auction's product, such as CWE_QH_DA_1. The default is the zone's."
    add("--product", metavar="ID", help=text)


def run(arguments: argparse.Namespace) -> None:
    from epfgraph.cli.console import out, print_table
    from epfgraph.report.table import Table
    from epfgraph.trading.nord_pool import endpoint
    from epfgraph.workflows.bid import ORDER, UNTRIED, bid
    from epfgraph.workflows.experiment import SIMULATED

    given = {name: v for name, v in flags.with_battery(arguments).items() if v is not None}
    offer = bid(**given)
    out.print("{zone} on {day}, information={information}".format(**offer.attrs))
    out.print(f"Battery: {given['battery']}")
    if len(offer.blocks):
        blocks = Table(offer.blocks, formats={"probability": ".0%"})
        print_table("Blocks, with prices in EUR/MWh", blocks.header, blocks.rows())
    if offer.alternatives["alternative"].nunique() > 1:
        out.print(
            "The limits are low on purpose: a pair then clears whole, and where it pays most."
        )
    profits = Table(offer.profits.reset_index(names=""), titles={"cvar": "worst cases (CVaR)"})
    print_table("Profit in EUR over the scenarios", profits.header, profits.rows())
    out.print("That of the alternatives is an upper bound, as an auction may reject a good block.")
    if offer.attrs["simulated"]:
        out.print(SIMULATED)
    if arguments.out:
        use = f". {ORDER} is the body for POST {endpoint(offer.order)}" if offer.order else ""
        out.print(f"Written to {arguments.out}{use}")
    out.print(UNTRIED)
