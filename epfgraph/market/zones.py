"""The European bidding zones, and the many ways in which people spell them."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time
from functools import cache
from pathlib import Path
from typing import Any

from epfgraph.common.errors import SettingsError, suggest

TABLES = Path(__file__).with_name("tables")


@dataclass(frozen=True)
class Auction:
    """An auction's gate closure and publication, in Brussels time on the day before delivery."""

    closes: time
    result: time
    since: date = date.min  # the first delivery day


COUPLED_AUCTION = Auction(time(12), time(13))
# The zones whose auction closes before the coupled one. Great Britain has two, and a dataset may
# hold either's price: here stand the earlier closure and the later result.
EARLY_AUCTIONS = {
    "CH": Auction(time(11), time(11, 10)),
    "GB": Auction(time(10, 20), time(11), date(2021, 1, 1)),
    "MK": Auction(time(10, 35), time(10, 45), date(2023, 5, 10)),
    "RS": Auction(time(11), time(11, 10)),
}

# The flow-based regions.
CORE = frozenset({"AT", "BE", "CZ", "DE_LU", "FR", "HR", "HU", "NL", "PL", "RO", "SI", "SK"})
NORDIC = frozenset(
    {"DK_1", "DK_2", "FI", *(f"NO_{n}" for n in range(1, 6)), *(f"SE_{n}" for n in range(1, 5))}
)

_COUNTRY_NAMES = {
    "GERMANY": "DE",
    "DENMARK": "DK",
    "IRELAND": "IE",
    "ITALY": "IT",
    "NORWAY": "NO",
    "SWEDEN": "SE",
}


@dataclass(frozen=True)
class Zone:
    """A bidding zone: its names, its place on the map, and the days on which it existed."""

    code: str
    name: str
    country: str
    eic: str
    latitude: float
    longitude: float
    mean_load_mw: float  # a round, model-estimated figure, for where a dataset has no load
    since: date | None  # first and last delivery day, both included
    until: date | None
    spellings: tuple[str, ...]


def optional_date(text: str) -> date | None:
    return date.fromisoformat(text) if text else None


@cache
def all_zones() -> dict[str, Zone]:
    def zone(row: dict[str, Any]) -> Zone:
        row |= {name: float(row[name]) for name in ("latitude", "longitude", "mean_load_mw")}
        row |= {name: optional_date(row[name]) for name in ("since", "until")}
        row["spellings"] = tuple(filter(None, row["spellings"].split(";")))
        return Zone(**row)

    with (TABLES / "zones.csv").open(encoding="utf-8") as file:
        return {row["code"]: zone(row) for row in csv.DictReader(file)}


def auction_of(zone: str) -> Auction:
    return EARLY_AUCTIONS.get(zone, COUPLED_AUCTION)


def find_zone(spelling: str) -> str | None:
    """The code of a zone, given its code, name, EIC code or a common spelling.

    >>> find_zone("BZN|DE-LU"), find_zone("no1"), find_zone("10YFR-RTE------C"), find_zone("DE")
    ('DE_LU', 'NO_1', 'FR', None)
    """
    return _codes_by_spelling().get(_fold(spelling))


def zones_of_country(country: str) -> list[str]:
    """
    >>> zones_of_country("Denmark")
    ['DK_1', 'DK_2']
    """
    code = _COUNTRY_NAMES.get(_fold(country), _fold(country))
    return [zone.code for zone in all_zones().values() if zone.country == code]


def resolve_zone(spelling: str, among: Sequence[str] | None = None) -> str:
    """The zone that a user means, among a dataset's zones or else all European ones."""
    choices = list(all_zones()) if among is None else among
    code = spelling if spelling in choices else find_zone(spelling)
    if code is not None and code in choices:
        return code
    if code is not None:
        raise SettingsError(f"The data has no zone {code}. It has: {', '.join(choices)}.")
    if parts := [zone for zone in zones_of_country(spelling) if zone in choices]:
        raise SettingsError(
            f"{spelling} is a country, not a bidding zone. Choose from: {', '.join(parts)}."
        )
    raise SettingsError(f"Unknown zone {spelling!r}. {suggest(spelling, choices)}")


def _fold(spelling: str) -> str:
    return re.sub(r"[\W_]", "", spelling.strip().upper().removeprefix("BZN|"))


@cache
def _codes_by_spelling() -> dict[str, str]:
    return {
        _fold(spelling): zone.code
        for zone in all_zones().values()
        for spelling in (zone.code, zone.name, zone.eic, *zone.spellings)
    }
