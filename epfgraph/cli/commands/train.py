"""Fit a model and backtest it."""

import argparse

from epfgraph.cli.overrides import add_override_arguments, jobs

EXAMPLE = """
epfgraph train model=gnn flows=fos
epfgraph train data.path=data/europe test.start=2024-07-01 test.end=2024-12-31
epfgraph train --multirun model=gnn,dnn flows=atc,fos output_dir=outputs/grid
epfgraph train --multirun seed=0,1,2,3 executor=processes
epfgraph train --config outputs/sweep/best.yaml
epfgraph train model=gnn --cfg
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_override_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    if trees := jobs("train", arguments):
        from epfgraph.cli.results import print_run
        from epfgraph.cli.spike_results import print_spikes
        from epfgraph.workflows.multirun import train_each

        for finished in train_each(trees):
            print_spikes(finished.metrics)
            print_run(finished)
