"""Choose the countries or features that a zone's model should read."""

import argparse
from collections.abc import Sequence
from typing import Any

from epfgraph.cli.overrides import add_override_arguments, run_jobs

EXAMPLE = """
epfgraph select zones=NL model=farx output_dir=outputs/nl
epfgraph select zones=BE model=farx select=features select.candidates=[FR]
epfgraph select zones=FR select=filters
epfgraph train --config outputs/nl/best.yaml
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_override_arguments(parser, "select")


def run(arguments: argparse.Namespace) -> None:
    run_jobs("select", arguments, _work)


def _work(trees: Sequence[dict[str, Any]], named: Sequence[str]) -> None:
    from epfgraph.cli.search_results import print_selection
    from epfgraph.workflows.select import select_from

    for tree in trees:
        print_selection(select_from(tree, named=named))
