"""The variable, and the zones or borders, that a change names."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from epfgraph.common.errors import SettingsError, suggest
from epfgraph.common.wording import some
from epfgraph.data.checks import column_name, split_site
from epfgraph.data.layout import Layout
from epfgraph.data.variables import VARIABLES
from epfgraph.market.borders import edge_name
from epfgraph.market.zones import resolve_zone, zones_of_country

_ADJECTIVES = (
    "Austrian:AT Belgian:BE British:GB Bulgarian:BG Croatian:HR Czech:CZ Danish:DK Dutch:NL "
    "Estonian:EE Finnish:FI French:FR German:DE Greek:GR Hungarian:HU Irish:IE Italian:IT "
    "Latvian:LV Lithuanian:LT Norwegian:NO Polish:PL Portuguese:PT Romanian:RO Serbian:RS "
    "Slovak:SK Slovenian:SI Spanish:ES Swedish:SE Swiss:CH"
)
_COUNTRIES = dict(pair.split(":") for pair in _ADJECTIVES.split())


def variable_of(word: str, layout: Layout) -> str:
    """A table's name, which may lack its `_forecast` or `_price`."""
    usable = [*layout.scopes, *(["capacity"] if layout.edges else [])]
    for name in (*usable, *VARIABLES):
        if word.lower() in (name.lower(), _short(name).lower()):
            if name in usable:
                return name
            raise SettingsError(f"The run was trained without {name}, so its model cannot read it.")
    raise SettingsError(f"Unknown variable {word!r}. {suggest(word, map(_short, usable))}")


def columns_of(where: str, variable: str, layout: Layout) -> np.ndarray:
    """[column]: true for those that are named, or for all if none is."""
    columns = layout.columns(variable)
    if where.lower() in ("", "all"):
        return np.ones(len(columns), dtype=bool)
    find: dict[str, Callable[[str, Layout], list[str]]] = {
        "zone": _zones,
        "edge": _edges,
        "index": lambda name, layout: [name],
    }
    find["site"] = partial(_sites, variable)
    names = [n for part in where.split(",") for n in find[layout.scope(variable)](part, layout)]
    for name in names:
        if name.strip() not in columns:
            raise SettingsError(f"{variable} has no {name}. {suggest(name, columns)}")
    return np.isin(columns, [name.strip() for name in names])


def _short(variable: str) -> str:
    return variable.removesuffix("_forecast").removesuffix("_price")


def _zones(name: str, layout: Layout) -> list[str]:
    """A country stands for all its zones."""
    name = name.strip()
    if ">" in name:
        raise SettingsError(f"{name} is a border, and that variable belongs to zones. Name a zone.")
    country = zones_of_country(_COUNTRIES.get(name.capitalize(), name))
    within = [zone for zone in country if zone in layout.zones and name not in layout.zones]
    return within or [resolve_zone(name, layout.zones)]


def _sites(variable: str, name: str, layout: Layout) -> list[str]:
    """A zone stands for all its sites."""
    if "/" in name:
        return [column_name(variable, name)]
    zones, columns = _zones(name, layout), layout.columns(variable)
    if sites := [site for site in columns if split_site(site)[0] in zones]:
        return sites
    raise SettingsError(f"{variable} has no site in {name.strip()}. It has: {some(columns)}.")


def _edges(name: str, layout: Layout) -> list[str]:
    """`A>B` is one direction, `A<>B` both, and `A` alone all its borders."""
    sender, *rest = re.split("(<>|>)", name, maxsplit=1)
    senders, receivers = _zones(sender, layout), _zones(rest[1], layout) if rest else layout.zones
    pairs = [(a, b) for a in senders for b in receivers]
    pairs += [] if rest[:1] == [">"] else [(b, a) for a, b in pairs]
    if names := [edge_name(*pair) for pair in pairs if edge_name(*pair) in layout.edge_names]:
        return names
    own = [edge.name for edge in layout.edges if edge.sender in senders]
    raise SettingsError(f"There is no border {name}. {sender} has: {', '.join(own) or 'none'}.")
