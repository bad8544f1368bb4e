"""Hydra's overrides and flags, for the commands that are experiments."""

import argparse
import json
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from epfgraph.cli.flags import add_allow_import
from epfgraph.settings.preset_files import EXPERIMENT, choices, files, groups, installed

# Runs jobs from their settings and the keys that the user named, and prints the results.
Work = Callable[[Sequence[dict[str, Any]], Sequence[str]], None]

_COMMENTED_KEY = re.compile(r"(?m)((?:^ *# .*\n)*)^( *)(?:- )?(\w+):")
_LAUNCHERS = (
    "What starts the jobs of a multirun: this process, several local ones, or Slurm.",
    "presets: basic*, joblib, submitit_local, submitit_slurm",
)


def add_override_arguments(parser: argparse.ArgumentParser, command: str) -> None:
    add = parser.add_argument
    text = "The settings to change, as Hydra overrides. They are listed below."
    add("overrides", nargs="*", metavar="KEY=VALUE", help=text)
    text = "The dataset folder. This is short for data.path=DATASET."
    add("--data", metavar="DATASET", help=text)
    text = "Run every combination of the values that you list, as in model=gnn,dnn seed=0,1."
    add("-m", "--multirun", action="store_true", help=text)
    text = "Print the job's settings, Hydra's own or all of them, and run nothing."
    add("-c", "--cfg", nargs="?", const="job", choices=["job", "hydra", "all"], help=text)
    add("-p", "--package", metavar="KEY", help="Make --cfg print only this section, such as model.")
    # Hydra's users type it; --cfg resolves in any case.
    add("--resolve", action="store_true", help=argparse.SUPPRESS)
    text = "Start from the settings in a search's best.yaml or a run's config.yaml."
    add("--config", metavar="FILE", help=text)
    add_allow_import(parser)
    text = "A folder with presets of your own, such as DIR/model/NAME.yaml."
    add("--config-dir", metavar="DIR", help=text)
    parser.set_defaults(more_help=partial(_settings_help, command))


def run_jobs(command: str, arguments: argparse.Namespace, work: Work) -> None:
    from epfgraph.cli.console import out
    from epfgraph.cli.launch import jobs_of, launch

    jobs = jobs_of(command, arguments)
    if arguments.cfg:
        out.print(jobs.as_yaml(arguments.cfg, arguments.package), end="")
    else:
        launch(jobs, work)


def _settings_help(command: str) -> str:
    from epfgraph.settings.presets import compose, flatten

    tree, meanings = compose(command, {}), _meanings()
    lines = ["", "Choose a preset with GROUP=NAME. A star marks the default."]
    defaults = {key: tree[key]["name"] for key in tree if key in groups()}
    for group, default in (defaults | ({EXPERIMENT: None} if "model" in tree else {})).items():
        lines += _entry(group, [meanings.get(group, ""), *_presets(group, default)])
    lines += _entry("hydra/launcher", _LAUNCHERS)
    lines += ["", "These are the other settings, with their defaults. Use --cfg to see them all."]
    for key, value in flatten({k: v for k, v in tree.items() if k not in groups()}).items():
        shown = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
        lines += _entry(f"{key}={shown}", [meanings.get(key, "")])
    return "\n".join([*lines, ""])


def _meanings() -> dict[str, str]:
    """The comment above each setting and group in the commands' files of `conf/`."""
    meanings, section = {}, ""
    for file in files("").values():
        for comment, indent, name in _COMMENTED_KEY.findall(file.read_text(encoding="utf-8")):
            section = section if indent else name
            key = f"{section}.{name}" if indent and section != "defaults" else name
            if comment:
                meanings[key] = " ".join(comment.replace("# ", "").split())
    return meanings


def _presets(group: str, default: str | None) -> list[str]:
    """The main presets first, then those of each sub-folder."""
    by_folder: dict[str, list[str]] = {group: []}
    for name in choices(group):
        folder = files(group)[name].parent.name
        by_folder.setdefault(folder, []).append(f"{name}*" if name == default else name)
    main = ("presets", by_folder.pop(group))
    listed = [main, *sorted(by_folder.items()), ("installed", installed(group))]
    return [f"{title}: {', '.join(names)}" for title, names in listed if names]


def _entry(title: str, paragraphs: Iterable[str]) -> list[str]:
    wrapped = (line for text in paragraphs for line in textwrap.wrap(text, 90))
    return [f"  {title}", *(f"      {line}" for line in wrapped)]
