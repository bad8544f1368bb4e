"""Which weather a column holds, at which site and in which unit."""

import re
from dataclasses import replace

from epfgraph.data.variables import VARIABLES
from epfgraph.ingest.importing.reader import Hints
from epfgraph.ingest.recognising import vocabulary
from epfgraph.ingest.recognising.areas import column_of, is_european, site_in
from epfgraph.ingest.recognising.context import Context
from epfgraph.ingest.recognising.row_keys import RowKey
from epfgraph.ingest.recognising.target import Target
from epfgraph.ingest.recognising.weather_units import (
    UnitError,
    stated_unit,
    unit_named,
    unit_within,
)
from epfgraph.ingest.series import Reason, Skipped, UnitSource
from epfgraph.ingest.tabular.text import words
from epfgraph.market.borders import zones_in

_TABLES = {
    "wind_speed_forecast": r"wind ?speed|windgeschw|\bwspd\b|\bws ?\d+|wind \d+ ?m\b|gust",
    "radiation_forecast": r"radiation|irradian|strahlung|\bghi\b|\bssrd\b",
    "temperature_forecast": r"temperatur|\btemp\b|\bt2m\b",
}
_OTHER = (
    r"direction|richtung|wind ?dir|wind deg|gust|cloud|humid|precip|\brain\b|snow|pressure"
    r"|dew ?point|apparent|feels|soil|chill|diffuse|direct (normal|rad|irr)|\bd[nh]i\b|tilted"
    r"|terrestrial|sunshine|elevation|zenith|azimuth|\b[uv] ?(\d+m?|component)\b|weather code"
)
_OF_THE_GRID = r"load|demand|consumption|generation|power|price|capacit|flow|\b[kmg]wh?\b"
_OPEN_METEO_WIND = r"wind ?speed \d+m( previous day\d)?"
_HUB_HEIGHT = 100  # m

NO_TABLE = "weather that no table holds"


def weather_in(text: str) -> str | None:
    """The table that a name is of, or `NO_TABLE`; None if it is not the weather.

    >>> [weather_in(name) for name in ("temperature 2m", "wind direction 100m", "wind power")]
    ['temperature_forecast', 'weather that no table holds', None]
    """
    if re.search(_OF_THE_GRID, text):
        return None
    if re.search(_OTHER, text):
        return NO_TABLE
    return next((table for table, names in _TABLES.items() if re.search(names, text)), None)


def weather_target(
    name: str,
    last_row: str,
    key: RowKey,
    areas: tuple[str, ...],
    text: str,
    context: Context,
    hints: Hints,
    is_chosen: bool,
) -> Target | Skipped | None:
    """None if the column is not the weather. `last_row` may be the unit that ends its name."""
    what = (name + key.subject).strip() or "the column without a name"
    if unit_named(last_row) and name.endswith(f" {last_row}"):
        name = f"{name.removesuffix(last_row)}({last_row.strip('[]()')})"
    elif re.fullmatch(r"(?i)\W+|values?", last_row):
        name = name.removesuffix(f" {last_row}")
    # A site's name may look like a unit, and a long table's unit may stand in any column.
    own_site = site_in(name)
    label = name.partition(own_site.partition("/")[2])[2] if own_site else name
    label += re.sub(r" ([CFK])\b", r" (\1)", key.subject)
    said = words(label)
    kind = weather_in(said) if len(areas) < 2 else None
    given = hints.variable or vocabulary.table_named(context.text)
    if given is None or VARIABLES[given].scope != "site":
        if kind is None:
            return None
        if reason := _refusal(kind, given, hints):
            return Skipped(what, reason, needs_flag=kind != NO_TABLE and given is None)
    variable = given or str(kind)
    table = re.sub(r"_\dd$", "", variable)
    is_akin = is_chosen and re.search(_TABLES[table], said)
    if kind not in (None, table) and not is_akin:
        return Skipped(what, f"other weather than {variable}")

    column = own_site or site_in("".join(key.areas)) or site_in(hints.zone or "")
    if not (own_site or kind or is_chosen or areas or vocabulary.is_neutral(text)):
        return Skipped(what, Reason.ONE_OF_SEVERAL, needs_flag=True)
    if column is None:
        if not (areas := areas or zones_in(hints.zone or "")) and given is None:
            return Skipped(what, "it names no zone. Give one, as in --zone FR", needs_flag=True)
        found = column_of(areas, hints.zone, what, is_total=False) if areas else variable
        if isinstance(found, Skipped):
            return found
        column = found + (f"/{key.site}" if key.site and is_european(found) else "")
    height = re.search(r"(\d{1,3}) ?m\b", said) if table == "wind_speed_forecast" else None
    rank = (abs(int(height[1]) - _HUB_HEIGHT) if height else 0,)
    # As in Open-Meteo's own files.
    at_end = bool(re.match(r"shortwave radiation(?! instant)", said)) and "_" in label
    target = Target(variable, column, rank=rank, is_stamped_at_end=at_end)
    return _with_unit(target, what, label, f"{name} {context.text}", hints, is_given=bool(given))


def _refusal(kind: str, given: str | None, hints: Hints) -> str | None:
    if given is not None:
        subject = given.partition("_")[0]
        return (
            f"the weather, and not {f'{subject} power' if subject in ('wind', 'solar') else given}"
        )
    if kind == NO_TABLE:
        return NO_TABLE
    if hints.hindsight:
        return None
    return (
        "weather that may have been measured. Give --hindsight if it was, or for forecasts that "
        f"were out in time --variable {kind}"
    )


def _with_unit(
    target: Target, what: str, label: str, around: str, hints: Hints, is_given: bool
) -> Target | Skipped:
    kind = VARIABLES[target.variable].unit
    try:
        unit = stated_unit(label, target.variable) or unit_within(around, kind)
    except UnitError as error:
        return Skipped(what, str(error), needs_flag=True)
    source: UnitSource = "file"
    if unit is None and (flag := unit_named(hints.unit or "")) and flag.kind == kind:
        unit, source = flag, "flag"
    if unit is not None:
        return replace(
            target, factor=unit.factor, is_energy=unit.is_energy, unit=unit, unit_source=source
        )
    if kind == "m/s" and (not is_given or re.fullmatch(_OPEN_METEO_WIND, words(label))):
        reason = "it names no unit. Give --unit km/h, which is Open-Meteo's default, or --unit m/s"
        return Skipped(what, reason, needs_flag=True)
    return replace(target, unit_source="assumed")
