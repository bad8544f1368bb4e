"""What the words of a column's name say. Texts are in the form that `words` gives."""

import re

from epfgraph.data.variables import VARIABLES
from epfgraph.ingest.recognising.money import CURRENCIES, PER_ENERGY, price_factor
from epfgraph.ingest.series import Reason
from epfgraph.ingest.tabular.text import plain, words

_DAY_AHEAD = r"day ?ahead|\bda\b|\b[dj] 1\b"
_FORESEEN = r"forecast|progno[sz]|predict|previs(ion|t)|\bfc\b|fcst|vorhersage|ennuste|voorspel"
_FORECAST = rf"{_DAY_AHEAD}|{_FORESEEN}|scheduled generation"
_PRICE = (
    r"price|preis|precio|prix|prijs|prezz[oi]|pris(er)?\b|\b(cena|ceny|hinta|hind|kaina|preco|pret)\b"
    rf"|\bspot|auction|auktion|\b(exaa|rce|mcp|nps)\b|{PER_ENERGY}"
)
_LOAD = (
    r"(?<!down)(?<!up)(?<!base)(?<!peak)(?<!base )(?<!peak )load|demand|consumption|\blast\b"
    r"|netzlast|verbrauch|consommation|zapotrzebowani|forbruk|verbruik"
)
_CLOCK = r"(?<![\d:])(\d{1,2})(?:[:h](\d\d)|[:h]?(\d\d)? ?([ap]m\b)|h(?![\W_]*ahead)| ?uhr)"
_SOLAR = r"solar|\bpv\b|photovolt"
_WIND_AND_SOLAR = rf"wind ?(and |und )?({_SOLAR})|({_SOLAR})\w* (and |und )?wind"
PRODUCTION_TYPE = (
    r"nuclear|kern|hydro|wasser|biomas|coal|kohle|lignite|fossil|gas\b|\boil\b|waste|geotherm|marine"
    r"|\bother|sonstige|renewable|erneuerbar|\bpump|storage"
)

AVIATION = "aviation allowances (EUAA), not the EUA"

_TAX = r"(vat|tax(es)?|mw ?st|ust|mva|moms|btw|alv|iva|tva|dph|pvm|afa)"
_UNTAXED = (
    rf"\b(ex|ex[ck]\w*|without|no|net of|before|pre|ohne|zzgl|zonder|ut[ae]n|uden|eks\w*|sin"
    rf"|senza|hors|bez) {_TAX}\b|\b{_TAX} (0|ex[ck]l\w*|not|free|removed)\b|\bnetto?\b"
)
_TAXED = (
    rf"\b({_TAX}|all in|markup|surcharge|fees?|brutto|ttc|retail|pvpc|gross price|price gross"
    r"|verollinen)\b"
)
_VOLUME = r"\b(volum|wolumen|mengen?\b|mnozstv|kolicin|quantit(a|ies)\b)"

_REFUSALS = {
    r"sequence ?[3-9]": Reason.LATER_AUCTION,
    r"\beuaa\b|\beaa\d|aviation": AVIATION,
    r"\bpun\b": "Italy's national price, which is a mean of its zones",
    r"most ?recent|\blatest\b|\bprevision j$": Reason.INTRADAY,
    r"intra ?day|intradiario|\bid(a ?\d?|[13]| price)\b|\bcurrent\b": Reason.INTRADAY,
    r"\bmi ?(a ?)?[1-7]\b|\bxbid\b": Reason.INTRADAY,
    r"balanc|ausgleich|\b[am]?frr\b": "balancing values, not day-ahead ones",
    r"actual|measured|metered|reali[sz]|\bist\b|real ?time|observed|outturn": Reason.MEASURED,
    r"rzeczyw|\breal\b(?! price)": Reason.MEASURED,
    r"(week|month|year) ?ahead|\b(weekly|monthly|yearly)\b": Reason.LONG_TERM,
}
_DERIVED = (
    r"residual|net position|scheduled consumption|anrainer|neighbou?r|spread|\blag|\berror|profile"
    r"|\b(min|max)(imum)?\b|\bshare\b|\bvolume|\bp[1-9]0\b|confidence|factor"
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
    r"\bttf\b|gas ?(daily )?(price|preis|futures)|natural gas|mibgas": "gas_price",
    r"\beua\b|carbon|\bco2 ?(price|preis)|emission|\bt ?co2": "carbon_price",
    r"wind ?speed|radiation|temperature": None,
    rf"{_WIND_AND_SOLAR}|{PRODUCTION_TYPE}|capacity": None,
    _PRICE: "price",
    r"offshore": "wind_offshore_forecast",
    r"onshore": "wind_onshore_forecast",
    r"wind(?!ow)": "wind_forecast",
    _SOLAR: "solar_forecast",
    _LOAD: "load_forecast",
    r"generation|erzeugung|production": "generation_forecast",
}
_NEUTRAL = (
    rf"{PER_ENERGY}|({_FORESEEN})(ed|s|e|a|n)?\b|{_FORECAST}"
    r"|\d{1,2} ?([ap]m|h|uhr)|\b\d\d [03]0\b"
    rf"|\b(values?|quantity|amount|y|target|0|[mgk]wh?( h)?|bzn|cta|cty|border|{CURRENCIES})\b"
    r"|\b(entry )?per area\b"
)


def refusal(text: str) -> str | None:
    """
    >>> refusal("intraday price") == Reason.INTRADAY, refusal("day ahead price")
    (True, None)
    """
    return next((reason for pattern, reason in _REFUSALS.items() if re.search(pattern, text)), None)


def is_taxed(text: str) -> bool | None:
    """None where the text says nothing of taxes.

    >>> [is_taxed(text) for text in ("base with vat", "price excl vat", "price")]
    [True, False, None]
    """
    rest = re.sub(_UNTAXED, "", text)
    return True if re.search(_TAXED, rest) else False if rest != text else None


def is_quantity(label: str) -> bool | None:
    """Whether a text, as it is written, is of volumes or power. None if nor is it of prices.

    >>> [is_quantity(text) for text in ("H1 (MWh)", "Prices and volumes", "FR (lekë/MWh)")]
    [True, False, None]
    """
    text = words(label)
    if re.search(rf"price|preis|pris|prix|prezz|precio|\bcen[aey]\b|{PER_ENERGY}", text):
        return False
    bare_unit = re.search(r"(?i)(?<![/a-z])(?<!/ )(?<!per )[kmg]wh?\b", plain(label[:2000]))
    return True if bare_unit or says_volume(text) else None


def says_volume(text: str) -> bool:
    return bool(re.search(_VOLUME, text))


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


def is_bare_forecast(text: str) -> bool:
    """A forecast of some age that does not say of what, as `Week-ahead forecast` is."""
    ageless = re.sub(r"most ?recent|(week|month|year) ?ahead|intra ?day|\bj$", "", text)
    return bool(re.search(_FORESEEN, text)) and is_neutral(ageless)


def says_early_auction(text: str) -> bool:
    return bool(re.search(r"exaa|sequence ?2|early price", text))


def says_coupled_auction(text: str) -> bool:
    return bool(re.search(r"epex|sdac|coupl|\bmc\b|\b12 00\b|sequence ?1", text))


def published_at(label: str) -> str | None:
    """When a forecast appears, if its name says so.

    >>> [published_at(name) for name in ("Day-ahead 6PM forecast", "Prognose 18:00", "1h fc")]
    ['D-1 18:00', 'D-1 18:00', None]
    """
    if not (found := re.search(_CLOCK, plain(label).lower().replace("_", " "))):
        return None
    hour, minute = int(found[1]), int(found[2] or found[3] or 0)
    hour = hour % 12 + 12 * (found[4] == "pm") if found[4] else hour
    return f"D-1 {hour:02}:{minute:02}" if 5 <= hour < 24 and minute < 60 else None


def is_price_forecast(text: str) -> bool:
    return says_forecast(re.sub(_DAY_AHEAD, "", text))


def is_neutral(text: str) -> bool:
    """Whether a name leaves open what its values are, as `value` or `Day-ahead (MW)` do."""
    return not re.sub(_NEUTRAL, "", re.sub(_UNTAXED, "", text)).strip()


def names_unit(text: str) -> bool:
    return bool(re.search(r"\b[kmg]wh?\b", text))


def unit_in(text: str, is_price: bool) -> tuple[float, bool]:
    """The factor to EUR/MWh or MW, and whether the values are energy in each interval.

    >>> unit_in("price ct kwh", True), unit_in("load gwh", False)
    ((10.0, False), (1000.0, True))
    """
    if is_price:
        return price_factor(text) or 1.0, False
    unit = re.search(r"\b([kmg])w(h?)\b( h\b)?", text)
    if unit is None:
        return 1.0, False
    return {"k": 0.001, "m": 1.0, "g": 1000.0}[unit[1]], bool(unit[2] and not unit[3])
