"""The YAML files of `conf/`, read without Hydra, so that Python callers get the same defaults."""

from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import yaml

from epfgraph.common.errors import SettingsError, suggest

Tree = dict[str, Any]

_PACKAGE = Path(__file__).resolve().parents[1]
# The wheel carries conf/ inside the package; a checkout has it beside the package.
CONF_DIR = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def groups() -> list[str]:
    return sorted(path.name for path in CONF_DIR.iterdir() if path.is_dir())


def choices(group: str) -> list[str]:
    """The presets of a group. Files that begin with "_" only hold what several share."""
    return sorted(path.stem for path in (CONF_DIR / group).glob("[!_]*.yaml"))


def preset(group: str, name: str) -> Tree:
    """
    >>> preset("recalibration", "weekly")["every_days"]
    7
    """
    if name not in choices(group):
        raise SettingsError(f"Unknown {group} {name!r}. {suggest(name, choices(group))}")
    return _load(CONF_DIR / group / f"{name}.yaml")


def compose(command: str, overrides: Mapping[str, Any]) -> Tree:
    """A command's settings, with overrides such as `{"model": "dnn", "model.steps": 10}`.

    A group takes a preset's name, or a mapping whose `name` picks the preset.
    """
    tree = _load(CONF_DIR / f"{command}.yaml")
    for group in groups():
        choice = overrides.get(group)
        name = choice.get("name") if isinstance(choice, Mapping) else choice
        if group in tree and name is not None:
            tree[group] = preset(group, str(name))
    # Whole sections first, so that "model.steps" wins over "model" in either order.
    for key in sorted(overrides, key=lambda key: key.count(".")):
        if key not in groups() or key not in tree or isinstance(overrides[key], Mapping):
            override(tree, key, overrides[key])
    return tree


def override(tree: Tree, key: str, value: Any) -> None:
    """Set a dotted key that exists. A section that is empty by default takes any key."""
    section: Any = tree
    *parents, leaf = key.split(".")
    for part in parents:
        section = section.get(part) if isinstance(section, dict) else None
    if not isinstance(section, dict) or (section and leaf not in section):
        raise SettingsError(f"Unknown setting {key}. {suggest(key, flatten(tree))}")
    if isinstance(value, Mapping) and isinstance(section.get(leaf), dict) and section[leaf]:
        for inner, inner_value in value.items():
            override(tree, f"{key}.{inner}", inner_value)
    else:
        section[leaf] = deepcopy(value)


def flatten(tree: Mapping[str, Any], prefix: str = "") -> Tree:
    """
    >>> flatten({"model": {"steps": 5}, "seed": 0})
    {'model.steps': 5, 'seed': 0}
    """
    flat: Tree = {}
    for key, value in tree.items():
        if isinstance(value, Mapping) and value:
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def merge(base: Mapping[str, Any], update: Mapping[str, Any]) -> Tree:
    merged = dict(base)
    for key, value in update.items():
        both_sections = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = merge(merged[key], value) if both_sections else value
    return merged


def _load(path: Path) -> Tree:
    """One file with its `defaults` list: sibling files and `group: preset` entries."""
    own = yaml.safe_load(path.read_text(encoding="utf-8")) or {}
    tree: Tree = {}
    for entry in own.pop("defaults", []):
        if isinstance(entry, dict):
            for group, name in entry.items():
                tree[group.removeprefix("override ")] = preset(group.split()[-1], name)
        elif entry != "_self_":
            tree = merge(tree, _load(path.with_name(f"{entry}.yaml")))
    return merge(tree, own)
