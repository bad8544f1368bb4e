"""The settings of an experiment, checked. `conf/` holds their defaults and what they mean."""

from datetime import date
from numbers import Integral
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    PositiveInt,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)

from epfgraph.data.information import InformationSet
from epfgraph.data.rule import as_issue_time
from epfgraph.data.variables import LONGEST_HORIZON
from epfgraph.features.graphs import FeatureOptions
from epfgraph.market.calendar import Resolution
from epfgraph.models.base import model_options
from epfgraph.runs.executors.base import SERIAL
from epfgraph.runs.migrations.upgrade import completed
from epfgraph.settings.options import Options
from epfgraph.settings.plugins import labelled
from epfgraph.uncertainty.calibration import Calibration

_PERCENTILES = TypeAdapter(list[Annotated[int, Field(ge=1, le=99)]])
_QUANTILE_COUNTS = (9, 19, 99)
_LEARNT_FOR_A_COUNT = (5, 10, 25, 50, 75, 90, 95)


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, Path | int | float) else value


def _as_day(value: Any) -> Any:
    if isinstance(value, date) or value is None:
        return value
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise ValueError("write a day of the calendar as 2024-07-01") from None


Zones = Annotated[list[str] | None, BeforeValidator(_as_list)]
PathText = Annotated[str | None, BeforeValidator(_as_text)]
Day = Annotated[date | None, BeforeValidator(_as_day)]


class DataSettings(Options):
    """Which dataset is read, and which of its zones and series."""

    path: PathText
    zones: Zones
    without: Annotated[list[str] | None, BeforeValidator(_as_list)] = None


class Period(Options):
    """A range of delivery days, with both ends. An end that is None has a default."""

    start: Day
    end: Day

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"its start {self.start} is after its end {self.end}")
        return self


class WholePeriod(Period):
    """A period whose ends are both given."""

    start: Annotated[date, BeforeValidator(_as_day)]
    end: Annotated[date, BeforeValidator(_as_day)]


class Recalibration(Options):
    """How often a model is fitted again, and on which days."""

    name: str
    every_days: PositiveInt | None
    window_days: PositiveInt | None
    warm: bool
    keep_fits: PositiveInt
    before_test: bool = True

    @model_validator(mode="after")
    def _fits_once_or_on_schedule(self) -> Self:
        if self.every_days and not self.before_test:
            raise ValueError("every_days needs before_test=true, or another preset than once")
        return self


def _percentiles(value: Any) -> list[int] | int:
    if isinstance(value, Integral) and value in _QUANTILE_COUNTS:
        return int(value)
    try:
        return _PERCENTILES.validate_python(value)
    except ValidationError:
        raise ValueError(
            "give a list of whole percentages from 1 to 99, such as [10,50,90], or a count of "
            "evenly spaced quantiles: 9, 19 or 99"
        ) from None


class ExperimentSettings(Options):
    """What `train` and `flows` share."""

    data: DataSettings
    information: InformationSet
    known_zones: Zones
    zones: Zones
    resolution: Resolution | None
    test: Period | None  # None fits on all data
    output_dir: PathText
    flows: dict[str, Any]
    recalibration: Recalibration
    overwrite: bool = False  # `claim` acts on it, and does not store it

    @property
    def serves_whole_morning(self) -> bool:
        return False

    @property
    def reads_price_forecast(self) -> bool:
        return False

    @field_validator("data", mode="before")
    @classmethod
    def _is_a_section(cls, value: Any) -> Any:
        if isinstance(value, str | Path | int | float):
            raise ValueError(f"name the dataset as data.path={value}")
        return value

    @field_validator("test", mode="before")
    @classmethod
    def _none_as_a_word(cls, value: Any) -> Any:
        return None if value == "none" else _period(value)

    @field_validator("model", "flows", check_fields=False)
    @classmethod
    def _named_after_its_class(cls, value: dict[str, Any], info: Any) -> dict[str, Any]:
        return labelled(info.field_name, value)


class TrainSettings(ExperimentSettings):
    """The settings of `train`, which the searches have too."""

    model: dict[str, Any]
    features: FeatureOptions
    logger: dict[str, Any]
    validation: Annotated[Period, BeforeValidator(lambda value: _period(value))]
    quantiles: Annotated[list[int] | int, PlainValidator(_percentiles)]
    calibration: Calibration
    trainer: dict[str, Any]
    seed: int = Field(ge=0)
    issue_time: Annotated[str, BeforeValidator(as_issue_time)] | None = None
    horizon: int = Field(default=1, ge=1, le=LONGEST_HORIZON)
    tuned_on: list[WholePeriod] = Field(default=[])
    # These change no result, so they are neither stored nor part of a run's identity.
    cache_dir: PathText = Field(default=None, exclude=True)
    executor: dict[str, Any] = Field(default=SERIAL, exclude=True)

    @model_validator(mode="before")
    @classmethod
    def _with_later_settings(cls, value: Any) -> Any:
        """A preset of the user's records no version, and may be older than some settings."""
        return completed(value) if isinstance(value, dict) else value

    @property
    def serves_whole_morning(self) -> bool:
        """Runs of earlier releases have revision 1, and learnt only their own time of issue."""
        return self.information == "strict" and self.features.revision > 1

    @property
    def reads_price_forecast(self) -> bool:
        return model_options(self.model).reads_price_forecast

    @property
    def levels(self) -> tuple[float, ...]:
        """The quantiles that are learnt, as shares, ascending, always with the median."""
        learnt = _LEARNT_FOR_A_COUNT if isinstance(self.quantiles, int) else self.quantiles
        return tuple(percent / 100 for percent in sorted({*learnt, 50}))

    @property
    def reported_levels(self) -> tuple[float, ...]:
        """Those of the forecasts' columns. Under a count, most are read off the distribution."""
        if isinstance(count := self.quantiles, int):
            return tuple(step / (count + 1) for step in range(1, count + 1))
        return self.levels


def _period(value: Any) -> Any:
    """A period may also be given as a pair of days."""
    if isinstance(value, list | tuple) and len(value) == 2:
        return {"start": value[0], "end": value[1]}
    if value is not None and not isinstance(value, dict | Period):
        raise ValueError("set its start and end, as in test.start=2024-07-01 test.end=2024-12-31")
    return value
