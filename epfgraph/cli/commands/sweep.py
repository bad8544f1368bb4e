"""Search hyper-parameters on the validation period."""

import argparse

from epfgraph.cli.overrides import add_override_arguments, jobs, named_keys

EXAMPLE = """
epfgraph sweep model=gbm sweep.trials=10 executor=processes output_dir=outputs/sweep
epfgraph train --config outputs/sweep/best.yaml
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_override_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    for tree in jobs("sweep", arguments):
        from epfgraph.cli.search_results import print_sweep
        from epfgraph.workflows.sweep import sweep_from

        print_sweep(sweep_from(tree, named=named_keys(arguments.overrides)))
