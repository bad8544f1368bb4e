"""The files of a site as they are now, kept in memory until a job replaces them."""

import gzip
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path

from fastapi import HTTPException

from epfgraph.common.errors import SettingsError
from epfgraph.live.cheapest import quarters
from epfgraph.live.feed_files import FEED, Json, file_stem, plain_feeds
from epfgraph.market.zones import find_zone, resolve_zone

NO_FORECAST = "There is no forecast yet. The first job takes a few minutes."

_OF_A_PRICE = ("start", "end", "value", "known", "wholesale")


@dataclass(frozen=True, eq=False)
class Feed:
    """What the API needs of one version of a `ZONE.json`."""

    zone: str
    unit: str
    run: str
    time_zone: str
    simulated: bool
    issued_at: datetime
    until: datetime
    prices: list[Json]

    @cached_property
    def by_quarter(self) -> dict[int, Json]:
        """Each quarter-hour's price, by its start in Unix time."""
        return {int(start.timestamp()): price for start, price in quarters(self.prices)}


@dataclass(frozen=True, eq=False)
class File:
    """One version of a file."""

    version: tuple[int, int, int]
    written: datetime
    content: bytes

    @cached_property
    def tag(self) -> str:
        return f'W/"{hashlib.sha256(self.content).hexdigest()[:20]}"'

    @cached_property
    def packed(self) -> bytes:
        return gzip.compress(self.content, 4)

    @cached_property
    def feed(self) -> Feed | None:
        """None if the file is something else."""
        try:
            given = json.loads(self.content)
            prices = [{k: own[k] for k in _OF_A_PRICE if k in own} for own in given["prices"]]
            times = map(datetime.fromisoformat, (given["issued_at"], prices[-1]["end"]))
            clock = given.get("time_zone", "Europe/Brussels")  # feeds of 0.3 do not say
            about = (given["zone"], given["unit"], given["run"], clock, given["simulated"])
            return Feed(*about, next(times), next(times), prices)
        except (ValueError, LookupError, TypeError):
            return None


Feeds = dict[str, tuple[File, Feed]]  # by zone


class Site:
    """A folder that jobs write the dashboard and the feeds into, and their store, if known."""

    def __init__(self, folder: Path, store: Path | None = None) -> None:
        self.folder, self.store = folder, store
        self._files: dict[str, File] = {}

    def file(self, name: str) -> File | None:
        """None if it is missing or hidden, or a link leads it out of the site."""
        try:
            path = (self.folder / name).resolve(strict=True)
            inside = path.relative_to(self.folder.resolve())
            is_hidden = any(part.startswith(".") for part in (*inside.parts, *Path(name).parts))
            if is_hidden or not path.is_file():
                return None
            stat = path.stat()
            version, known = (
                (stat.st_ino, stat.st_mtime_ns, stat.st_size),
                self._files.get(str(path)),
            )
            if known is None or known.version != version:
                written = datetime.fromtimestamp(stat.st_mtime, UTC)
                known = self._files[str(path)] = File(version, written, path.read_bytes())
            return known
        except (OSError, ValueError, RuntimeError):
            return None

    def feeds(self) -> Feeds:
        files = (self.file(f"{FEED}/{path.name}") for path in plain_feeds(self.folder / FEED))
        return {file.feed.zone: (file, file.feed) for file in files if file and file.feed}

    def feed(self, spelling: str) -> tuple[File, Feed]:
        """That of the zone that a user means, or else a 404 that names the zones."""
        for zone in filter(None, (spelling, find_zone(spelling))):
            file = self.file(f"{FEED}/{file_stem(zone, ())}.json")
            if file and file.feed and file.feed.zone == zone:
                return file, file.feed
        if not (feeds := self.feeds()):
            raise HTTPException(404, NO_FORECAST)
        try:
            return feeds[resolve_zone(spelling, list(feeds))]
        except SettingsError:
            served = ", ".join(feeds)
            raise HTTPException(404, f"No zone {spelling!r} here. Choose from: {served}.") from None


def staleness(feeds: Feeds, zones: Sequence[str], now: datetime, max_age: timedelta) -> list[str]:
    """Why the forecasts of the `zones`, or else of all that have a feed, are stale."""
    found = []
    for zone in zones or feeds:
        if zone not in feeds:
            found.append(f"{zone} has no forecast yet.")
        elif (age := now - (feed := feeds[zone][1]).issued_at) > max_age:
            found.append(f"The forecast of {zone} is {age / timedelta(hours=1):.1f} hours old.")
        elif feed.until <= now:
            found.append(f"The prices of {zone} ended at {feed.until.isoformat()}.")
    return found if feeds else [NO_FORECAST]
