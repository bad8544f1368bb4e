"""The currency and the unit of a price, as a column's name or a title writes them."""

import re
from collections.abc import Iterable

import numpy as np

from epfgraph.ingest.tabular.text import plain, words
from epfgraph.market.zones import all_zones

CURRENCIES = "eur|pln|gbp|ron|bgn|chf|czk|huf|dkk|nok|sek|uah|usd|rsd|hrk|mkd|bam"
CROWNS = "kr"  # Danish, Norwegian or Swedish
UNKNOWN = "?"
UNIT_CHOICES = "--unit EUR/kWh, --unit ct/kWh or --unit EUR/MWh"

_FEW_PRICES, _MOST_PER_KWH = 6, 2

# By country: its currency, and roughly how many units make a euro.
NATIONAL = {
    **{"BA": ("BAM", 1.96), "BG": ("BGN", 1.96), "CZ": ("CZK", 25.0), "DK": ("DKK", 7.45)},
    **{"HR": ("HRK", 7.5), "HU": ("HUF", 370.0), "MK": ("MKD", 61.5), "NO": ("NOK", 10.7)},
    **{"PL": ("PLN", 4.4), "RO": ("RON", 4.9), "RS": ("RSD", 117.0), "SE": ("SEK", 10.8)},
}

# As `words` gives them. z3 and ke are zł and Kč in the wrong code page.
_SIGNS = {
    r"zł|zl|z3|złot\w*|zlot\w*|gr|grosz\w*": "PLN",
    r"kc|ke|korun\w*|hal": "CZK",
    r"ft|forint": "HUF",
    r"lei|leu|bani": "RON",
    r"лв|lv|leva?": "BGN",
    r"rp|rappen|sfr": "CHF",
    r"p|pence": "GBP",
    r"kn": "HRK",
    r"din": "RSD",
    r"грн": "UAH",
    r"nkr": "NOK",
    r"skr": "SEK",
    r"dkr": "DKK",
    r"kr|kron[eoa]r?|øre|ore|oere": CROWNS,
    r"euros?|eurocents?|e": "EUR",
}
_CENTS = r"ct|cts|c|cents?|centimos?|snt|senti"
_HUNDREDTHS = rf"{_CENTS}|eurocents?|gr|grosz\w*|hal|bani|rp|rappen|p|pence|øre|ore|oere"
_PER_UNIT = r"(?:per |pr |za )?(?:[mk]wh|t|tonne|t ?co2e?)\b"
_NO_CURRENCY = rf"{_CENTS}|currency|\w*(price|preis|pris)s?|prix|precio|cena|value|cost|per"

PER_ENERGY = rf"\b({CURRENCIES}|{'|'.join(_SIGNS)}|{_CENTS}) (per |pr |za )?[mk]wh\b"


def currency_in(label: str) -> str | None:
    """A code, `CROWNS`, `UNKNOWN`, or None where the text names no currency.

    >>> [currency_in(t) for t in ("Price [€/MWh]", "Cena (zł/MWh)", "øre/kWh", "Price/MWh")]
    ['EUR', 'PLN', 'kr', None]
    """
    text = words(label)
    if known := re.search(rf"\b({CURRENCIES}|euro)\b", text):
        return known[1][:3].upper()
    bracketed = [words(part) for part in re.findall(r"[\[(]([^\[\]()]{2,})[\])]", label)]
    for sign in [*re.findall(r"(\w+) (?=(?:per |pr |za )?[mk]wh\b|t\b)", text), *bracketed]:
        if code := currency_of_sign(sign):
            return code
    other = re.search(r"([^\W\d_]+) ?/ ?(?i:[mk]wh|therm)", plain(label))
    if other is None or re.fullmatch(_NO_CURRENCY, other[1].lower()):
        return "PLN" if re.search(r"\brce\b", text) else None  # PSE's price has no other
    return other[1] if re.fullmatch("[A-Z]{3}", other[1]) else UNKNOWN


def is_price_unit(unit: str) -> bool:
    """
    >>> [is_price_unit(unit) for unit in ("ct/kWh", "EUR_PER_MWH", "€/t", "MWh", "EUR/Wh")]
    [True, True, True, False, False]
    """
    signs = f"{CURRENCIES}|{'|'.join(_SIGNS)}|{_CENTS}|(?:euro?|{CURRENCIES}) (?:{_CENTS})"
    return bool(re.fullmatch(f"(?:{signs}) {_PER_UNIT}", words(unit)))


def currency_of_sign(sign: str) -> str | None:
    return next((code for signs, code in _SIGNS.items() if re.fullmatch(signs, sign)), None)


def crowns_of(column: str) -> str | None:
    zone = all_zones().get(column)
    return NATIONAL[zone.country][0] if zone and zone.country in ("DK", "NO", "SE") else None


def looks_per_kwh(prices: np.ndarray, zones: Iterable[str]) -> bool:
    """Only in the north do a MWh's prices stay so low for a day, and they are whole cents."""
    if len(np.unique(prices)) < _FEW_PRICES or np.abs(prices).max() >= _MOST_PER_KWH:
        return False
    in_cents = np.allclose(prices, prices.round(2), rtol=0, atol=1e-6)
    return not (in_cents and all(zone.startswith(("NO", "SE", "FI")) for zone in zones))


def price_factor(text: str) -> float | None:
    """From the unit that a text names to whole units for a MWh; None if it names none.

    >>> price_factor("spotpris øre kwh"), price_factor("nok per kwh"), price_factor("price eur")
    (10.0, 1000.0, None)
    """
    if not (unit := re.search(r"\b([mk])wh\b", text)):
        return 10.0 if re.search(r"\b(ct|cents?|øre|snt)\b", text) else None  # always for a kWh
    in_hundredths = re.search(rf"\b({_HUNDREDTHS})\b( \w+)? {_PER_UNIT}", text)
    return (1000.0 if unit[1] == "k" else 1.0) / (100 if in_hundredths else 1)
