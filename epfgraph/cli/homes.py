"""A home stands for its run or its dataset, wherever a command asks for one of those."""

from argparse import Namespace
from pathlib import Path

from epfgraph.live.home import CHOICES, Home

_PARTS = dict.fromkeys(("run", "runs", "against"), "run")
_PARTS |= dict.fromkeys(("data", "dataset", "into"), "data")


def look_into_homes(arguments: Namespace) -> None:
    given = vars(arguments)
    if given.get("data", "") is None and _is_home(given.get("run")):
        given["data"] = given["run"]  # the run's own record of it is wrong once a home is moved
    for name in _PARTS.keys() & given.keys():
        if isinstance(given[name], list):
            given[name] = [_part(folder, _PARTS[name]) for folder in given[name]]
        else:
            given[name] = _part(given[name], _PARTS[name])


def _part(folder: str | None, part: str) -> str | None:
    return str(getattr(Home.at(folder), part)) if _is_home(folder) else folder


def _is_home(folder: str | None) -> bool:
    return bool(folder) and Path(str(folder), CHOICES).expanduser().is_file()
