"""Estimate cross-border flows and score them."""

import argparse
from collections.abc import Sequence
from typing import Any

from epfgraph.cli.overrides import add_override_arguments, run_jobs

EXAMPLE = """
epfgraph flows flows=fos data.path=data/europe test.start=2024-07-01 test.end=2024-12-31
epfgraph flows --multirun flows=atc,flin,flsq,fos
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_override_arguments(parser, "flows")


def run(arguments: argparse.Namespace) -> None:
    run_jobs("flows", arguments, _work)


def _work(trees: Sequence[dict[str, Any]], named: Sequence[str]) -> None:
    from epfgraph.cli.results import print_flows
    from epfgraph.workflows.flows import flows_from

    for tree in trees:
        print_flows(flows_from(tree))
