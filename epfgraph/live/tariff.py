"""From the wholesale price to what a customer pays or earns."""

import logging
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import yaml
from pydantic import BeforeValidator, Field, StrictBool, field_validator, model_validator

from epfgraph.common.errors import SettingsError, suggest
from epfgraph.ingest.tabular.text import plain
from epfgraph.market.calendar import Resolution, is_holiday, local_time_zone
from epfgraph.settings.options import Options
from epfgraph.settings.yaml_file import read_mapping

log = logging.getLogger(__name__)

KWH_PER_MWH = 1000

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_MINUTES = 24 * 60
_CLOCK = r"(\d\d?)(?::(00|15|30|45))?"
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_LARGEST = 1_000_000  # of any amount or rate
_HIGHEST_LIKELY_FEE = 1  # EUR/kWh
# Round, model-estimated rates. They only tell one that is upside down, or in cents.
_ROUGH_PER_EUR = {"ALL": 100, "BAM": 2, "BGN": 2, "CHF": 1, "CZK": 25, "DKK": 7.5, "GBP": 0.85}
_ROUGH_PER_EUR |= {"HUF": 400, "MKD": 62, "NOK": 11, "PLN": 4.3, "RON": 5, "RSD": 117, "SEK": 11}


def _not_yes_or_no(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number")
    return value


Number = Annotated[float, BeforeValidator(_not_yes_or_no)]
Amount = Annotated[Number, Field(ge=-_LARGEST, le=_LARGEST)]  # per kWh, in the tariff's currency


class Fee(Options):
    """An amount for each kWh or a share of the wholesale price, in some months, days and hours."""

    per_kwh: Amount = 0  # before tax
    percent: Number = Field(default=0, ge=-100, le=100)
    months: frozenset[int] = frozenset(range(len(_MONTHS)))  # January is 0
    days: frozenset[int] = frozenset(range(len(_WEEKDAYS)))  # Monday is 0
    holidays: StrictBool | None = None  # whether it is due on them; by default as on their weekday
    hours: tuple[int, int] = (0, _DAY_MINUTES)  # from and until, in minutes after midnight

    @model_validator(mode="after")
    def _has_an_amount(self) -> Self:
        if not {"per_kwh", "percent"} & self.model_fields_set:
            raise ValueError("fees.per_kwh is missing. Give it, or percent")
        return self

    @field_validator("months", mode="before")
    @classmethod
    def _read_months(cls, given: Any) -> set[int]:
        return _in_cycle(given, _MONTHS, "give months such as Oct-Mar or [1, 2, 12]")

    @field_validator("days", mode="before")
    @classmethod
    def _read_days(cls, given: Any) -> set[int]:
        return _in_cycle(given, _WEEKDAYS, "give weekdays such as Mon-Fri or [Sat, Sun]")

    @field_validator("hours", mode="before")
    @classmethod
    def _read_hours(cls, given: Any) -> tuple[int, int]:
        if found := re.fullmatch(rf"{_CLOCK}\s*-\s*{_CLOCK}", plain(str(given))):
            start, end = (60 * int(found[at]) + int(found[at + 1] or 0) for at in (1, 3))
            if start != end and start < _DAY_MINUTES and end <= _DAY_MINUTES:
                return start, end
        raise ValueError("give two different times on the quarter-hour, such as 17:00-21:00")

    def applies(self, local: pd.DatetimeIndex, zone: str) -> np.ndarray:
        (start, end), minutes = self.hours, (60 * local.hour + local.minute).to_numpy()
        begun, not_over = minutes >= start, minutes < end
        in_hours = begun & not_over if start < end else begun | not_over
        on_day = local.day_of_week.isin(self.days)
        if self.holidays is not None:
            on_day[is_holiday(local.tz_localize(None), [zone])[:, 0]] = self.holidays
        return in_hours & on_day & (local.month - 1).isin(self.months)


class Charges(Options):
    """The fees and the tax on buying, or on selling."""

    fees: tuple[Fee, ...] = ()
    tax_percent: Number = Field(default=0, ge=0, le=100)

    @field_validator("fees", mode="before")
    @classmethod
    def _is_a_list_of_fees(cls, given: Any) -> Any:
        if not isinstance(given, list) or not all(isinstance(fee, dict) for fee in given):
            raise ValueError("give a list, with a line such as `- per_kwh: 0.12` for each fee")
        return given


class Selling(Charges):
    """What feeding in earns."""

    fixed: Amount | None = None  # in place of the wholesale price
    when_negative: Amount | None = None  # all that is earned while the wholesale price is below 0


class Tariff(Charges):
    """Its own fees and tax are those of buying. The default is the bare wholesale price.

    >>> peak = {"per_kwh": 0.5, "days": "Mon-Fri", "hours": "17-21"}
    >>> tariff = Tariff.parse({"currency": "SEK", "per_eur": 11, "tax_percent": 25, "fees": [peak]})
    >>> times = pd.to_datetime(["2024-07-01 14:45Z", "2024-07-01 15:00Z"])
    >>> tariff.per_mwh(pd.DataFrame({"price": 100}, times), "SE_3")["price"].tolist()
    [1375.0, 2000.0]
    """

    currency: str = "EUR"
    per_eur: Number = Field(default=1, gt=0, le=_LARGEST)
    time_zone: str | None = None  # of the fees and the feeds; by default each zone's own
    resolution: Resolution | None = None  # that is billed; by default that of each day's prices
    sell: Selling | None = None

    @field_validator("currency")
    @classmethod
    def _is_a_code(cls, given: str) -> str:
        if not re.fullmatch("[A-Za-z]{3}", given):
            raise ValueError("give a code of three letters, such as EUR or SEK")
        return given.upper()

    @field_validator("time_zone")
    @classmethod
    def _is_a_time_zone(cls, given: str | None) -> str | None:
        try:
            return given and ZoneInfo(given).key
        except (KeyError, ValueError, OSError):
            raise ValueError("give a name such as Europe/Helsinki") from None

    @model_validator(mode="after")
    def _has_its_rate(self) -> Self:
        if self.currency == "EUR" and self.per_eur != 1:
            raise ValueError(
                "per_eur needs the currency that it converts to. A markup is a fee, such as "
                "`- percent: 3`"
            )
        if self.currency != "EUR" and "per_eur" not in self.model_fields_set:
            raise ValueError(f"add per_eur, which is how many {self.currency} a euro buys")
        return self

    @classmethod
    def _describe(cls, problem: Mapping[str, Any], prefix: str) -> str:
        *above, key = [part for part in problem["loc"] if isinstance(part, str)] or [""]
        text = super()._describe(problem, prefix)
        if problem["type"] != "extra_forbidden" or not above:
            return text
        return f"{text} {suggest(key, (Fee if above[-1] == 'fees' else Selling).model_fields)}"

    def clock(self, zone: str) -> str:
        return self.time_zone or local_time_zone(zone)

    def per_mwh(
        self, prices: pd.DataFrame, zone: str, charges: Charges | None = None
    ) -> pd.DataFrame:
        """Quarter-hourly wholesale prices with the `charges`, by default those of buying."""
        charges, local = (
            charges or self,
            pd.DatetimeIndex(prices.index).tz_convert(self.clock(zone)),
        )
        due = [(fee, fee.applies(local, zone)) for fee in charges.fees]
        fees = sum(KWH_PER_MWH * fee.per_kwh * applies for fee, applies in due)
        markup = sum(fee.percent / 100 * applies for fee, applies in due)
        energy = wholesale = prices * self.per_eur
        if isinstance(charges, Selling) and charges.fixed is not None:
            energy = 0 * wholesale + KWH_PER_MWH * charges.fixed
        total = (energy + wholesale.mul(markup, axis=0)).add(fees, axis=0)
        total *= 1 + charges.tax_percent / 100
        if isinstance(charges, Selling) and charges.when_negative is not None:
            total = total.mask(prices < 0, KWH_PER_MWH * charges.when_negative)
        return total

    def doubts(self) -> list[str]:
        """What is allowed, but more likely a slip."""
        sides = [side for side in (self, self.sell) if side]
        doubts = [
            f"The tariff's tax is only {side.tax_percent:g} %. For 21 %, write 21."
            for side in sides
            if 0 < side.tax_percent < 1
        ]
        rate, usual = self.per_eur, _ROUGH_PER_EUR.get(self.currency, self.per_eur)
        is_inverted = self.currency in _ROUGH_PER_EUR and math.log(rate) * math.log(usual) < 0
        if is_inverted or not usual / 2 < rate < usual * 2:
            doubts.append(
                f"The tariff has per_eur: {rate:g}, but a euro buys about {usual:g} "
                f"{self.currency}. Is the rate upside down, or in cents?"
            )
        amounts = [fee.per_kwh for side in sides for fee in side.fees]
        amounts += [self.sell.fixed or 0, self.sell.when_negative or 0] if self.sell else []
        if abs(most := max(amounts, key=abs, default=0)) >= _HIGHEST_LIKELY_FEE * usual:
            doubts.append(
                f"The tariff has an amount of {most:g} {self.currency} for each kWh. If that is in "
                f"cents, write {most / 100:g}."
            )
        return doubts


def read_tariff(file: Path) -> Tariff:
    content = read_mapping(file, "tariff")
    try:
        tariff = Tariff.parse(content)
        _refuse_repeated_keys(yaml.compose(file.expanduser().read_bytes(), yaml.SafeLoader))
    except SettingsError as error:
        raise SettingsError(f"Cannot use the tariff in {file}. {error}") from None
    for doubt in tariff.doubts():
        log.warning("%s It is in %s.", doubt, file)
    return tariff


def _in_cycle(given: Any, names: Sequence[str], remedy: str) -> set[int]:
    """The positions of a list of names and ranges, which may wrap around.

    >>> sorted(_in_cycle("Nov-Feb, 6", _MONTHS, ""))
    [0, 1, 5, 10, 11]
    """

    def position(word: str) -> int:
        word = word.strip().lower()
        found = [n for n, name in enumerate(names) if name.startswith(word)]
        if names is _MONTHS and word.isdecimal():  # people number the weekdays in several ways
            found = [n for n in range(len(names)) if n + 1 == int(word)]
        if len(found) != 1:
            raise ValueError(remedy)
        return found[0]

    text = ",".join(map(str, given)) if isinstance(given, list) else str(given)
    positions: set[int] = set()
    for part in plain(text).split(","):
        start, dash, end = part.partition("-")
        first, last = position(start), position(end if dash else start)
        steps = range((last - first) % len(names) + 1)
        positions |= {(first + step) % len(names) for step in steps}
    return positions


def _refuse_repeated_keys(node: yaml.Node | None) -> None:
    """YAML keeps the last of them, so a fee without its dash would replace the one before."""
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _refuse_repeated_keys(item)
    elif isinstance(node, yaml.MappingNode):
        seen = set()
        for key, value in node.value:
            if key.value in seen:
                raise SettingsError(f"Line {key.start_mark.line + 1} gives {key.value} again.")
            seen.add(key.value)
            _refuse_repeated_keys(value)
