"""Hydra overrides and `--multirun`, for the commands that are experiments."""

import argparse
import re
from pathlib import Path
from typing import Any

from epfgraph.common.errors import SettingsError

Job = dict[str, Any]


def add_override_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="run every combination of lists like a,b"
    )
    parser.add_argument(
        "-c", "--cfg", nargs="?", const="job", choices=["job"], help="print the settings and stop"
    )
    parser.add_argument(
        "--config", metavar="FILE", help="start from the settings of a best.yaml or config.yaml"
    )
    parser.add_argument(
        "--config-dir",
        metavar="DIR",
        help="a folder with presets of your own, as DIR/model/NAME.yaml",
    )


def jobs(command: str, arguments: argparse.Namespace) -> list[Job]:
    """The settings of each job to run; none if the user only wants to see them."""
    import yaml

    from epfgraph.cli.console import out
    from epfgraph.cli.hydra_compose import compose_job, expand
    from epfgraph.cli.settings_file import read_settings, still_wanted
    from epfgraph.common.presets import merge

    combinations = expand(arguments.overrides, arguments.multirun)
    stored = {} if arguments.config is None else read_settings(Path(arguments.config))
    trees = []
    for words in combinations:
        presets, values = still_wanted(stored, named_keys(words))
        trees.append(merge(compose_job(command, [*presets, *words], arguments.config_dir), values))
    if len(trees) > 1:
        _separate_folders(trees, combinations)
    if arguments.cfg:
        out.print(yaml.safe_dump_all(trees, sort_keys=False), end="")
        return []
    return trees


def named_keys(words: list[str]) -> list[str]:
    """
    >>> named_keys(["model=gnn", "+trainer.max_time=60"])
    ['model', 'trainer.max_time']
    """
    return [word.partition("=")[0].lstrip("+~") for word in words]


def _separate_folders(trees: list[Job], combinations: list[list[str]]) -> None:
    """Below a shared `output_dir`, each job gets a folder named after what sets it apart."""
    if len({str(tree["output_dir"]) for tree in trees}) == len(trees):
        return
    shared = set.intersection(*map(set, combinations))
    names = [
        re.sub(r"[^\w=,.+-]+", "_", ",".join(word for word in words if word not in shared))
        for words in combinations
    ]
    if len(set(names)) < len(names):
        raise SettingsError("The multirun lists a value twice. Give each value once.")
    for tree, name in zip(trees, names, strict=True):
        if tree["output_dir"] is not None:
            tree["output_dir"] = str(Path(str(tree["output_dir"])) / name)
