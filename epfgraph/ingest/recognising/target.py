"""The series that a column belongs to, and the unit that its values are in."""

import re
from dataclasses import dataclass, field, replace

from epfgraph.common.errors import SettingsError
from epfgraph.data.variables import PRICE_FORECAST, VARIABLES
from epfgraph.ingest.importing.reader import Hints
from epfgraph.ingest.recognising import money, vocabulary
from epfgraph.ingest.recognising.context import Context
from epfgraph.ingest.recognising.row_keys import RowKey
from epfgraph.ingest.recognising.weather_units import Unit, unit_named
from epfgraph.ingest.series import Skipped, UnitSource
from epfgraph.ingest.tabular.text import words


@dataclass(frozen=True)
class Target:
    """The series that a column's values belong to, and how to convert them to its unit."""

    variable: str
    column: str
    currency: str | None = "EUR"  # None: the file does not say
    factor: float = 1.0
    is_energy: bool = False
    production_type: str = ""  # of installed capacity
    available: str | None = None
    rank: tuple[int, ...] = ()  # of several columns for one series, the lowest is read
    unit: Unit | None = None  # of the weather, if the file states one
    is_stamped_at_end: bool = False  # each value is the mean of the interval before its time
    unit_source: UnitSource = field(default="file", compare=False)

    @property
    def is_price(self) -> bool:
        return self.variable.endswith(("price", PRICE_FORECAST))

    @property
    def is_fuel(self) -> bool:
        return self.variable in VARIABLES and VARIABLES[self.variable].scope == "index"

    @property
    def holds(self) -> bool:
        return self.variable in VARIABLES and VARIABLES[self.variable].holds

    @property
    def unit_as_read(self) -> str:
        if self.variable not in VARIABLES and self.variable != PRICE_FORECAST:
            return ""
        if self.unit:
            return self.unit.name + (" in each interval" if self.is_energy else "")
        unit = VARIABLES.get(self.variable, VARIABLES["price"]).unit
        unit = unit.replace("EUR", self.currency or "EUR")
        unit += "h in each interval" if self.is_energy else ""
        return unit if self.factor == 1 else f"{self.factor:.4g} {unit}"


def check_unit(unit: str) -> None:
    if not (money.is_price_unit(unit) or _is_power_unit(unit) or unit_named(unit)):
        raise SettingsError(
            f"--unit {unit}: give a unit of prices such as EUR/MWh, EUR/kWh, ct/kWh or øre/kWh; "
            "of power or energy, such as MW, kW, GW or MWh; or of the weather, such as km/h or K."
        )


def as_price(
    target: Target,
    what: str,
    label: str,
    key: RowKey,
    context: Context,
    hints: Hints,
    usual: str | None = None,
) -> Target | Skipped:
    """With the currency and the unit of the table, else of the flags, else of the file's name."""
    flag = hints.unit if hints.unit and money.is_price_unit(hints.unit) else ""
    texts = [text for text in (label, *context.said, flag, *context.named) if text]
    given = hints.currency
    stated = key.currency or next(filter(None, map(money.currency_in, texts)), None)
    if stated == money.CROWNS:
        stated = given if given in ("DKK", "NOK", "SEK") else money.crowns_of(target.column)
        if stated is None:
            reason = "prices in crowns. Give --currency SEK, --currency NOK or --currency DKK"
            return Skipped(what, reason, needs_flag=True)
    elif stated == money.UNKNOWN and (stated := given) is None:
        reason = "its currency is not known. Give the code, as in --currency PLN"
        return Skipped(what, reason, needs_flag=True)
    target = replace(target, currency=stated or usual or given)
    if target.variable == "carbon_price":  # always by the tonne
        return replace(target, unit_source="flag" if flag else "file")
    source = next((text for text in texts if money.price_factor(words(text))), None)
    factor = money.price_factor(words(source or "")) or 1.0
    return replace(target, factor=factor, unit_source=_source(source, flag))


def as_power(target: Target, text: str, context: Context, hints: Hints) -> Target:
    flag = words(hints.unit) if hints.unit and _is_power_unit(hints.unit) else ""
    own = text if vocabulary.names_unit(text) else ""
    source = next(filter(None, (own, *map(_only_power_unit, context.said), flag)), None)
    factor, is_energy = vocabulary.unit_in(source or "", is_price=False)
    return replace(target, factor=factor, is_energy=is_energy, unit_source=_source(source, flag))


def _source(text: str | None, flag: str) -> UnitSource:
    return "assumed" if text is None else "flag" if text == flag else "file"


def _is_power_unit(unit: str) -> bool:
    return bool(re.fullmatch(r"[kmg]wh?|[kmg]wh h", words(unit)))


def _only_power_unit(title: str) -> str:
    """As in `Load [GW]` or `values in kW`, and not that of a figure which the title quotes."""
    found = set(re.findall(r"(?:[\[(]|\bin |(?i:unit)\W{1,3})([kMG]W(?:h|h/h)?)(?![\w/])", title))
    return words(found.pop()) if len(found) == 1 else ""
