"""What the user says of files of forecasts, and their values as wholesale prices in EUR/MWh."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from epfgraph.common.errors import DataError, SettingsError
from epfgraph.evaluation.comparison import Comparison
from epfgraph.ingest.recognising import money
from epfgraph.ingest.recognising.vocabulary import is_taxed
from epfgraph.ingest.tabular.raw_table import RawTable, distinct
from epfgraph.ingest.tabular.text import words

# How large forecasts are beside the prices, and what that suggests.
_SCALES = (
    (0.0, 0.01, "a thousandth of the prices. If they are in EUR/kWh, give --unit EUR/kWh"),
    (0.01, 0.2, "a tenth of the prices. If they are in ct/kWh, give --unit ct/kWh"),
    (5.0, np.inf, "many times the prices. Check their unit and currency, and --unit"),
)


@dataclass(frozen=True)
class Unsaid:
    """What the user says of the files of forecasts that do not say it themselves."""

    zone: str | None = None
    column: str | None = None
    unit: str | None = None
    vat: float | None = None  # percent, included in the values

    def __post_init__(self) -> None:
        if self.unit and not (money.is_price_unit(self.unit) and "wh" in self.unit.lower()):
            raise SettingsError(f"Unknown unit {self.unit!r}. Give {money.UNIT_CHOICES}.")
        if self.vat is not None and not 0 <= self.vat < 100:
            raise SettingsError(f"--vat {self.vat:g}: give the rate in percent, as in --vat 25.5.")

    def factor(self, cells: RawTable, columns: Sequence[int], needs_unit: bool = False) -> float:
        """To EUR/MWh without VAT, by the first of these columns that names a unit."""
        labels = [cells.label(column) for column in columns]
        stated = [] if (at := cells.find(".*units?")) is None else distinct(cells.text(at))[1]
        if len(stated := list(filter(None, stated))) > 1:
            raise DataError(f"{cells.name} has values in several units. Keep one to a file.")
        texts = [*labels, *stated, cells.title, self.unit or ""]
        if (currency := next(filter(None, map(money.currency_in, texts)), "EUR")) != "EUR":
            raise DataError(f"{cells.name} has prices in {currency}. Convert them to euros.")
        factor = next(filter(None, (money.price_factor(words(text)) for text in texts)), None)
        if factor is None and needs_unit:
            raise DataError(
                f"{cells.name} names no unit. Give {money.UNIT_CHOICES}, and if its values "
                "include VAT also the rate, as in --vat 25.5."
            )
        if self.vat is None and is_taxed(words(f"{labels[0]} {cells.title}")):
            raise DataError(f"{cells.name} has prices with VAT. Give its rate, as in --vat 25.5.")
        return (factor or 1.0) / (1 + (self.vat or 0) / 100)


def with_doubts_of_units(comparison: Comparison) -> Comparison:
    """Warns of files whose forecasts are of quite another size than the prices."""
    actual, doubts = comparison.rows["actual"].abs().mean(), []
    for entry in (entry for entry in comparison.entries if not entry.is_run and actual > 0):
        ratio = comparison.forecasts[entry.name]["forecast"].abs().mean() / actual
        doubts += [
            f"The forecasts of {entry.name} are about {text}."
            for low, high, text in _SCALES
            if low < ratio <= high
        ]
    return replace(comparison, warnings=[*comparison.warnings, *doubts]) if doubts else comparison
