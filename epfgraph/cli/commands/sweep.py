"""Search hyper-parameters on the validation period."""

import argparse
from collections.abc import Sequence
from typing import Any

from epfgraph.cli.overrides import add_override_arguments, run_jobs

EXAMPLE = """
epfgraph sweep model=gbm sweep.trials=10 executor=processes output_dir=outputs/sweep
epfgraph train --config outputs/sweep/best.yaml
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_override_arguments(parser, "sweep")


def run(arguments: argparse.Namespace) -> None:
    run_jobs("sweep", arguments, _work)


def _work(trees: Sequence[dict[str, Any]], named: Sequence[str]) -> None:
    from epfgraph.cli.search_results import print_sweep
    from epfgraph.workflows.sweep import sweep_from

    for tree in trees:
        print_sweep(sweep_from(tree, named=named))
