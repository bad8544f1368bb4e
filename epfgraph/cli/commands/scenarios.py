"""Draw joint price paths, and give base, peak and spreads with intervals."""

import argparse

from epfgraph.cli import flags

EXAMPLE = """
epfgraph scenarios outputs/gnn --data data/europe --out paths.parquet
epfgraph scenarios outputs/week --data data/europe --days 7 --count 1000 --seed 1
"""
IS_BRIEF = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_run_and_day(parser)
    flags.add_data(parser)
    add = parser.add_argument
    text = "The number of paths. The default is %(default)s."
    add("--count", type=int, default=200, metavar="N", help=text)
    text = "How many delivery days a path runs over, up to the run's horizon. The default is 1."
    add("--days", type=int, metavar="N", help=text)
    text = "The same seed gives the same paths. The default is %(default)s."
    add("--seed", type=int, default=0, metavar="N", help=text)
    text = (
        "The .csv or .parquet file that gets the columns time, zone, scenario and price. Without "
        "it the command only prints the products."
    )
    add("--out", metavar="FILE", help=text)
    flags.add_issue_time(parser)


def run(arguments: argparse.Namespace) -> None:
    from epfgraph.cli.console import out, print_table
    from epfgraph.uncertainty.paths import PRODUCT_NAMES, ZONE_PRODUCTS, product_table
    from epfgraph.workflows.experiment import SIMULATED
    from epfgraph.workflows.forecast import LoadedRun, table_writer

    given = dict(vars(arguments))
    write = table_writer(given.pop("out"))
    paths, facts = LoadedRun(given.pop("run"), given.pop("allow_import")).paths(**given)
    if arguments.out:
        write(paths.table(facts))
    for day, products in product_table(paths).groupby("day"):
        cells = products.apply("{mean:.1f} ({q10:.0f} to {q90:.0f})".format_map, axis=1)
        print_table(
            f"{day:%Y-%m-%d}, information={facts['information']} "
            "(EUR/MWh: expected, and 10–90 % interval)",
            ["zone", *(PRODUCT_NAMES[name] for name in ZONE_PRODUCTS)],
            [[str(zone), *own] for zone, own in cells.groupby(products["zone"])],
        )
    out.print(
        "Peak is 08:00 to 20:00 Brussels time. The daily spread is the highest price less the "
        "lowest, and tends to run high."
    )
    if facts["simulated"]:
        out.print(SIMULATED)
    if arguments.out:
        out.print(f"Written to {arguments.out}")
