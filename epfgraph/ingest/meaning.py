"""Which series a column holds, from its name, its rows' keys, the file's name and the flags."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from epfgraph.data.variables import VARIABLES, WIND_PARTS
from epfgraph.ingest import reasons, vocabulary
from epfgraph.ingest.areas import areas_in, column_of, site_in
from epfgraph.ingest.registry import Hints
from epfgraph.ingest.row_keys import LONGER, RowKey
from epfgraph.ingest.series import Skipped
from epfgraph.ingest.tabular.table import Spelling
from epfgraph.ingest.tabular.text import words
from epfgraph.market.borders import split_edge

_INDICES = {"gas_price": ("TTF", "THE", "PEG", "PSV", "gas"), "carbon_price": ("EUA", "carbon")}
_PRICE_FORECAST = "a forecast of the price, not the auction's result"
_FOREIGN_FUEL = r"\b(nbp|henry|uk|us|uka|therm|mmbtu|usd|gbp)\b"


@dataclass(frozen=True)
class Dialect:
    """What a publisher's files leave unsaid."""

    spelling: Spelling = field(default_factory=Spelling)
    relabel: Callable[[str], str] = str  # a column's name in words that `vocabulary` knows
    zone: str | None = None


@dataclass(frozen=True)
class Target:
    variable: str
    column: str
    currency: str | None = "EUR"  # None: the file does not say
    factor: float = 1.0
    is_energy: bool = False
    production_type: str = ""  # of installed capacity
    rank: tuple[int, ...] = ()  # of several columns for one series, the lowest is read


@dataclass(frozen=True)
class Interpreter:
    context: str  # the file's name and title
    hints: Hints
    dialect: Dialect
    is_chosen: bool  # the user picked the column, or there is no other

    def target(self, name: str, key: RowKey) -> Target | Skipped:
        label = self.dialect.relabel(name) + key.subject
        what = (name + key.subject).strip() or "the column without a name"
        named = areas_in(label)
        areas = key.areas or named.areas
        text = words(named.rest)
        given = self.hints.variable
        if given is not None and given not in VARIABLES:
            return self._own_table(given, what, areas, text)

        if weather := self._weather(name, what, key, areas, text):
            return weather

        of_edge = len(areas or self._unnamed_areas()) == 2
        variable = self._variable(text, of_edge)
        if reason := self._refusal(variable, text, key):
            return Skipped(what, reason)
        if variable is None:
            is_open = vocabulary.is_neutral(text) or self.is_chosen
            reason = "nothing says which variable it is. Give --variable, such as price"
            return Skipped(what, reason if is_open else reasons.NO_VARIABLE, is_open)
        if doubt := self._doubt(variable, text):
            return Skipped(what, doubt, needs_flag=True)
        if VARIABLES[variable].scope == "index":
            return self._fuel(variable, what, label)

        column = self._column(what, areas, VARIABLES[variable].scope == "edge")
        if isinstance(column, Skipped):
            return column
        is_price = variable.endswith("price")
        stated = (
            key.currency or vocabulary.currency_in(label) or vocabulary.currency_in(self.context)
        )
        is_whole = variable != "installed_capacity" or not _is_production_type(text)
        is_exact = areas == tuple(filter(None, split_edge(column)))
        return Target(
            variable,
            column,
            stated or self.hints.currency if is_price else "EUR",
            *vocabulary.unit_in(text, is_price),
            production_type="" if is_whole else key.subject.strip() or name,
            rank=(not is_exact, key.area_rank, not vocabulary.says_forecast(text)),
        )

    def _weather(
        self, name: str, what: str, key: RowKey, areas: tuple[str, ...], text: str
    ) -> Target | Skipped | None:
        """The weather is read where --variable or the file's name says which table it is."""
        variable = self.hints.variable or vocabulary.table_named(self.context)
        if variable is None or VARIABLES[variable].scope != "site":
            return None
        factor = 1 / 3.6 if re.search(r"\bkm ?h\b", text) else 1.0
        if site := site_in(name) or site_in(self.hints.zone or ""):
            return Target(variable, site, factor=factor)
        found = self._own_table(variable, what, areas, text)
        return found if isinstance(found, Skipped) else replace(found, factor=factor)

    def _variable(self, text: str, of_edge: bool) -> str | None:
        own = vocabulary.variable_in(text, of_edge)
        outer = (
            self.hints.variable
            or vocabulary.table_named(self.context)
            or vocabulary.variable_in_file_name(words(self.context), of_edge)
        )
        if outer == "installed_capacity" and _is_production_type(text):
            return outer
        narrows = (own, outer) in [
            ("price", "early_price"),
            *(("wind_forecast", part) for part in WIND_PARTS),
            *(("price", fuel) for fuel in _INDICES if text == "price" or self.hints.variable),
        ]
        is_forced = self.is_chosen and self.hints.variable is not None
        if narrows or (own is None and (vocabulary.is_neutral(text) or is_forced)):
            return outer
        return own

    def _refusal(self, variable: str | None, text: str, key: RowKey) -> str | None:
        reason = key.refusal or vocabulary.refusal(text)
        if variable in VARIABLES and VARIABLES[variable].holds:
            return "a total beside its parts" if "grand" in text else None
        if variable == "physical_flow" and reason == reasons.MEASURED:
            return None
        if reason or key.minutes == LONGER:
            return reason or reasons.LONG_TERM
        if variable in (None, "scheduled_exchange") and re.search(r"\btotal\b", text):
            return reasons.TOTAL_SCHEDULE if variable else reasons.NO_VARIABLE
        if variable == "price" and vocabulary.is_price_forecast(text):
            return _PRICE_FORECAST
        return reasons.NO_VARIABLE if vocabulary.is_derived(text) else None

    def _doubt(self, variable: str, text: str) -> str | None:
        """What only the user can settle, with --variable."""
        given, context = self.hints.variable or "", words(self.context)
        is_forecast = variable.endswith("_forecast")
        if given == variable or (is_forecast and given.endswith("_forecast")):
            return None
        remedy = f"If they are day-ahead values, give --variable {variable}"
        reason = vocabulary.refusal(context)
        if variable == "scheduled_exchange" and "total" in context:
            reason = reasons.TOTAL_SCHEDULE
        if (
            variable == "price"
            and vocabulary.is_neutral(text)
            and vocabulary.is_price_forecast(context)
        ):
            reason = _PRICE_FORECAST
        is_settled = (
            VARIABLES[variable].holds
            or variable == "physical_flow"
            or (vocabulary.says_day_ahead(text) and reason != reasons.EXAA)
            or (vocabulary.says_forecast(text) and reason == reasons.MEASURED)
        )
        if reason and not is_settled:
            return f"by the file's name or title, {reason}. {remedy}"
        if is_forecast and not vocabulary.says_forecast(f"{text} {context}"):
            return f"nothing says that these are forecasts, and not measured values. {remedy}"
        return None

    def _unnamed_areas(self) -> tuple[str, ...]:
        zone = self.dialect.zone or self.hints.zone
        return tuple(filter(None, split_edge(zone))) if zone else areas_in(self.context, True).areas

    def _column(self, what: str, areas: tuple[str, ...], is_edge: bool) -> str | Skipped:
        areas = areas or self._unnamed_areas()
        if len(areas) != 1 + is_edge:
            example = "border. Give --zone, such as 'FR>DE_LU'" if is_edge else "zone. Give --zone"
            return Skipped(what, f"it names no {example}", needs_flag=True)
        return column_of(areas, self.dialect.zone or self.hints.zone, what)

    def _fuel(self, variable: str, what: str, label: str) -> Target | Skipped:
        text = f"{label} {self.context}"
        if re.search(_FOREIGN_FUEL, words(text)):
            return Skipped(what, f"not in {VARIABLES[variable].unit}. Convert it first")
        *hubs, other = _INDICES[variable]
        codes = re.findall(r"[A-Z]+", text.replace("ttf", "TTF").replace("eua", "EUA"))
        return Target(variable, next((code for code in codes if code in hubs), other))

    def _own_table(
        self, variable: str, what: str, areas: tuple[str, ...], text: str
    ) -> Target | Skipped:
        """The user's own table takes any values: it is never a day-ahead series."""
        if not (self.is_chosen or areas or vocabulary.is_neutral(text)):
            return Skipped(what, "one of several columns. Pick one with --column", needs_flag=True)
        areas = areas or tuple(filter(None, split_edge(self.hints.zone or "")))
        column = column_of(areas, self.hints.zone, what) if areas else variable
        return column if isinstance(column, Skipped) else Target(variable, column)


def _is_production_type(text: str) -> bool:
    return bool(re.search(rf"{vocabulary.PRODUCTION_TYPE}|wind|solar|photovolt", text))
