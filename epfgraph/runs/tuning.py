"""`tuned_on`: the periods on which searches chose the settings."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

Periods = list[dict[str, Any]]

_IN_COMMENT = re.compile(
    rb"^#.* in the validation period, (\d{4}-\d\d-\d\d) to (\d{4}-\d\d-\d\d)", re.MULTILINE
)


def joined(*lists: Iterable[Mapping[str, Any]]) -> Periods:
    """Each period once, in the order given."""
    ends = dict.fromkeys((str(p["start"]), str(p["end"])) for own in lists for p in own)
    return [{"start": start, "end": end} for start, end in ends]


def tuning_facts(config: Mapping[str, Any]) -> dict[str, Any]:
    """For metrics.json: the periods, and how many days of the test lie in one.

    >>> period = {"start": "2024-09-25", "end": "2024-10-07"}
    >>> test = {"start": "2024-09-28", "end": "2024-10-20"}
    >>> tuning_facts({"tuned_on": [period, period], "test": test})["tuned_test_days"]
    10
    """
    periods, test = config.get("tuned_on") or [], config.get("test")
    tuned = {day for own in periods for day in pd.date_range(own["start"], own["end"])}
    days = pd.date_range(test["start"], test["end"]) if test else ()
    return {"tuned_on": periods, "tuned_test_days": len(tuned.intersection(days))}


def periods_of_format_1(file: Path) -> Periods:
    """Such a best.yaml has its period in a comment, and in the study's config.yaml beside it."""
    if found := _IN_COMMENT.search(file.read_bytes()):
        return [{"start": found[1].decode(), "end": found[2].decode()}]
    try:
        study = yaml.safe_load(file.with_name("config.yaml").read_bytes())
        is_its_own = file.name == "best.yaml" and ("sweep" in study or "select" in study)
        return joined([study["validation"]]) if is_its_own else []
    except (OSError, yaml.YAMLError, TypeError, KeyError):
        return []
