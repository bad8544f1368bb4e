"""What the words of a column's name say. Texts are in the form that `words` gives."""

import re

from epfgraph.data.variables import VARIABLES
from epfgraph.ingest import reasons
from epfgraph.ingest.currency import CURRENCIES
from epfgraph.ingest.tabular.text import plain, words

_DAY_AHEAD = r"day ?ahead|\bda\b"
_FORECAST = rf"{_DAY_AHEAD}|forecast|prognos|predict|prevision|\bfc\b|scheduled generation"
_PRICE = (
    rf"price|preis|precio|prix|prijs|prezzo|\bspot|auction|auktion|\b({CURRENCIES}|euro|ct) [mk]wh"
)
_SOLAR = r"solar|\bpv\b|photovolt"
_WIND_AND_SOLAR = rf"wind ?(and |und )?({_SOLAR})|({_SOLAR})\w* (and |und )?wind"
PRODUCTION_TYPE = (
    r"nuclear|kern|hydro|wasser|biomas|coal|kohle|lignite|fossil|gas\b|\boil\b|waste|geotherm|marine"
    r"|\bother|sonstige|renewable|erneuerbar|\bpump|storage"
)

_REFUSALS = {
    r"exaa|sequence ?[2-9]": reasons.EXAA,
    r"intra ?day|intradiario|\bid(a ?\d?|[13]| price)\b|\bcurrent\b": reasons.INTRADAY,
    r"balanc|ausgleich|\b[am]?frr\b": "balancing values, not day-ahead ones",
    r"actual|measured|metered|reali[sz]|\bist\b|real ?time|observed|outturn": reasons.MEASURED,
    r"(week|month|year) ?ahead|\b(weekly|monthly|yearly)\b": reasons.LONG_TERM,
}
_DERIVED = (
    r"residual|net position|scheduled consumption|anrainer|neighbou?r|spread|\blag|\berror|profile"
    r"|\b(min|max)(imum)?\b|\bshare\b|\bvolume"
)
# The first that fits counts.
_OF_EDGES = {
    r"physical": "physical_flow",
    r"schedul|commercial|exchange": "scheduled_exchange",
    r"\bntc\b|capacit": "capacity",
    r"flow": "physical_flow",
}
_OF_ZONES = {
    r"install": "installed_capacity",
    r"external export": "external_export",
    r"\bttf\b|gas ?(price|preis|futures)|natural gas": "gas_price",
    r"\beua\b|carbon|\bco2 ?(price|preis)|emission": "carbon_price",
    rf"{_WIND_AND_SOLAR}|{PRODUCTION_TYPE}|capacity": None,
    _PRICE: "price",
    r"offshore": "wind_offshore_forecast",
    r"onshore": "wind_onshore_forecast",
    r"wind(?!ow)": "wind_forecast",
    _SOLAR: "solar_forecast",
    r"(?<!down)(?<!up)load|demand|consumption|\blast\b|netzlast|verbrauch": "load_forecast",
    r"generation|erzeugung|production": "generation_forecast",
}
_NEUTRAL = (
    rf"{_FORECAST}|\b(values?|quantity|amount|y|target|0|[mgk]wh?|bzn|cta|cty|{CURRENCIES})\b"
)


def refusal(text: str) -> str | None:
    """
    >>> refusal("day ahead auktion exaa") == reasons.EXAA, refusal("day ahead price")
    (True, None)
    """
    return next((reason for pattern, reason in _REFUSALS.items() if re.search(pattern, text)), None)


def is_derived(text: str) -> bool:
    return bool(re.search(_DERIVED, text))


def variable_in(text: str, of_edge: bool) -> str | None:
    """
    >>> variable_in("generation wind offshore mw day ahead", False), variable_in("ntc", True)
    ('wind_offshore_forecast', 'capacity')
    """
    names = _OF_EDGES if of_edge else _OF_ZONES
    return next((name for pattern, name in names.items() if re.search(pattern, text)), None)


def variable_in_file_name(text: str, of_edge: bool) -> str | None:
    """ENTSO-E names its files WIND_SOLAR_GENERATION_FORECAST, followed by which of them it is."""
    if re.search(_WIND_AND_SOLAR, text):
        text = re.sub(rf"{_WIND_AND_SOLAR}|generation", "", text)
    return variable_in(text, of_edge)


def table_named(file_name: str) -> str | None:
    """The variable of a file that is named as a dataset's table is.

    >>> table_named("net_position_min.parquet"), table_named("prices 2024")
    ('net_position_min', None)
    """
    name = re.split(r"[.\s]", file_name.lower())[0]
    return name if name in VARIABLES else None


def says_day_ahead(text: str) -> bool:
    return bool(re.search(_DAY_AHEAD, text))


def says_forecast(text: str) -> bool:
    return bool(re.search(_FORECAST, text))


def is_price_forecast(text: str) -> bool:
    return says_forecast(re.sub(_DAY_AHEAD, "", text))


def is_neutral(text: str) -> bool:
    """Whether a name leaves open what its values are, as `value` or `Day-ahead (MW)` do."""
    return not re.sub(_NEUTRAL, "", text.replace("forecasted", "")).strip()


def currency_in(label: str) -> str | None:
    """
    >>> currency_in("Price [€/MWh]"), currency_in("Cena (zł/MWh)"), currency_in("Price")
    ('EUR', 'ZŁ', None)
    """
    if known := re.findall(rf"\b({CURRENCIES})\b", words(label).replace("euro", "eur")):
        return str(known[0]).upper()
    other = re.search(r"([^\W\d_]+) ?/ ?(?:[mk]wh|therm)", plain(label).lower())
    return other[1].upper() if other and other[1] not in ("currency", "ct", "cent", "c") else None


def unit_in(text: str, is_price: bool) -> tuple[float, bool]:
    """The factor to EUR/MWh or MW, and whether the values are energy in each interval.

    >>> unit_in("price ct kwh", True), unit_in("load gwh", False)
    ((10.0, False), (1000.0, True))
    """
    if is_price:
        cents = re.search(r"\b(ct|cents?|c)\b", text)
        return (10.0 if cents else 1000.0) if re.search(r"\bkwh\b", text) else 1.0, False
    unit = re.search(r"\b([kmg])w(h?)\b( h\b)?", text)
    if unit is None:
        return 1.0, False
    return {"k": 0.001, "m": 1.0, "g": 1000.0}[unit[1]], bool(unit[2] and not unit[3])
