"""Zones and borders in column names, cells and file names."""

import re
from dataclasses import dataclass

from epfgraph.ingest import reasons
from epfgraph.ingest.series import Skipped
from epfgraph.ingest.tabular.text import plain
from epfgraph.market.borders import edge_name, split_edge
from epfgraph.market.zones import all_zones, find_zone, zones_of_country

_ARROW = r"-*>|→|(?<=[A-Z0-9)])[ _]to[ _](?=[A-Z])"
_PART_OF_A_ZONE = r"50 ?he?r?t?z|ampi?rion|tennet(?!\W*nl)|transnet|northern ireland|control area"
_PREFIX = r"(?i)^(bzn|cta|cty|mba|sca)\s*\|\s*|\s(bzn|bz|cta|ca|cty)$"
_GERMAN = {"deutschland": "DE", "italien": "IT"}
_LONGEST_NAME = 4  # words


@dataclass(frozen=True)
class Named:
    """Areas as a file names them: one, or the two ends of a border."""

    areas: tuple[str, ...] = ()
    rest: str = ""  # the text without them


def areas_in(text: str, strict: bool = False) -> Named:
    """`strict` is for running text, where `at` or `no` is a code only in capitals.

    >>> areas_in("DE_LU-day_ahead_Solar"), areas_in("Austria (AT) > Germany (DE) [MW]").areas
    (Named(areas=('DE_LU',), rest='day ahead Solar'), ('AT', 'DE'))
    """
    text = re.sub(r"(?i)nord ?pool", "", plain(text))
    if re.search(_PART_OF_A_ZONE, text, re.IGNORECASE):
        return Named((text,), text)
    sides = [_scan(side, strict) for side in re.split(_ARROW, text, maxsplit=1)]
    rest = " ".join(side.rest for side in sides)
    if any(len(side.areas) > 1 for side in sides):  # such as the virtual zone IT_NORD_FR
        return Named(() if strict else (text,), rest)
    return Named(tuple(area for side in sides for area in side.areas), rest)


def areas_of_cell(text: str) -> tuple[str, ...]:
    """A cell that is nothing but an area or a border.

    >>> areas_of_cell("BZN|NO2"), areas_of_cell("Germany (DE)"), areas_of_cell("DE_50HzT")
    (('NO_2',), ('DE',), ('DE_50HzT',))
    """
    names = [re.sub(_PREFIX, "", side.strip()) for side in re.split(_ARROW, text, maxsplit=1)]
    return tuple(
        _area(name) or _area(re.sub(r" \(\w\w\)$", "", name)) or name for name in names if name
    )


def site_in(text: str) -> str | None:
    """A weather site, if the text is one.

    >>> site_in("DE-LU/North Sea [m/s]"), site_in("DE/LU"), site_in("m/s")
    ('DE_LU/North Sea', None, None)
    """
    zone, _, site = re.sub(r"\s*[\[(][^\[(]*[\])]$", "", text).partition("/")
    code = find_zone(zone.strip()) if site.strip() else None
    return f"{code}/{site.strip()}" if code and not find_zone(f"{zone}_{site}") else None


def is_european(area: str) -> bool:
    return _area(area) is not None


def column_of(areas: tuple[str, ...], given: str | None, label: str) -> str | Skipped:
    """The zone or edge. A country with several zones needs the one that was `given`."""
    chosen = split_edge(given or "")
    zones = []
    for area in areas:
        parts = zones_of_country(area)
        if area in all_zones() or area in chosen:
            zones.append(area)
        elif settled := [zone for zone in chosen if zone in parts]:
            zones.append(settled[0])
        elif sorted(areas) == ["AT", "DE"]:  # no other German zone ever bordered Austria
            zones.append("DE_LU")
        elif parts:
            reason = f"{area} is a country, not a bidding zone. Give --zone {' or '.join(parts)}"
            return Skipped(label, reason, needs_flag=True)
        else:
            return Skipped(" > ".join(areas), reasons.NOT_A_ZONE)
    return edge_name(*zones) if len(zones) == 2 else zones[0]


def _area(name: str) -> str | None:
    """A zone's code, or the code of a country that is not one zone."""
    parts = zones_of_country(_GERMAN.get(name.lower(), name))
    return find_zone(name) or (all_zones()[parts[0]].country if parts else None)


def _scan(text: str, strict: bool) -> Named:
    tokens = re.findall(r"[^\W_]+", text)
    areas, rest, position = [], [], 0
    while position < len(tokens):
        at_an_end = position in (0, len(tokens) - 1) or " " not in text.strip()
        for count in range(min(_LONGEST_NAME, len(tokens) - position), 0, -1):
            name = "".join(tokens[position : position + count])
            is_code = name.isupper() or (at_an_end and not strict) or "|" in text
            if (len(name) > 4 or is_code or count > 1) and (area := _area(name)):
                areas.append(area)
                position += count
                break
        else:
            rest.append(tokens[position])
            position += 1
    countries = {all_zones()[area].country for area in areas if area in all_zones()}
    areas = [area for area in areas if area in all_zones() or area not in countries]
    return Named(tuple(dict.fromkeys(areas)), " ".join(rest))
