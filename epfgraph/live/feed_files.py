"""The names of the feeds, and reading them back."""

import hashlib
import json
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

FEED = "feed"

Json = dict[str, Any]

_DEVICES = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)\d")  # no file has these names on Windows
_LONGEST_STEM = 60


def file_stem(zone: str, zones: Collection[str]) -> str:
    """The zone's name, or a stand-in that is its own and safe in any file system and address.

    >>> file_stem("DE_LU", ["DE_LU"]), file_stem("../north", ["../north"])[:-8]
    ('DE_LU', '___north-')
    """
    safe = re.sub(r"[^\w-]", "_", zone, flags=re.ASCII)[:_LONGEST_STEM]
    has_twin = sum(other.casefold() == zone.casefold() for other in zones) > 1
    if zone and safe == zone and not has_twin and not _DEVICES.fullmatch(zone):
        return zone
    return f"{safe}-{hashlib.sha256(zone.encode()).hexdigest()[:8]}"


def plain_feeds(folder: Path) -> list[Path]:
    """Each zone's `ZONE.json` in a folder of feeds. The other layouts have a second dot."""
    return sorted(file for file in folder.glob("*.json") if "." not in file.stem)


def read_feed(file: Path) -> Json | None:
    """The content of a `ZONE.json`; None if it is missing, or another file."""
    try:
        feed = json.loads(file.read_bytes())
        return feed if feed["zone"] is not None and feed["prices"][0]["start"] else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def read_feeds(folder: Path) -> dict[str, Json]:
    """By zone, the last good `ZONE.json` in a folder of feeds."""
    return {feed["zone"]: feed for feed in map(read_feed, plain_feeds(folder)) if feed}
