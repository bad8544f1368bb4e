"""The schedule of a backtest: when to fit, and which days each fit forecasts."""

from dataclasses import dataclass
from datetime import timedelta

import pandas as pd

from epfgraph.common.errors import DataError, SettingsError
from epfgraph.data.dataset import Dataset
from epfgraph.market.calendar import DAY, day_range
from epfgraph.runs.settings import Period, Recalibration, TrainSettings

_VALIDATION_DAYS = 28
_LONGEST_DEFAULT_TEST = 365


@dataclass(frozen=True)
class Window:
    """Delivery days, both included, that one fit on the days before `start` forecasts."""

    start: pd.Timestamp
    end: pd.Timestamp

    @property
    def days(self) -> pd.DatetimeIndex:
        return day_range(self.start, self.end)

    def __str__(self) -> str:
        return f"{self.start:%Y-%m-%d} to {self.end:%Y-%m-%d}"


def resolve_test(dataset: Dataset, period: Period) -> Window:
    data = Window(*dataset.price_days)
    end = pd.Timestamp(period.end) if period.end else dataset.last_auction
    length = min(max(((end - data.start).days + 1) // 5, 1), _LONGEST_DEFAULT_TEST)
    start = pd.Timestamp(period.start) if period.start else end - (length - 1) * DAY
    if not data.start <= start <= end <= data.end:
        raise SettingsError(
            f"The test period {Window(start, max(start, end))} is outside the data: the prices of "
            f"{dataset.name} run from {data}. Change test.start and test.end."
        )
    return Window(start, end)


def resolve_validation(
    dataset: Dataset, period: Period, test_start: pd.Timestamp, least_history: int
) -> Window | None:
    """By default the four weeks before the test, or as much as the history can spare."""
    first = dataset.price_days[0]
    check_history(dataset, test_start, least_history, "test.start")
    end = pd.Timestamp(period.end) if period.end else test_start - DAY
    if period.start or period.end:
        start = pd.Timestamp(period.start) if period.start else end - (_VALIDATION_DAYS - 1) * DAY
        if max(start, end) >= test_start:
            raise SettingsError(
                f"The validation period must end before {test_start:%Y-%m-%d}, where the test "
                "period begins or the data ends. Change validation.start and validation.end."
            )
        check_history(dataset, start, least_history, "validation.start")
        return Window(start, end)
    length = min(_VALIDATION_DAYS, ((test_start - first).days - least_history) // 2)
    return Window(test_start - length * DAY, end) if length > 0 else None


def check_history(dataset: Dataset, cutoff: pd.Timestamp, needed: int, setting: str) -> None:
    days = dataset.days_with_prices
    if (found := int((days < cutoff).sum())) < needed:
        remedy = f"move {setting} to {days[needed]:%Y-%m-%d} or later" if needed < len(days) else ""
        if remedy and setting == "test.start":
            remedy += ", or set test=none to fit on all days without a test"
        raise DataError(
            f"Too little history: the model needs {needed} days of prices before "
            f"{cutoff:%Y-%m-%d}, and {dataset.name} has {found}. "
            f"Add earlier data{f', or {remedy}' if remedy else ''}."
        )


def recalibration_windows(test: Window, recalibration: Recalibration) -> list[Window]:
    step = recalibration.every_days or max(len(test.days), 1)
    return [Window(day, min(day + (step - 1) * DAY, test.end)) for day in test.days[::step]]


def fit_days(settings: TrainSettings, last: pd.Timestamp) -> list[pd.Timestamp]:
    """The cut-offs by which a run with these resolved settings came to its fit for `last`."""
    validation, days = settings.validation, {last}
    first = settings.test.start if settings.test else None
    if validation.start and validation.end:
        days.add(pd.Timestamp(validation.start))
        first = first or validation.end + timedelta(days=1)
    if first:
        stretch = Window(pd.Timestamp(first), last)
        days |= {window.start for window in recalibration_windows(stretch, settings.recalibration)}
    return sorted(day for day in days if day <= last)
