"""What all networks do alike: read day graphs, draw training days, continue from the last fit."""

import json
from abc import abstractmethod
from collections.abc import Iterator
from typing import TypeVar

import numpy as np
import pandas as pd
import torch
from pydantic import Field, NonNegativeFloat
from torch import Tensor, nn

from epfgraph.common.files import Arrays, array_to_text, nest, text_to_array, unnest
from epfgraph.data.day_memo import DayMemo
from epfgraph.data.derived import or_else
from epfgraph.data.information import History, Inputs
from epfgraph.features.graphs import LACKS_FORECASTS, LACKS_PRICES, day_graphs
from epfgraph.market.calendar import HOURS
from epfgraph.market.zones import resolve_zone
from epfgraph.models.base import FitContext, Model, ModelOptions, Prediction, Task
from epfgraph.models.neural.battery_loss import BatteryLossOptions, battery_loss
from epfgraph.models.neural.losses import POINT_LOSSES, LossName, pinball, weighted_mean
from epfgraph.models.neural.schedule import ScheduleOptions, plan_fit
from epfgraph.models.neural.shape import Batch, Shape

_DAYS_AT_ONCE = 32


class NetworkOptions(ModelOptions, ScheduleOptions):
    dropout: float = Field(ge=0, lt=1)
    loss: LossName
    quantile_weight: NonNegativeFloat
    missing_share: float = Field(ge=0, lt=1)
    zone_weights: dict[str, NonNegativeFloat]
    battery: BatteryLossOptions


OptionsT = TypeVar("OptionsT", bound=NetworkOptions)


class NetworkModel(Model[OptionsT]):
    """A subclass gives `build`. It may extend `tensors`, `labels` and `objective`."""

    def __init__(self, options: OptionsT, task: Task) -> None:
        super().__init__(options, task)
        self.network: nn.Module
        self._fitted_for: pd.Timestamp | None = None
        self._node_needs: list[str] = []
        self._edge_channels = 0
        zones = task.layout.zones
        self._zone_weights = np.ones((len(zones), 1), dtype=np.float32)
        for zone, weight in options.zone_weights.items():
            self._zone_weights[zones.index(resolve_zone(zone, zones))] = weight

    @abstractmethod
    def build(self, shape: Shape) -> nn.Module:
        """A module from a batch to scaled prices [day, zone, period, quantile]."""

    def trained_apart(self) -> list[nn.Module]:
        """The parts of the network that each get a fit of their own."""
        return [self.network]

    @property
    def uses(self) -> frozenset[str]:
        return frozenset({"flows", "features", "seed"})

    @property
    def forecasts_median(self) -> bool:
        return self.options.loss != "squared"

    def tensors(self, inputs: Inputs) -> Arrays:
        """The network's inputs, with one row for each day."""
        graphs = day_graphs(inputs, self.task.features)
        self._node_needs, self._edge_channels = list(graphs.node_needs), len(graphs.edge_names)
        names = ("nodes", "edges", "edge_is_open", "level", "spread")
        return {name: getattr(graphs, name) for name in names}

    def labels(self, history: History, tensors: Arrays) -> Arrays:
        """What only the objective may see, with one row for each day."""
        prices = history.targets()
        known = ~np.isnan(prices) & (tensors["nodes"][:, :, :1, LACKS_PRICES] == 0)
        by_hour = or_else(prices, 0).reshape(*prices.shape[:2], HOURS, -1)
        return {
            "target": or_else((prices - tensors["level"]) / tensors["spread"], 0),
            # Between errors in EUR, which volatile days would rule, and scaled errors.
            "weight": known * np.sqrt(tensors["spread"]) * self._zone_weights,
            "is_hourly": (by_hour == by_hour[..., :1]).all(axis=(2, 3)),
        }

    def objective(self, network: nn.Module, batch: Batch) -> Tensor:
        return self.price_loss(network(batch), batch)

    def price_loss(self, quantiles: Tensor, batch: Batch) -> Tensor:
        if quantiles.shape[2] > HOURS:
            # An hourly price says nothing about its quarters but their mean.
            by_hour = quantiles.unflatten(2, (HOURS, -1))
            means = by_hour.mean(dim=3, keepdim=True).expand_as(by_hour).flatten(2, 3)
            quantiles = torch.where(batch["is_hourly"][:, :, None, None], means, quantiles)
        error = batch["target"][..., None] - quantiles
        point = POINT_LOSSES[self.options.loss](error[..., self._median])
        bands = pinball(error, error.new_tensor(self.task.quantiles)).mean(dim=-1)
        loss = weighted_mean(point + self.options.quantile_weight * bands, batch["weight"])
        return loss + self.profit_loss(quantiles[..., self._median], batch)

    def profit_loss(self, point: Tensor, batch: Batch) -> Tensor | float:
        if not self.options.battery.weight:
            return 0.0
        forecast, actual = (batch["level"] + batch["spread"] * v for v in (point, batch["target"]))
        return battery_loss(forecast, actual, batch["weight"], self.options.battery)

    def fit(self, history: History, context: FitContext) -> None:
        from epfgraph.models.neural.training import train  # forecasting needs no Lightning

        tensors = self._remembered_tensors(history, context)
        data = tensors | self.labels(history, tensors)
        batches = {name: torch.from_numpy(values) for name, values in data.items()}
        previous = self._fitted_for if context.warm else None
        new_days = None if previous is None else abs((history.cutoff - previous).days)
        has_targets = data["weight"].max(axis=(1, 2)) > 0
        rng = np.random.default_rng([self.task.seed, history.cutoff.toordinal()])
        with torch.random.fork_rng():
            torch.manual_seed(int(rng.integers(2**31)))
            if previous is None:
                self.network = self.build(self.shape).eval()
            for part in self.trained_apart():
                train(
                    part,
                    lambda network, batch: self.objective(network, self._with_outages(batch)),
                    batches,
                    plan_fit(self.options, history.ages, has_targets, new_days, rng),
                    self.task.trainer,
                    context.log,
                )
        self._fitted_for = history.cutoff

    def batches(self, inputs: Inputs) -> Iterator[Batch]:
        """The network's inputs for a few days at a time, in order."""
        for start in range(0, len(inputs), _DAYS_AT_ONCE):
            tensors = self.tensors(inputs.take(slice(start, start + _DAYS_AT_ONCE)))
            yield {name: torch.from_numpy(values) for name, values in tensors.items()}

    def predict(self, inputs: Inputs) -> Prediction:
        parts = []
        for batch in self.batches(inputs):
            with torch.inference_mode():
                scaled = self.network(batch).numpy()
            level, spread = (batch[name].numpy()[..., None] for name in ("level", "spread"))
            parts.append(level + spread * scaled)
        quantiles = np.concatenate(parts)
        if self.task.layout.periods > HOURS:
            quantiles = np.where(
                _hourly_market(inputs)[..., None], _hour_means(quantiles), quantiles
            )
        point = quantiles[..., self._median]
        return Prediction(point, quantiles if self.options.quantile_weight else None)

    def state(self) -> Arrays:
        facts = [str(self._fitted_for), self._node_needs, self._edge_channels]
        weights = {name: value.numpy().copy() for name, value in self.network.state_dict().items()}
        return {"facts": text_to_array(json.dumps(facts))} | nest("weights", weights)

    def restore(self, state: Arrays) -> None:
        day, self._node_needs, self._edge_channels = json.loads(array_to_text(state["facts"]))
        self._fitted_for = pd.Timestamp(day)
        with torch.random.fork_rng():
            self.network = self.build(self.shape).eval()
        weights = unnest("weights", state)
        self.network.load_state_dict({name: torch.tensor(v) for name, v in weights.items()})

    @property
    def shape(self) -> Shape:
        layout = self.task.layout
        return Shape(
            zones=len(layout.zones),
            edge_index=torch.from_numpy(np.stack([layout.senders, layout.receivers])),
            node_channels=len(self._node_needs),
            edge_channels=self._edge_channels,
            hours=HOURS,
            periods=layout.periods,
            quantiles=len(self.task.quantiles),
            median=self._median,
        )

    @property
    def _median(self) -> int:
        return self.task.quantiles.index(0.5)

    def _remembered_tensors(self, history: History, context: FitContext) -> Arrays:
        """Only days that are new since the last fit are worked out. Seeds share the result."""
        memo = context.memo.setdefault((type(self), self.options.model_dump_json()), DayMemo())
        if not self._node_needs:
            self.tensors(history.inputs.take(slice(1)))  # tells this model its channels
        return history.inputs.through(memo, self.tensors)

    def _with_outages(self, batch: Batch) -> Batch:
        """Blank some zones' forecasts, and of those a few zones wholly, as a bad morning would."""
        share = self.options.missing_share
        if not share:
            return batch
        nodes = batch["nodes"]
        luck = torch.rand(*nodes.shape[:2], 1, 1, device=nodes.device)
        for needs, flag, hit in (
            ("forecasts", LACKS_FORECASTS, luck < share),
            ("prices", LACKS_PRICES, luck < share / 8),
        ):
            day, zone = torch.nonzero(hit[:, :, 0, 0], as_tuple=True)
            nodes[day, zone] *= nodes.new_tensor([own != needs for own in self._node_needs])
            nodes[day, zone, :, flag] = 1
        return batch


def _hourly_market(inputs: Inputs) -> np.ndarray:
    """[day, zone, 1]: true where none of the last days had prices that differ within an hour."""
    hourly = np.ones((len(inputs), len(inputs.layout.zones), 1), dtype=bool)
    for lag in (1, 2, 3):
        prices = inputs.read("price", lag).reshape(*hourly.shape[:2], HOURS, -1)
        hourly &= ~(np.ptp(prices, axis=-1) > 0).any(axis=-1, keepdims=True)
    return hourly


def _hour_means(values: np.ndarray) -> np.ndarray:
    by_hour = values.reshape(*values.shape[:2], HOURS, -1, values.shape[-1])
    return np.broadcast_to(by_hour.mean(axis=3, keepdims=True), by_hour.shape).reshape(values.shape)
