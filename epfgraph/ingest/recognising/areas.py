"""Zones and borders in column names, cells and file names."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

from epfgraph.ingest.series import Reason, Skipped
from epfgraph.ingest.tabular.text import plain
from epfgraph.market.borders import edge_name, european_edges, split_edge
from epfgraph.market.zones import all_zones, find_zone, zones_of_country

_ARROW = r"(?<![<-])-*>|→"
_TOWARDS = ("", "to", "nach", "vers", "til", "till")
_PART_OF_A_ZONE = (
    r"50 ?he?r?t?z|ampi?rion|tennet(?!\W*nl)|transnet|northern ireland|control area"
    r"|(load|demand|wind|solar|forecast)[ _]?(roi|ni)\b|\b(roi|ni)[ _]?(load|demand|wind|solar)"
)
_PREFIX = r"(?i)^(bzn|cta|cty|mba|sca)[\s|:_-]+|\s(bzn|bz|cta|ca|cty)$"
_OTHER_NAMES = {
    **{"deutschland": "DE", "italien": "IT", "ger": "DE_LU", "espana": "ES", "polska": "PL"},
    **{"eesti": "EE", "soome": "FI", "suomi": "FI", "lati": "LV", "leedu": "LT"},
    **{"nederland": "NL", "belgique": "BE", "belgie": "BE"},
    **{
        "centronord": "IT_CNOR",
        "centrosud": "IT_CSUD",
        "sardegna": "IT_SARD",
        "sicilia": "IT_SICI",
    },
    **{"italia": "IT", "danmark": "DK", "norge": "NO", "sverige": "SE"},
}
_COUNTRIES = {"DK": "Denmark", "IT": "Italy", "NO": "Norway", "SE": "Sweden"}
_LONGEST_NAME = 4  # words


class _Scan(NamedTuple):
    """The areas that were found in a text, and the words that remain."""

    areas: tuple[str, ...]
    rest: str
    is_border: bool  # two areas that follow each other, the sender first


@dataclass(frozen=True)
class Named:
    """Areas as a file names them: one, or the two ends of a border."""

    areas: tuple[str, ...] = ()
    rest: str = ""  # the text without them


@lru_cache(4096)
def areas_in(text: str, strict: bool = False) -> Named:
    """`strict` is for running text, where `at` or `no` is a code only in capitals.

    >>> areas_in("DE_LU-day_ahead_Solar"), areas_in("Austria (AT) > Germany (DE) [MW]").areas
    (Named(areas=('DE_LU',), rest='day ahead Solar'), ('AT', 'DE'))
    >>> [areas_in(text).areas for text in ("FR_DE_LU", "NO1-SE3", "BE from NL", "FRCH")]
    [('FR', 'DE_LU'), ('NO_1', 'SE_3'), ('NL', 'BE'), ('FR', 'CH')]
    """
    text = re.sub(r"(?i)nord ?pool", "", plain(text))
    if re.search(_PART_OF_A_ZONE, text, re.IGNORECASE):
        return Named((text,), text)
    sides = [_scan(side, strict) for side in re.split(_ARROW, text, maxsplit=1)]
    rest = " ".join(side.rest for side in sides)
    if len(sides) == 1 and sides[0].is_border:
        return Named(sides[0].areas, rest)
    if any(len(side.areas) > 1 for side in sides):  # such as the virtual zone IT_NORD_FR
        return Named(() if strict else (text,), rest)
    return Named(tuple(area for side in sides for area in side.areas), rest)


def areas_of_cell(text: str, pairs: bool = False) -> tuple[str, ...]:
    """A cell that is nothing but an area or a border. With `pairs`, a border needs no arrow.

    >>> areas_of_cell("BZN|NO2"), areas_of_cell("Germany (DE)"), areas_of_cell("DE_50HzT")
    (('NO_2',), ('DE',), ('DE_50HzT',))
    """
    if pairs and len((named := areas_in(text)).areas) == 2 and not named.rest.strip():
        return named.areas
    sides = re.split(rf"{_ARROW}|(?<=[A-Z0-9)])[ _]to[ _](?=[A-Z])", text, maxsplit=1)
    names = [re.sub(_PREFIX, "", side.strip()) for side in sides]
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


def may_be_a_zone(name: str) -> bool:
    """Whether a name that is not known could be a whole zone's, and is not that of a part."""
    is_code = re.fullmatch(r"\d\d[A-Z][\w-]{13}|[A-Z]{2}[_-]\w+", name)
    return not (is_code or is_european(name) or re.search(_PART_OF_A_ZONE, name, re.IGNORECASE))


def with_country(names: list[str]) -> list[str]:
    """Beside a country or one of its zones, a name such as `North` is that country's zone.

    >>> with_country(["North", "Sicily"]), with_country(["North", "South"])
    (['IT_NORD', 'Sicily'], ['North', 'South'])
    """
    areas = {area for name in names if (area := _area(name))}
    countries = {all_zones()[area].country if area in all_zones() else area for area in areas}
    country = countries.pop() if len(countries) == 1 else ""
    return [name if _area(name) else find_zone(f"{country} {name}") or name for name in names]


def column_of(
    areas: tuple[str, ...], given: str | None, label: str, is_total: bool = True
) -> str | Skipped:
    """The zone or edge. A country needs the zone that was `given`, and cannot be one of several
    if its value `is_total`: a sum or a mean over all of them."""
    chosen = split_edge(given or "")
    if is_total and (country := _country_of_several(areas)):
        subject = f"of all {country}" if len(areas) == 1 else f"of all borders of {'>'.join(areas)}"
        return Skipped(
            label,
            f"the values are {subject}: a sum or mean of several bidding zones, and none of them. "
            "Get a file by bidding zone",
        )
    zones = []
    for area in areas:
        parts = zones_of_country(area)
        if area in all_zones() or area in chosen:
            zones.append(area)
        elif settled := [zone for zone in chosen if zone in parts or _is_named(zone, area)]:
            zones.append(settled[0])
        elif sorted(areas) == ["AT", "DE"]:  # no other German zone ever bordered Austria
            zones.append("DE_LU")
        elif parts and len(areas) == 2 and (area != "DE" or not set(areas) & set(all_zones())):
            reason = f"these are countries, not bidding zones. Give --zone '{border_like(areas)}'"
            return Skipped(label, reason, needs_flag=True)
        elif parts:
            reason = f"{area} is a country, not a bidding zone. Give {_flags(parts)}"
            return Skipped(label, reason, needs_flag=True)
        else:
            return Skipped(" > ".join(areas), Reason.NOT_A_ZONE)
    return edge_name(*zones) if len(zones) == 2 else zones[0]


def _is_named(zone: str, area: str) -> bool:
    return zone in all_zones() and find_zone(f"{all_zones()[zone].country} {area}") == zone


def _country_of_several(areas: tuple[str, ...]) -> str | None:
    """The name of a country that has several zones, or several borders with the other area."""
    ends = [{a} if a in all_zones() else set(zones_of_country(a)) for a in areas]
    if len(areas) == 1:
        count = sum(all_zones()[zone].until is None for zone in ends[0])
    else:
        edges = (edge for edge in european_edges() if edge.until is None)
        count = sum(edge.sender in ends[0] and edge.receiver in ends[-1] for edge in edges)
    return _COUNTRIES.get(areas[0], areas[0]) if count > 1 else None


def border_like(areas: tuple[str, ...]) -> str:
    """A known border that begins in the first of these areas and ends in the second, if any."""
    ends = [{area, *zones_of_country(area)} for area in areas]
    edges = [edge for edge in european_edges() if edge.sender in ends[0]]
    fitting = [edge for edge in edges if edge.receiver in ends[-1] - ends[0]] or edges
    if not fitting:
        return edge_name(areas[0], "FR")
    return min(fitting, key=lambda edge: edge.until is not None).name


def _flags(zones: list[str]) -> str:
    """The zones of today come first."""
    zones = sorted(zones, key=lambda zone: all_zones()[zone].until is not None)
    return " or ".join(f"--zone {zone}" for zone in zones)


@cache
def _joined_borders() -> dict[str, tuple[str, str]]:
    ends = ((edge.sender, edge.receiver) for edge in european_edges())
    return {"".join(pair).replace("_", ""): pair for pair in ends}


@lru_cache(4096)
def _area(name: str) -> str | None:
    """A zone's code, or the code of a country that is not one zone."""
    name = _OTHER_NAMES.get(re.sub("[ -]", "", name.lower()), name)
    parts = zones_of_country(name)
    return find_zone(name) or (all_zones()[parts[0]].country if parts else None)


def _scan(text: str, strict: bool) -> _Scan:
    tokens = re.findall(r"[^\W_]+", text)
    areas: list[str] = []
    rest: list[str] = []
    words_before: list[int] = []  # of `rest`, for each area
    position = 0
    while position < len(tokens):
        at_an_end = position in (0, len(tokens) - 1) or " " not in text.strip()
        for count in range(min(_LONGEST_NAME, len(tokens) - position), 0, -1):
            name = "".join(tokens[position : position + count])
            is_code = name.isupper() or (at_an_end and not strict) or "|" in text
            if (len(name) > 4 or is_code or count > 1) and (area := _area(name)):
                areas.append(area)
                words_before.append(len(rest))
                position += count
                break
        else:
            if pair := _joined_borders().get(tokens[position]):
                areas += pair
                words_before += [len(rest)] * 2
            else:
                rest.append(tokens[position])
            position += 1
    countries = {all_zones()[area].country for area in areas if area in all_zones()}
    named = tuple(dict.fromkeys(a for a in areas if a in all_zones() or a not in countries))
    # Beside the word `import`, or a two-headed arrow, the order does not give the direction.
    if len(named) == 2 and "<" not in text:
        start, end = (words_before[areas.index(area)] for area in named)
        link = " ".join(rest[start:end]).lower()
        if link in ("from", "import from", "imports from"):
            return _Scan(named[::-1], " ".join(rest[:start] + rest[end:]), True)
        if re.sub(r"^exports? ", "", link) in _TOWARDS and "import" not in text.lower():
            before = [word for word in rest[:start] if word.lower() != "from"]
            return _Scan(named, " ".join(before + rest[end:]), True)
    return _Scan(named, " ".join(rest), False)
