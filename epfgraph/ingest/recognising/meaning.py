"""Which series a column holds, from its name, its neighbours, the file's name and the flags."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Self

from epfgraph.data.checks import split_site
from epfgraph.data.metadata import GATE_CLOSURE, Availability
from epfgraph.data.variables import PRICE_FORECAST, VARIABLES, WIND_PARTS
from epfgraph.ingest.importing.reader import Hints
from epfgraph.ingest.merging.availability import usual_time
from epfgraph.ingest.recognising import vocabulary
from epfgraph.ingest.recognising.advice import variables_for
from epfgraph.ingest.recognising.areas import areas_in, border_like, column_of, is_european
from epfgraph.ingest.recognising.context import Context
from epfgraph.ingest.recognising.joint_zone import JOINT, SUCCESSORS
from epfgraph.ingest.recognising.money import PER_ENERGY
from epfgraph.ingest.recognising.row_keys import LONGER, RowKey
from epfgraph.ingest.recognising.target import Target, as_power, as_price
from epfgraph.ingest.recognising.weather import weather_target
from epfgraph.ingest.recognising.weather_units import unit_named
from epfgraph.ingest.series import Reason, Skipped
from epfgraph.ingest.tabular.raw_table import Spelling
from epfgraph.ingest.tabular.text import words
from epfgraph.market.borders import split_edge, zones_in
from epfgraph.market.zones import zones_of_country

Areas = tuple[str, ...]

_INDICES = {"gas_price": ("TTF", "THE", "PEG", "PSV", "gas"), "carbon_price": ("EUA", "carbon")}
_PRICE_FORECAST = "a forecast of the price, not the auction's result"
_FOREIGN_FUEL = r"\b(nbp|henry|uk|us|uka|therm|mmbtu)\b"


@dataclass(frozen=True)
class Beside:
    """What the other columns of a table say about one of them."""

    forecasts: frozenset[tuple[Areas, str | None]] = frozenset()  # None: of no named variable
    subject: str | None = None  # of a column that is called a forecast and nothing else
    names_auctions: bool = False  # the table itself tells the early auction from the coupled one
    names_tax: bool = False

    @classmethod
    def of(cls, labels: Sequence[str], keys: Sequence[RowKey]) -> Self:
        subjects = {key.subject for key in keys}
        forecasts: set[tuple[Areas, str | None]] = set()
        others = set()
        names_auctions = any(key.auction for key in keys)
        for label in {label + subject for label in labels for subject in subjects}:
            named = areas_in(label)
            text = words(named.rest)
            variable = vocabulary.variable_in(text, len(named.areas) == 2)
            names_auctions |= vocabulary.says_early_auction(text)
            if vocabulary.is_derived(text):
                continue
            if vocabulary.is_bare_forecast(text):
                forecasts.add((named.areas, None))
            elif vocabulary.says_forecast(text):
                forecasts |= {(named.areas, variable)} if variable else set()
            elif variable:
                others.add(variable)
        subject = others.pop() if len(others) == 1 else None
        names_tax = any(vocabulary.is_taxed(words(label)) for label in labels)
        return cls(frozenset(forecasts), subject, names_auctions, names_tax)

    def has_forecast(self, areas: Areas, variable: str) -> bool:
        return bool({(areas, variable), (areas, None), ((), None)} & self.forecasts)


@dataclass(frozen=True)
class Dialect:
    """What a publisher's files leave unsaid."""

    spelling: Spelling = field(default_factory=Spelling)
    relabel: Callable[[str], str] = str  # a column's name in words that `vocabulary` knows
    zone: str | None = None


@dataclass(frozen=True)
class Interpreter:
    """Works out the `Target` of each column of one file, or why the column is skipped."""

    context: Context
    hints: Hints
    dialect: Dialect
    is_chosen: bool  # the user picked the column, or there is no other
    beside: Beside

    def target(self, name: str, key: RowKey, last_row: str = "") -> Target | Skipped:
        """`last_row` is the end of a name that takes several rows, which may be its unit."""
        label = self.dialect.relabel(name) + key.subject
        what = (name + key.subject).strip() or "the column without a name"
        named = areas_in(label)
        areas = key.areas or named.areas
        text = words(named.rest)
        given = self.hints.variable
        if given == PRICE_FORECAST and not self.hints.is_declared:
            return self._price_forecast(what, label, key, areas, text)
        if given is not None and given not in VARIABLES:
            return self._own_table(given, what, areas, text)
        around = (self.context, self.hints, self.is_chosen)
        if weather := weather_target(name, last_row, key, areas, text, *around):
            return weather

        areas = self._given_border(areas, text) or areas
        of_edge = len(areas or self._unnamed_areas()) == 2
        variable = self._variable(text, of_edge, key)
        if reason := self._refusal(variable, text, key, named.areas):
            return Skipped(what, reason)
        if (variable or "price").endswith("price") and (
            reason := self._no_price(variable, label, key)
        ):
            return Skipped(what, reason)
        if variable is None:
            if vocabulary.says_volume(words(self.context.said[0])) and not self.hints.column:
                return Skipped(what, f"traded volumes, which are {Reason.NO_VARIABLE}")
            is_open = vocabulary.is_neutral(text) or self.is_chosen
            options = variables_for(label, of_edge)
            reason = f"nothing says which variable it is. If it is one of these, give {options}"
            return Skipped(what, reason if is_open else Reason.UNKNOWN_NAME, is_open)
        if doubt := self._doubt(variable, text, key):
            return Skipped(what, doubt, needs_flag=True)
        if unit := _foreign_unit(label):
            return Skipped(what, f"{unit} is not a unit of {variable}", needs_flag=True)
        if VARIABLES[variable].scope == "index":
            return self._fuel(variable, what, label, key)

        column = self._column(what, areas, variable)
        if isinstance(column, Skipped):
            return column
        is_exact = areas == zones_in(column)
        is_whole = variable != "installed_capacity" or not _is_production_type(text)
        is_forced = is_whole and not (
            vocabulary.variable_in(text, of_edge) or vocabulary.is_neutral(text)
        )
        rank = (not is_exact, key.area_rank, is_forced, not vocabulary.says_forecast(text))
        if variable.endswith("price"):
            if reason := self._other_auction(column, text, key):
                return Skipped(what, reason)
            variable = "early_price" if self._is_early(variable, text, key) else "price"
            target = Target(variable, column, rank=rank)
            return as_price(target, what, label, key, self.context, self.hints)
        published = vocabulary.published_at(label) if variable.endswith("_forecast") else None
        in_time = min(usual_time(variable), GATE_CLOSURE)
        is_late = published is not None and Availability.parse(published) > in_time
        target = Target(
            variable,
            column,
            production_type="" if is_whole else key.subject.strip() or name,
            available=published if is_late else None,
            rank=(*rank, int(published[-5:].replace(":", "")) if published else 0),
        )
        return as_power(target, text, self.context, self.hints)

    def _given_border(self, areas: tuple[str, ...], text: str) -> tuple[str, ...]:
        """A column may be named after the neighbour alone."""
        ends = zones_in(self.hints.zone or "")
        variable = vocabulary.variable_in(text, of_edge=False) or self.hints.variable
        of_zone = variable is not None and VARIABLES[variable].scope != "edge"
        if len(ends) < 2 or len(areas) != 1 or of_zone:
            return ()
        if not (named := {*areas, *zones_of_country(areas[0])} & set(ends)):
            return ()
        return tuple(areas[0] if end in named else end for end in ends)

    def _other_auction(self, zone: str, text: str, key: RowKey) -> str | None:
        if key.auction == "2" and zone not in (JOINT, *SUCCESSORS):
            return Reason.LATER_AUCTION
        if "exaa" in text and vocabulary.says_coupled_auction(text):
            return "it names both EXAA and the coupled auction. Keep one of them in its name"
        return None

    def _is_early(self, variable: str, text: str, key: RowKey) -> bool:
        """What the table says of its auctions comes before the flags and the file's name."""
        if key.auction in ("2", "EXAA") or vocabulary.says_early_auction(text):
            return True
        if self.beside.names_auctions or vocabulary.says_coupled_auction(text):
            return False
        by_name = vocabulary.says_early_auction(words(self.context.text))
        return variable == "early_price" or (by_name and self.hints.variable != "price")

    def _no_price(self, variable: str | None, label: str, key: RowKey) -> str | None:
        """What no flag turns into a wholesale price."""
        if self.beside.names_tax and re.search(r"\btotal\b", words(label)):
            return Reason.TAXED
        is_taxed = key.is_taxed or vocabulary.is_taxed(words(label))
        if is_taxed and (variable or vocabulary.is_quantity(label) is not True):
            return Reason.TAXED
        if is_taxed is None and self.context.nearest(lambda t: vocabulary.is_taxed(words(t))):
            is_open = variable or vocabulary.is_quantity(label) is None
            return f"by the file's name or title, {Reason.TAXED}" if is_open else None
        said = (vocabulary.is_quantity(text) for text in (label, *self.context.said))
        is_quantity = next((found for found in said if found is not None), False)
        return Reason.VOLUMES if is_quantity and variable else None

    def _variable(self, text: str, of_edge: bool, key: RowKey) -> str | None:
        own = vocabulary.variable_in(text, of_edge)
        outer = self.hints.variable or self.context.variable(of_edge)
        if vocabulary.is_bare_forecast(text) and not self.hints.variable:
            outer = self.beside.subject or outer
        has_price_unit = bool(re.fullmatch(PER_ENERGY, words(self.hints.unit or "")))
        is_priced = key.currency or has_price_unit
        if outer is None and is_priced and not of_edge and not vocabulary.names_unit(text):
            outer = "price"
        if outer == "installed_capacity" and _is_production_type(text):
            return outer
        narrows = (own, outer) in [
            ("price", "early_price"),
            *(("wind_forecast", part) for part in WIND_PARTS),
            *(("price", fuel) for fuel in _INDICES if text == "price" or self.hints.variable),
        ]
        is_forced = self.is_chosen and (
            self.hints.variable is not None or (has_price_unit and outer == "price")
        )
        if narrows or (own is None and (vocabulary.is_neutral(text) or is_forced)):
            return outer
        return own

    def _refusal(
        self, variable: str | None, text: str, key: RowKey, areas: tuple[str, ...]
    ) -> str | None:
        reason = key.refusal or vocabulary.refusal(text)
        if variable in _INDICES and (reason == vocabulary.AVIATION or vocabulary.is_derived(text)):
            return reason or Reason.NO_VARIABLE
        if variable in VARIABLES and VARIABLES[variable].holds:
            return "a total beside its parts" if "grand" in text else None
        if variable == "physical_flow" and reason == Reason.MEASURED:
            return None
        if reason or key.minutes == LONGER:
            return reason or Reason.LONG_TERM
        if variable in (None, "scheduled_exchange") and re.search(r"\btotal\b", text):
            return Reason.TOTAL_SCHEDULE if variable else Reason.NO_VARIABLE
        if variable in ("price", "early_price") and vocabulary.is_price_forecast(text):
            return _PRICE_FORECAST
        if vocabulary.is_derived(text):
            return Reason.NO_VARIABLE
        is_unsaid = (variable or "").endswith("_forecast") and not vocabulary.says_forecast(text)
        is_measured = is_unsaid and self.beside.has_forecast(areas, variable or "")
        return Reason.BESIDE_FORECAST if is_measured else None

    def _doubt(self, variable: str, text: str, key: RowKey) -> str | None:
        """What only the user can settle, with --variable."""
        given, context = self.hints.variable or "", words(self.context.text)
        is_forecast = variable.endswith("_forecast")
        if given == variable or (is_forecast and given.endswith("_forecast")):
            return None
        remedy = f"If they are day-ahead values, give --variable {variable}"
        reason = None if key.is_day_ahead else self.context.refusal(variable)
        if variable == "scheduled_exchange" and "total" in context:
            reason = Reason.TOTAL_SCHEDULE
        is_bare_price = variable == "price" and vocabulary.is_neutral(text)
        if is_bare_price and vocabulary.is_price_forecast(context):
            reason = _PRICE_FORECAST
        if is_bare_price and self.context.nearest(vocabulary.is_quantity):
            reason = Reason.VOLUMES
        is_settled = (
            VARIABLES[variable].holds
            or variable == "physical_flow"
            or vocabulary.says_day_ahead(text)
            or (vocabulary.says_forecast(text) and reason == Reason.MEASURED)
        )
        if reason and not is_settled:
            return f"by the file's name or title, {reason}. {remedy}"
        if is_forecast and not (key.is_day_ahead or vocabulary.says_forecast(f"{text} {context}")):
            return f"nothing says that these are forecasts, and not measured values. {remedy}"
        return None

    def _unnamed_areas(self) -> tuple[str, ...]:
        zone = self.dialect.zone or split_site(self.hints.zone or "")[0]
        if zone:
            return zones_in(zone)
        return self.context.nearest(lambda text: areas_in(text, True).areas or None) or ()

    def _column(self, what: str, areas: tuple[str, ...], variable: str) -> str | Skipped:
        given = self.dialect.zone or split_site(self.hints.zone or "")[0]
        is_edge = VARIABLES[variable].scope == "edge"
        if len(found := areas or self._unnamed_areas()) == 1 + is_edge:
            # A country in the name of a file of prices may be just where its zone lies.
            return column_of(found, given, what, is_total=bool(areas) or "price" not in variable)
        if not areas:
            example = "border. Give one, as in --zone 'FR>DE_LU'"
            example = example if is_edge else "zone. Give one, as in --zone FR"
            return Skipped(what, f"it names no {example}", needs_flag=True)
        if not is_edge or len(areas) > 2 or not is_european(areas[0]):
            return Skipped(" > ".join(areas), Reason.NOT_A_ZONE)
        border = border_like((*areas, split_edge(given)[0]) if given else areas)
        reason = (
            f"it names one end of a border. Give both, the sender first, as in --zone '{border}'"
        )
        return Skipped(what, reason, needs_flag=True)

    def _fuel(self, variable: str, what: str, label: str, key: RowKey) -> Target | Skipped:
        text = f"{label} {self.context.text}"
        # Gas in dollars or pounds is not sold by the MWh, unless it says so.
        by_volume = (
            re.search(r"^(?!.*wh\b).*\b(usd|gbp)\b", words(text)) and variable == "gas_price"
        )
        if by_volume or re.search(_FOREIGN_FUEL, words(text)):
            return Skipped(what, f"not in {VARIABLES[variable].unit}. Convert it first")
        *hubs, other = _INDICES[variable]
        codes = re.findall(r"[A-Z]+", text.replace("ttf", "TTF").replace("eua", "EUA"))
        hub = next((code for code in codes if code in hubs), None)
        # The hubs quote in euros, whatever --currency says of the electricity beside them.
        usual = "EUR" if hub and self.hints.variable != variable else None
        target = Target(variable, hub or other)
        return as_price(target, what, label, key, self.context, self.hints, usual)

    def _price_forecast(
        self, what: str, label: str, key: RowKey, areas: tuple[str, ...], text: str
    ) -> Target | Skipped:
        is_price = vocabulary.variable_in(text, False) == "price" or vocabulary.is_neutral(text)
        if not (self.is_chosen or is_price):
            return Skipped(what, Reason.ONE_OF_SEVERAL, needs_flag=True)
        if reason := key.refusal or vocabulary.refusal(text) or self._no_price("price", label, key):
            return Skipped(what, reason)
        if isinstance(column := self._column(what, areas, "price"), Skipped):
            return column
        rank = (not vocabulary.is_price_forecast(text),)
        target = Target(PRICE_FORECAST, column, rank=rank)
        return as_price(target, what, label, key, self.context, self.hints)

    def _own_table(
        self, variable: str, what: str, areas: tuple[str, ...], text: str
    ) -> Target | Skipped:
        """The user's own table takes any values: it is never a day-ahead series."""
        if not (self.is_chosen or areas or vocabulary.is_neutral(text)):
            return Skipped(what, Reason.ONE_OF_SEVERAL, needs_flag=True)
        areas = areas or zones_in(self.hints.zone or "")
        column = column_of(areas, self.hints.zone, what, is_total=False) if areas else variable
        return column if isinstance(column, Skipped) else Target(variable, column)


def _foreign_unit(label: str) -> str | None:
    """A unit in brackets that no price or power has. In a price's name, kn is the kuna."""
    for part in re.findall(r"[\[(]([^\[\]()]*)[\])]", label):
        if part == "%" or ((len(part) > 2 or "°" in part) and unit_named(part)):
            return part
    return None


def _is_production_type(text: str) -> bool:
    return bool(re.search(rf"{vocabulary.PRODUCTION_TYPE}|wind|solar|photovolt", text))
