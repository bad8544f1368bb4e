"""What all networks do alike: read day graphs, draw training days, continue from the last fit."""

import json
from abc import abstractmethod
from typing import TypeVar

import numpy as np
import pandas as pd
import torch
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt
from torch import Tensor, nn

from epfgraph.common.files import Arrays, array_to_text, nest, text_to_array, unnest
from epfgraph.data.derived import or_else
from epfgraph.data.information import History, Inputs
from epfgraph.features.graphs import LACKS_FORECASTS, LACKS_PRICES, day_graphs
from epfgraph.market.calendar import DAY, HOURS
from epfgraph.market.zones import resolve_zone
from epfgraph.models.base import FitContext, Model, ModelOptions, Prediction, Task
from epfgraph.models.nn.battery_loss import BatteryLossOptions, battery_loss
from epfgraph.models.nn.losses import POINT_LOSSES, LossName, pinball, weighted_mean
from epfgraph.models.nn.schedule import Schedule
from epfgraph.models.nn.shape import Batch, Shape

_LAG_DAYS = 7  # the first days of a history lack their lags
_LEAST_STEPS = 20
_DAYS_AT_ONCE = 32


class NetworkOptions(ModelOptions):
    epochs: PositiveFloat
    steps: PositiveInt | None
    batch_days: PositiveInt
    learning_rate: PositiveFloat
    weight_decay: NonNegativeFloat
    dropout: float = Field(ge=0, lt=1)
    half_life_days: PositiveFloat | None
    warm_share: float = Field(gt=0, le=1)
    warm_rate: float = Field(gt=0, le=1)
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
        from epfgraph.models.nn.training import train  # forecasting needs no Lightning

        tensors = self._remembered_tensors(history, context)
        data = tensors | self.labels(history, tensors)
        previous = self._fitted_for if context.warm else None
        seed = np.random.SeedSequence([self.task.seed, history.cutoff.toordinal()])
        schedule = self._schedule(history, data["weight"], previous, np.random.default_rng(seed))
        with torch.random.fork_rng():
            torch.manual_seed(int(seed.generate_state(1)[0]))
            if previous is None:
                self.network = self.build(self.shape)
            train(
                self.network,
                lambda network, batch: self.objective(network, self._with_outages(batch)),
                {name: torch.from_numpy(values) for name, values in data.items()},
                schedule,
                self.task.trainer,
                context.log,
            )
        self._fitted_for = history.cutoff

    def predict(self, inputs: Inputs) -> Prediction:
        parts = []
        for start in range(0, len(inputs), _DAYS_AT_ONCE):
            tensors = self.tensors(inputs.take(slice(start, start + _DAYS_AT_ONCE)))
            with torch.inference_mode():
                scaled = self.network({k: torch.from_numpy(v) for k, v in tensors.items()}).numpy()
            parts.append(tensors["level"][..., None] + tensors["spread"][..., None] * scaled)
        quantiles = np.concatenate(parts)
        point = quantiles[..., self._median]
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
        """Only the days that are new since the last fit are worked out."""
        days, old = context.memo.get(self, (history.days[:0], {}))
        rows = days.get_indexer(history.days)
        kept, new = rows[rows >= 0], history.inputs.take(rows < 0)
        if len(new) and len(kept) and new.days[0] > days[kept[-1]]:
            fresh = self.tensors(new)
            window = slice(kept[0], kept[-1] + 1) if kept[-1] - kept[0] < len(kept) else kept
            tensors = {name: np.concatenate([old[name][window], fresh[name]]) for name in fresh}
        else:
            tensors = self.tensors(history.inputs)
        context.memo[self] = (history.days, tensors)
        return tensors

    def _schedule(
        self,
        history: History,
        weight: np.ndarray,
        previous: pd.Timestamp | None,
        rng: np.random.Generator,
    ) -> Schedule:
        options = self.options
        age = ((history.cutoff - history.days) // DAY).to_numpy()
        chance = weight.any(axis=(1, 2)).astype(float)
        chance[:_LAG_DAYS] *= 0.1
        chance = chance if chance.any() else np.ones(len(age))
        steps = options.steps or options.epochs * np.count_nonzero(chance) / options.batch_days
        if options.half_life_days:
            chance *= 0.5 ** (age / options.half_life_days) + 0.05
        rate = options.learning_rate
        if previous is not None:
            months = abs((history.cutoff - previous).days) / 30
            steps = max(steps * min(options.warm_share * months, 1), min(steps, _LEAST_STEPS))
            rate *= options.warm_rate
        # Evenly spaced draws give each day its share of the batches with less luck than dice.
        count = max(round(steps), 1) * options.batch_days
        points = (np.arange(count) + rng.random()) / count * chance.sum()
        draws = rng.permutation(np.searchsorted(np.cumsum(chance), points).clip(max=len(age) - 1))
        return Schedule(
            torch.from_numpy(draws).view(-1, options.batch_days), rate, options.weight_decay
        )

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
