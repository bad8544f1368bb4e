"""Choose the countries or features that a zone's model should read."""

import argparse

from epfgraph.cli.overrides import add_override_arguments, jobs, named_keys

EXAMPLE = """
epfgraph select zones=NL model=farx output_dir=outputs/nl
epfgraph select zones=BE model=farx select=features select.candidates=[FR]
epfgraph select zones=FR select=filters
epfgraph train --config outputs/nl/best.yaml
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_override_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    for tree in jobs("select", arguments):
        from epfgraph.cli.search_results import print_selection
        from epfgraph.workflows.select import select_from

        print_selection(select_from(tree, named=named_keys(arguments.overrides)))
