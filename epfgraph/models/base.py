"""The interface of a price model.

A built-in one is a file `<kind>.py` in this package with `MODEL = YourClass`, and a preset in
`conf/model/` with `name`, `kind` and the defaults of its options.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from epfgraph.common.attribute_state import attribute_state, restore_attributes
from epfgraph.common.errors import RunError
from epfgraph.common.files import Arrays
from epfgraph.data.information import History, Inputs
from epfgraph.data.layout import Layout
from epfgraph.features.graphs import FeatureOptions
from epfgraph.settings.options import ClassOptions
from epfgraph.settings.plugins import class_of, labelled, modules_to_allow, targets

_GIVEN = ("options", "task")


class ModelOptions(ClassOptions):
    """The settings under `model`, checked by pydantic. Subclass it to give a model its own.

    An unknown setting is an error. A run stores them all, with their defaults.

    Attributes:
        name: What results call the model. With `_target_`, by default the name of the class.
        kind: Which built-in model or entry point it is. With `_target_` it may be left out.

    Examples:
        >>> class MeanOptions(ModelOptions):
        ...     days: int = 7
        >>> MeanOptions(name="mean", kind="mean", days="14").days
        14
    """

    @property
    def reads_orders(self) -> bool:
        """Whether the model needs the dataset's order books."""
        return False

    @property
    def reads_price_forecast(self) -> bool:
        """Whether the model may read `price_forecast`, which is hidden from the others."""
        return False


@dataclass(frozen=True)
class Task:
    """What a model is built for. A model finds it in `self.task`.

    Attributes:
        layout: The zones, edges and periods along the axes of every array.
        zones: Those to forecast. The layout's other zones are inputs only.
        quantiles: The levels of `Prediction.quantiles`: ascending shares, with 0.5 among them.
        features: The settings under `features`.
        trainer: The settings under `trainer`, for Lightning's `Trainer`.
        seed: For everything that is random.
        days_ahead: The days that this model forecasts, where 1 is that of the next auction.
        cache_dir: The setting of that name.

    Examples:
        >>> class Noisy(Model):
        ...     uses = frozenset({"seed"})
        ...
        ...     def fit(self, history, context):
        ...         random = np.random.default_rng(self.task.seed)
        ...         self.level = random.normal(80, 5, (len(self.task.layout.zones), 1))
        ...
        ...     def predict(self, inputs):
        ...         return Prediction(self.level + np.zeros_like(inputs.read("price", 1)))
    """

    layout: Layout
    zones: tuple[str, ...]
    quantiles: tuple[float, ...]
    features: FeatureOptions
    trainer: Mapping[str, Any]
    seed: int
    days_ahead: tuple[int, ...] = (1,)
    cache_dir: str | None = field(default=None, compare=False, kw_only=True)
    # The classes that the outermost model's settings name.
    _targets: tuple[str, ...] | None = field(default=None, repr=False, compare=False, kw_only=True)

    @property
    def positions(self) -> list[int]:
        """Where the zones to forecast stand on the zone axis."""
        return [self.layout.zones.index(zone) for zone in self.zones]


@dataclass(frozen=True)
class FitContext:
    """What `Model.fit` is told beside the data.

    Attributes:
        warm: Whether the model may continue from its last fit.
        log: Sends the next point of some training curves to the run's `logger`.
        memo: A place for what successive fits share. It lives while the data does not change.

    Examples:
        >>> FitContext(log=print).log({"train/loss": 0.5})
        {'train/loss': 0.5}
    """

    warm: bool = False
    log: Callable[[Mapping[str, float]], None] = lambda values: None
    memo: dict[Any, Any] = field(default_factory=dict)


class Prediction(NamedTuple):
    """Prices in EUR/MWh, for all zones of the layout. Those not forecast may hold anything.

    Attributes:
        point: The forecast, as [day, zone, period].
        quantiles: [day, zone, period, quantile] at `Task.quantiles`, before calibration. Without
            them the intervals come from past errors alone.

    Examples:
        >>> point = np.full((1, 3, 24), 80.0)
        >>> Prediction(point, point[..., None] + [-20, 0, 20]).quantiles.shape
        (1, 3, 24, 3)
    """

    point: np.ndarray
    quantiles: np.ndarray | None = None


class Extra(NamedTuple):
    """A table that a model gives beside its forecast, such as spike probabilities."""

    per: Literal["zone", "edge"]
    columns: Mapping[str, np.ndarray]  # each [day, zone or edge, period]; NaN rows are left out


OptionsT = TypeVar("OptionsT", bound=ModelOptions)


class Model(ABC, Generic[OptionsT]):
    """A price model. A subclass needs only `predict`, and `fit` if it learns.

    Row i of a prediction depends on the fitted state and on row i of the inputs alone. Rows may
    come in any order, repeat a day, or hold changed values, and any input may be missing (NaN).
    The same state, history and seed give the same fit, also after `restore`.

    Name the class as `model._target_=MODULE.CLASS`, in a preset, or as an entry point of the
    group `epfgraph.models`.

    Args:
        options: The settings under `model`, as an `options_type`. Kept as `self.options`.
        task: The zones, quantiles and seed. Kept as `self.task`.

    Attributes:
        options_type: The subclass of `ModelOptions` that checks the model's settings.
        continues: False if even a warm fit owes nothing to the one before, so that workers can
            make the fits side by side.
        later_days: How days 2 to 7 are forecast under `horizon`: `"never"`, by one more model for
            each day (`"apart"`), or by one for all of them (`"together"`). These get rows whose
            `days_ahead` and `delivery_days` say what is asked, and targets to match.
        is_costly: True if one row takes seconds, so that `explain` must do with a few forecasts.

    Examples:
        >>> class Shrunk(Model):
        ...     def fit(self, history, context):
        ...         self.mean = np.nanmean(history.outcome("price"), axis=0)
        ...
        ...     def predict(self, inputs):
        ...         yesterday = inputs.read("price", lag=1)
        ...         halfway = (yesterday + self.mean) / 2
        ...         return Prediction(np.where(np.isnan(yesterday), self.mean, halfway))
    """

    options_type: ClassVar[type[ModelOptions]] = ModelOptions
    continues: ClassVar[bool] = True
    later_days: ClassVar[Literal["never", "apart", "together"]] = "never"
    is_costly: ClassVar[bool] = False

    def __init__(self, options: OptionsT, task: Task) -> None:
        self.options = options
        self.task = task

    @property
    def uses(self) -> frozenset[str]:
        """Which of the settings "flows", "features" and "seed" make a difference.

        `inputs.flows` holds the estimates only if "flows" is among them.
        """
        return frozenset()

    @property
    def least_history(self) -> int:
        """Days of prices that the first fit needs."""
        return 28

    @property
    def forecasts_median(self) -> bool:
        """False if the point forecast aims at the mean, as under a squared loss."""
        return True

    def fit(self, history: History, context: FitContext) -> None:
        """Learn, at the start and at each recalibration. By default there is nothing to learn.

        Args:
            history: The past days: their `inputs`, and their prices as `targets()`.
            context: Whether the fit may be warm, and where to log.
        """

    @abstractmethod
    def predict(self, inputs: Inputs) -> Prediction:
        """Forecast some delivery days.

        Args:
            inputs: For each day, what was known when its forecast was due.

        Returns:
            One row for each day of `inputs`.
        """

    def extras(self, inputs: Inputs) -> dict[str, Extra]:
        """What else the model has to say about these days. Each becomes `extras/NAME.parquet`."""
        return {}

    def notices(self, days: pd.DatetimeIndex) -> list[str]:
        """What a reader of the scores of these test days should be warned of, in sentences."""
        return []

    def state(self) -> Arrays:
        """All that was fitted, as named arrays of numbers or text. Nothing is pickled.

        By default these are the model's attributes, which must be arrays, numbers or text. A
        model that keeps anything else defines this and `restore`.
        """
        return {} if type(self).fit is Model.fit else attribute_state(self, _GIVEN)

    def restore(self, state: Arrays) -> None:
        """Become the model that gave `state`.

        Args:
            state: What `state` returned, in a model with the same options and task.
        """
        restore_attributes(self, state, _GIVEN)


def model_options(settings: Mapping[str, Any]) -> ModelOptions:
    return model_type(settings).options_type.parse(labelled("model", settings), "model")


def build_model(settings: Mapping[str, Any], task: Task) -> Model:
    # A model may keep the settings of its parts in its state, where nobody has allowed them.
    if task._targets is None:
        resolved = model_options(settings).model_dump(mode="json")
        task = replace(task, _targets=tuple(targets(resolved)))
    elif modules := modules_to_allow(settings, task._targets):
        raise RunError(
            f"A stored fit names code in {', '.join(modules)}, and the run's settings do not. "
            "It was not imported. Train again."
        )
    return model_type(settings)(model_options(settings), task)


def model_type(settings: Mapping[str, Any]) -> type[Model]:
    return class_of("model", settings, Model, "MODEL")
