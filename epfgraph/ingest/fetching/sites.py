"""The places whose weather stands for a zone.

A site's column carries its coordinates, so any copy of a dataset says where to go on fetching.
The built-in table is model-estimated: round coordinates in the main areas of wind farms, solar
parks and population, not derived from a register of plants.
"""

import logging
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from epfgraph.common.errors import DataError, SettingsError
from epfgraph.data.dataset import Dataset
from epfgraph.data.variables import LONGEST_HORIZON, WEATHER, at_lead
from epfgraph.ingest.importing.files import open_path
from epfgraph.ingest.tabular.raw_table import RawTable
from epfgraph.ingest.tabular.text import plain
from epfgraph.market.zones import TABLES, all_zones, resolve_zone

log = logging.getLogger(__name__)

# For each weather table, its variable and how many mornings before delivery it is forecast.
LEADS = {
    at_lead(name, lead): (name, lead) for lead in range(1, LONGEST_HORIZON + 1) for name in WEATHER
}

Point = tuple[float, float]  # latitude and longitude

_KINDS = {
    **dict.fromkeys(("onshore", "offshore", "wind"), ("wind_speed_forecast",)),
    "sun": ("radiation_forecast",),
    "population": ("temperature_forecast",),
    "": tuple(WEATHER),
}
_ZONE_KM = 800  # no part of a zone or its wind farms lies further from its middle
_HEADERS = ("zone", "site|name", "lat(itude)?", "lon(gitude)?|lng")
_COLUMN = re.compile(r"[^/]+/.+_(\d+\.\d\d)([NS])_(\d+\.\d\d)([EW])")


@dataclass(frozen=True)
class Site:
    """A place whose weather stands for a zone."""

    zone: str
    column: str
    weather: str  # the variable that is fetched there


def place_name(latitude: float, longitude: float) -> str:
    """
    >>> place_name(53.456, -7.8)
    '53.46N_7.80W'
    """
    return f"{abs(latitude):.2f}{'NS'[latitude < 0]}_{abs(longitude):.2f}{'EW'[longitude < 0]}"


def coordinates(column: str) -> Point | None:
    """Of a site that is fetched, which has a name before them.

    >>> coordinates("IE_SEM/Kerry_52.20N_9.50W"), coordinates("IE_SEM/52.20N_9.50W")
    ((52.2, -9.5), None)
    """
    if not (found := _COLUMN.fullmatch(column)):
        return None
    north, east = (1 if found[at] in "NE" else -1 for at in (2, 4))
    return north * float(found[1]), east * float(found[3])


def kilometres(one: Point, other: Point) -> float:
    """
    >>> round(kilometres((48.86, 2.35), (52.52, 13.4)))
    877
    """
    north, east, north_2, east_2 = map(math.radians, (*one, *other))
    across = math.cos(north) * math.cos(north_2) * math.sin((east - east_2) / 2) ** 2
    return 2 * 6371 * math.asin(min(math.sin((north - north_2) / 2) ** 2 + across, 1) ** 0.5)


@cache
def built_in_sites() -> list[Site]:
    return read_sites(TABLES / "sites.csv")


def stored_sites(dataset: Dataset) -> list[Site]:
    columns = dataset.columns
    sites = (
        Site(column.partition("/")[0], column, weather)
        for name, (weather, _) in LEADS.items()
        for column in columns.get(name, ())
        if coordinates(column)
    )
    return list(dict.fromkeys(sites))


def sites_for(dataset: Dataset, zones: Sequence[str], given: Sequence[Site] | None) -> list[Site]:
    """The `given` sites; else in each zone the stored ones, if any is the user's; else ours."""
    if given is None:
        stored, built_in = stored_sites(dataset), built_in_sites()
        own = {site.zone for site in set(stored) - set(built_in)}
        given = [s for s in built_in if s.zone not in own] + [s for s in stored if s.zone in own]
    elif bare := [zone for zone in zones if all(site.zone != zone for site in given)]:
        raise SettingsError(f"The file of sites has none in {', '.join(bare)}. Add some.")
    return [site for site in given if site.zone in zones]


def read_sites(path: Path) -> list[Site]:
    """From a table with the columns zone, site, latitude, longitude and, if wanted, kind."""
    table = next((file.table for file in open_path(path)), None)
    columns = [c for name in _HEADERS if table and (c := table.find(name)) is not None]
    if table is None or len(columns) < len(_HEADERS):
        raise DataError(f"{path} needs the columns zone, site, latitude and longitude, and a row.")
    zone_at, name_at, latitude_at, longitude_at = columns
    kind_at = table.find("kind")
    cells = [table.text(column).to_pylist() for column in table.positions]
    sites = []
    for row, texts in enumerate(zip(*cells, strict=True)):
        try:
            zone = resolve_zone(texts[zone_at])
        except SettingsError as error:
            raise table.error(row, zone_at, f"cannot be used. {error}") from None
        if not re.fullmatch(r"[^/>]+", texts[name_at]):
            raise table.error(row, name_at, "is not a name. Give one without / and >.")
        kind = "" if kind_at is None else texts[kind_at].lower()
        if kind_at is not None and kind not in _KINDS:
            choices = ", ".join(filter(None, _KINDS))
            raise table.error(row, kind_at, f"is not a kind. Choose from {choices}, or empty it.")
        point = _degrees(table, row, latitude_at, 90), _degrees(table, row, longitude_at, 180)
        middle = all_zones()[zone].latitude, all_zones()[zone].longitude
        if (distance := kilometres(point, middle)) > _ZONE_KM:
            far = f"lies {distance:,.0f} km from the middle of {zone}"
            if kilometres(point[::-1], middle) <= _ZONE_KM:
                raise table.error(row, name_at, f"{far}. Swap its latitude and longitude.")
            log.warning("%s: %s %s. Check its zone and coordinates.", path, texts[name_at], far)
        place = place_name(*point)
        sites += [Site(zone, f"{zone}/{texts[name_at]}_{place}", name) for name in _KINDS[kind]]
    return list(dict.fromkeys(sites))


def _degrees(table: RawTable, row: int, column: int, limit: int) -> float:
    text = plain(str(table.columns[column][row].as_py())).replace(",", ".")
    if not re.fullmatch(r"[-+]?\d+(\.\d*)?", text) or abs(float(text)) > limit:
        raise table.error(row, column, f"is not a number of degrees from -{limit} to {limit}.")
    return float(text)
