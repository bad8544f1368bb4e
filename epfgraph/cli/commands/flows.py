"""Estimate cross-border flows and score them."""

import argparse

from epfgraph.cli.overrides import add_override_arguments, jobs

EXAMPLE = """
epfgraph flows flows=fos data.path=data/europe test.start=2024-07-01 test.end=2024-12-31
epfgraph flows --multirun flows=atc,flin,flsq,fos
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_override_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    for tree in jobs("flows", arguments):
        from epfgraph.cli.results import print_flows
        from epfgraph.workflows.flows import flows_from

        print_flows(flows_from(tree))
