"""The interface of a price model.

To add one, write `epfgraph/models/<kind>.py` with `MODEL = YourClass`, and
`conf/model/<name>.yaml` with `name`, `kind` and the defaults of its options.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from epfgraph.common.files import Arrays
from epfgraph.common.options import Options, plugin
from epfgraph.data.information import History, Inputs
from epfgraph.data.layout import Layout
from epfgraph.features.graphs import FeatureOptions


class ModelOptions(Options):
    name: str
    kind: str

    @property
    def reads_orders(self) -> bool:
        """Whether the model needs the dataset's order books."""
        return False


@dataclass(frozen=True)
class Task:
    """What a model is built for."""

    layout: Layout
    zones: tuple[str, ...]  # to forecast; the layout's other zones are inputs only
    quantiles: tuple[float, ...]  # ascending, with 0.5 among them
    features: FeatureOptions
    trainer: Mapping[str, Any]  # passed to Lightning's Trainer
    seed: int

    @property
    def positions(self) -> list[int]:
        """Where the zones to forecast stand on the zone axis."""
        return [self.layout.zones.index(zone) for zone in self.zones]


@dataclass(frozen=True)
class FitContext:
    warm: bool = False  # the model may continue from its last fit
    log: Callable[[Mapping[str, float]], None] = lambda values: None  # training curves
    # Lives as long as the data does not change: a place for what successive fits share.
    memo: dict[Any, Any] = field(default_factory=dict)


class Prediction(NamedTuple):
    """In EUR/MWh, for all zones of the layout; those that are not forecast may hold anything."""

    point: np.ndarray  # [day, zone, period]
    quantiles: np.ndarray | None = None  # [day, zone, period, quantile], before calibration


class Extra(NamedTuple):
    per: Literal["zone", "edge"]
    columns: Mapping[str, np.ndarray]  # each [day, zone or edge, period]; NaN rows are left out


OptionsT = TypeVar("OptionsT", bound=ModelOptions)


class Model(ABC, Generic[OptionsT]):
    """Row i of a prediction depends on the fitted state and on row i of the inputs alone.

    Rows may come in any order, repeat a day, or hold changed values, and any input may be
    missing. The same state, history and seed give the same fit, also after `restore`.
    """

    options_type: ClassVar[type[ModelOptions]] = ModelOptions
    continues: ClassVar[bool] = True  # False if even a warm fit owes nothing to the one before

    def __init__(self, options: OptionsT, task: Task) -> None:
        self.options = options
        self.task = task

    @property
    def uses(self) -> frozenset[str]:
        """Which of the settings "flows", "features" and "seed" make a difference."""
        return frozenset()

    @property
    def least_history(self) -> int:
        """Days of prices that the first fit needs."""
        return 28

    @property
    def forecasts_median(self) -> bool:
        """False if the point forecast aims at the mean, as under a squared loss."""
        return True

    @abstractmethod
    def fit(self, history: History, context: FitContext) -> None: ...

    @abstractmethod
    def predict(self, inputs: Inputs) -> Prediction: ...

    def extras(self, inputs: Inputs) -> dict[str, Extra]:
        """What else the model has to say about these days. Each becomes `extras/NAME.parquet`."""
        return {}

    @abstractmethod
    def state(self) -> Arrays:
        """All that was fitted, as arrays of numbers or text."""

    @abstractmethod
    def restore(self, state: Arrays) -> None: ...


def model_options(settings: Mapping[str, Any]) -> ModelOptions:
    return _model_type(settings).options_type.parse(settings, "model")


def build_model(settings: Mapping[str, Any], task: Task) -> Model:
    return _model_type(settings)(model_options(settings), task)


def _model_type(settings: Mapping[str, Any]) -> type[Model]:
    return plugin("epfgraph.models", str(settings.get("kind")), "MODEL")
