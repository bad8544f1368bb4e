"""The choices that `start` makes for its user. docs/start.md has the evidence for them."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from importlib.util import find_spec
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

from epfgraph.common.errors import SettingsError
from epfgraph.ingest.fetching.client import client_named, clients
from epfgraph.ingest.fetching.connection import checked_url
from epfgraph.live.home import Choices, Home
from epfgraph.market.borders import european_edges
from epfgraph.market.zones import all_zones, resolve_zone
from epfgraph.workflows.fetch import has_token, listed

log = logging.getLogger(__name__)

KEYLESS, OWN_MODEL, COMBINED = "energy-charts", "gnn", "combined"

_ZONES_IN_ALL = 6  # without a key, each further one is half a minute's wait every day
_HISTORY = timedelta(days=425)  # a year, and the days of the backtest
_SETTINGS = {"flows": "none", "recalibration.window_days": 730}


def choose(
    home: Home,
    today: date,
    zones: Sequence[str] | str | None,
    tariff: str | Path | None,
    source: str | None,
    model: str | None,
    base_url: str | Sequence[str] | Mapping[str, str] | None,
    alert: str | Sequence[str] | None = None,
) -> Choices:
    """What the home has recorded, or else the defaults, changed by whatever is given."""
    asked = list(dict.fromkeys(resolve_zone(zone) for zone in listed(zones)))
    if home.file.exists() or not asked:
        values = home.read().model_dump()
    else:
        values = {"source": KEYLESS, "history_from": today - _HISTORY, "base_urls": {}}
        values |= {"settings": {"model": OWN_MODEL, **_SETTINGS}, "upgrade": ["source", "model"]}
    _settle(values, "source", values, source, KEYLESS, "entsoe" if has_token() else None)
    has_extra = find_spec("chronos") is not None
    _settle(values, "model", values["settings"], model, OWN_MODEL, COMBINED if has_extra else None)
    if asked and set(asked) != set(values.get("zones", ())):
        values |= {"zones": asked, "neighbours": neighbours_of(asked, values["source"], today)}
    if tariff is not None:
        values["tariff"] = _tariff_path(home, tariff)
    if alert is not None:
        values["alerts"] = [] if alert in ("none", ["none"]) else alert
    values["base_urls"] |= _base_urls(base_url, values["source"])
    choices = Choices.parse(values)
    _check(choices, today)
    return choices


def neighbours_of(zones: Sequence[str], source: str, today: date) -> list[str]:
    """The zones take turns in naming the nearest zone that has prices at the source."""
    turns = zip_longest(*(_nearest(zone, today) for zone in zones))
    found = dict.fromkeys(zone for zone in chain.from_iterable(turns) if zone)
    others = [zone for zone in found if zone not in zones and _has_prices(zone, source, today)]
    return others[: max(_ZONES_IN_ALL - len(zones), 0)]


def _nearest(zone: str, today: date) -> Iterator[str]:
    """By the number of borders on the way, and then by the capacity of the last."""
    seen, ring = {zone}, [zone]
    while ring:
        capacity: dict[str, float] = {}
        for edge in european_edges():
            if edge.receiver in ring and edge.sender not in seen and edge.is_open(today):
                capacity[edge.sender] = capacity.get(edge.sender, 0) + edge.nominal_mw
        ring = sorted(capacity, key=lambda other: -capacity[other])
        seen.update(ring)
        yield from ring


def _has_prices(zone: str, source: str, today: date) -> bool:
    days = client_named(source).offers("price", zone)
    return days is not None and today <= min(days[1], all_zones()[zone].until or date.max)


def _settle(
    values: dict[str, Any],
    key: str,
    section: dict[str, Any],
    given: str | None,
    default: str,
    better: str | None,
) -> None:
    """A default gives way, once, to the better choice that a token or an extra allows."""
    if not given and better and key in values["upgrade"] and section.get(key) == default:
        given = better
    if given:
        section[key] = given
        values["upgrade"] = [other for other in values["upgrade"] if other != key]


def _tariff_path(home: Home, tariff: str | Path) -> str | None:
    if str(tariff) == "none":
        return None
    path = Path(tariff).expanduser().absolute()
    return str(path.relative_to(home.path) if path.is_relative_to(home.path) else path)


def _base_urls(given: str | Sequence[str] | Mapping[str, str] | None, prices: str) -> dict:
    """Those of the environment, then the given ones. One without a name is that of the prices."""
    urls = {name: os.environ.get(client.url_variable) for name, client in clients().items()}
    if isinstance(given, Mapping):
        urls |= given
    else:
        for text in [given] if isinstance(given, str) else given or ():
            name, _, url = text.partition("=")
            urls |= {name: url} if url and "/" not in name else {prices: text}
    return {name: url for name, url in urls.items() if url}


def _check(choices: Choices, today: date) -> None:
    """Before anything is recorded or fetched."""
    for name, url in choices.base_urls.items():
        client_named(name)
        checked_url(url)
    if "price" not in client_named(choices.source).variables:
        raise SettingsError(f"{choices.source} has no prices. Give {KEYLESS} or entsoe.")
    if lacking := [zone for zone in choices.zones if not _has_prices(zone, choices.source, today)]:
        remedy = "Name another zone, or see `epfgraph import --help` for files of prices."
        if all(_has_prices(zone, "entsoe", today) for zone in lacking):
            remedy = "ENTSO-E may have them: set ENTSOE_API_KEY, and add --source entsoe."
        problem = f"{choices.source} has no current prices of {', '.join(lacking)}."
        if lacking == choices.zones:
            raise SettingsError(f"{problem} {remedy}")
        log.warning("%s %s", problem, remedy)
