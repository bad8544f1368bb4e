"""What all networks do alike: read day graphs, draw training days, continue from the last fit."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
import torch
from pydantic import Field, NonNegativeFloat, PositiveFloat
from torch import Tensor, nn

from epfgraph.common.errors import RunError
from epfgraph.common.files import Arrays, array_to_text, nest, text_to_array, unnest
from epfgraph.data.information import History, Inputs
from epfgraph.features.graphs import (
    LACKS_FORECASTS,
    LACKS_PRICES,
    ChannelNames,
    channel_names,
    day_graphs,
    training_graphs,
)
from epfgraph.features.labels import price_labels, weights_by_zone
from epfgraph.features.outages import with_outages
from epfgraph.market.calendar import HOURS
from epfgraph.models.base import FitContext, Model, ModelOptions, Prediction, Task
from epfgraph.models.neural.losses import (
    POINT_LOSSES,
    BatteryLossOptions,
    LossName,
    battery_loss,
    pinball,
    weighted_mean,
)
from epfgraph.models.neural.schedule import ScheduleOptions, held_out_rows, plan_fit
from epfgraph.models.neural.shape import Batch, Shape

_DAYS_AT_ONCE = 32


class NetworkOptions(ModelOptions, ScheduleOptions):
    """The settings of every network, which `conf/model/shared/_network.yaml` explains."""

    dropout: float = Field(ge=0, lt=1)
    loss: LossName
    quantile_weight: NonNegativeFloat
    missing_share: float = Field(ge=0, lt=1)
    zone_weights: dict[str, NonNegativeFloat]
    battery: BatteryLossOptions
    anchor_step: float = Field(0.5, ge=0, le=1)
    equal_gaps: PositiveFloat | None


OptionsT = TypeVar("OptionsT", bound=NetworkOptions)


class NetworkModel(Model[OptionsT]):
    """A subclass gives `build`. It may extend `tensors`, `labels` and `objective`."""

    def __init__(self, options: OptionsT, task: Task) -> None:
        super().__init__(options, task)
        self.network: nn.Module
        self.features = task.features
        self._fitted_for: pd.Timestamp | None = None
        self.channels = ChannelNames()  # that the network was built for
        self._zone_weights = weights_by_zone(task.layout, options.zone_weights)

    @abstractmethod
    def build(self, shape: Shape) -> nn.Module:
        """A module from a batch to scaled prices [day, zone, period, quantile]."""

    def trained_apart(self) -> list[nn.Module]:
        """The parts of the network that each get a fit of their own."""
        return [self.network]

    @property
    def trains_side_by_side(self) -> bool:
        """True if there are several parts, and none draws random numbers while it trains."""
        return False

    @property
    def uses(self) -> frozenset[str]:
        return frozenset({"flows", "features", "seed"})

    @property
    def forecasts_median(self) -> bool:
        return self.options.loss != "squared"

    def channels_of(self, inputs: Inputs) -> ChannelNames:
        return channel_names(inputs, self.features)

    def tensors(self, inputs: Inputs, to_learn: bool = False) -> Arrays:
        """The network's inputs, with one row for each day: to forecast from, or to learn from."""
        if to_learn:
            return training_graphs(inputs, self.features)
        graphs = day_graphs(inputs, self.features)
        self.channels.check(graphs.channels)
        return graphs.arrays()

    def labels(self, history: History, tensors: Arrays) -> Arrays:
        """What only the objective may see, with one row for each day."""
        return price_labels(history, tensors, self._zone_weights)

    def for_training(self, data: Batch) -> Batch:
        """The days' tensors after any work that every step would otherwise repeat."""
        return data

    def schedule_options(self, days: int) -> ScheduleOptions:
        """The settings of a fit on so many days."""
        return self.options

    def objective(self, network: nn.Module, batch: Batch) -> Tensor:
        return self.price_loss(network(batch), batch)

    def price_loss(self, quantiles: Tensor, batch: Batch) -> Tensor:
        if quantiles.shape[2] > HOURS:
            # An hourly price says nothing about its quarters but their mean.
            by_hour = quantiles.unflatten(2, (HOURS, -1))
            means = by_hour.mean(dim=3, keepdim=True).expand_as(by_hour).flatten(2, 3)
            quantiles = torch.where(batch["is_hourly"][:, :, None, None], means, quantiles)
        error = -quantiles + batch["target"][..., None]  # in this order it keeps their layout
        miss = error[..., self._median]
        point = POINT_LOSSES[self.options.loss](miss)
        bands = pinball(error, error.new_tensor(self.task.quantiles)).mean(dim=-1)
        loss = weighted_mean(point + self.options.quantile_weight * bands, batch["weight"])
        loss = loss + self.gap_loss(miss, batch)
        return loss + self.profit_loss(quantiles[..., self._median], batch)

    def gap_loss(self, miss: Tensor, batch: Batch) -> Tensor | float:
        """On the price gaps between zones, from the scaled errors [day, zone, period]."""
        return 0.0

    def profit_loss(self, point: Tensor, batch: Batch) -> Tensor | float:
        if not self.options.battery.weight:
            return 0.0
        forecast, actual = (batch["level"] + batch["spread"] * v for v in (point, batch["target"]))
        return battery_loss(forecast, actual, batch["weight"], self.options.battery)

    def fit(self, history: History, context: FitContext) -> None:
        # Forecasting needs no Lightning.
        from epfgraph.models.neural.learner import Training
        from epfgraph.models.neural.training import train, train_side_by_side

        options, task = self.options, self.task
        history = with_outages(history, task.features.outage_share if options.missing_share else 0)
        previous = self._fitted_for if context.warm else None
        channels = self.channels_of(history.inputs)
        if previous is not None:
            self.channels.check(channels)
        self.channels = channels
        tensors = self.tensors(history.inputs, to_learn=True)
        labels = self.labels(history, tensors)
        data = {name: torch.from_numpy(values) for name, values in (tensors | labels).items()}
        data = self.for_training(data)
        new_days = None if previous is None else abs((history.cutoff - previous).days)
        to_learn = labels["weight"].max(axis=(1, 2)) > 0
        held_out = held_out_rows(to_learn & (history.inputs.cases == 0), options.validation_days)
        to_learn &= ~np.isin(history.ages, history.ages[held_out])
        rng = np.random.default_rng([task.seed, history.cutoff.toordinal()])
        place = Path(f"{options.name}-seed{task.seed}", f"{history.cutoff:%Y-%m-%d}")
        with torch.random.fork_rng():
            torch.manual_seed(int(rng.integers(2**31)))
            if previous is None:
                self.network = self.build(self.shape).eval()
            parts, trainings = self.trained_apart(), []
            planned = self.schedule_options(len(np.unique(history.ages[to_learn])))
            for number, part in enumerate(parts):
                schedule = plan_fit(planned, task.trainer, history.ages, to_learn, new_days, rng)
                generator = torch.Generator().manual_seed(int(rng.integers(2**31)))
                objective = partial(self.random_objective, generator)
                own = place / f"member{number}" if len(parts) > 1 else place
                trainings.append(
                    Training(part, objective, data, schedule, torch.tensor(held_out), own)
                )
            if self.trains_side_by_side:
                train_side_by_side(trainings, task.trainer, context.log)
            else:
                for training in trainings:
                    train(training, task.trainer, context.log)
        self._fitted_for = history.cutoff

    def batches(self, inputs: Inputs) -> Iterator[Batch]:
        """The network's inputs for a few days at a time, in order."""
        for start in range(0, len(inputs), _DAYS_AT_ONCE):
            tensors = self.tensors(inputs.take(slice(start, start + _DAYS_AT_ONCE)))
            yield {name: torch.from_numpy(values) for name, values in tensors.items()}

    def scaled_forecast(self, batch: Batch) -> Tensor:
        """The network's output. Its step away from an earlier auction's price is partly noise."""
        quantiles = self.network(batch)
        if "is_anchored" not in batch:
            return quantiles
        noise = (1 - self.options.anchor_step) * batch["is_anchored"]
        return quantiles - (noise * quantiles[..., self._median])[..., None]

    def predict(self, inputs: Inputs) -> Prediction:
        parts = []
        for batch in self.batches(inputs):
            with torch.inference_mode():
                scaled = self.scaled_forecast(batch).numpy()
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
        weights = {name: value.numpy().copy() for name, value in self.network.state_dict().items()}
        day = {"fitted_for": text_to_array(str(self._fitted_for))}
        return day | self.channels.state() | nest("weights", weights)

    def restore(self, state: Arrays) -> None:
        self._fitted_for = pd.Timestamp(array_to_text(state["fitted_for"]))
        self.channels = ChannelNames.from_state(state) or ChannelNames()
        with torch.random.fork_rng():
            self.network = self.build(self.shape).eval()
        weights = unnest("weights", state)
        try:
            self.network.load_state_dict({name: torch.tensor(v) for name, v in weights.items()})
        except RuntimeError as error:
            raise RunError(
                f"The stored weights do not fit the network, so its code has changed since it was "
                f"trained. Undo that, or train again. {str(error).splitlines()[1].strip()}"
            ) from None

    @property
    def shape(self) -> Shape:
        layout = self.task.layout
        return Shape(
            zone_names=layout.zones,
            edge_index=torch.from_numpy(np.stack([layout.senders, layout.receivers])),
            channels=self.channels,
            hours=HOURS,
            periods=layout.periods,
            levels=self.task.quantiles,
            equal_gaps=self.options.equal_gaps,
        )

    @property
    def _median(self) -> int:
        return self.task.quantiles.index(0.5)

    def random_objective(
        self, generator: torch.Generator, network: nn.Module, batch: Batch
    ) -> Tensor:
        """Training blanks some zones' forecasts, and a few zones wholly, as a bad morning would."""
        share = self.options.missing_share
        if not (share and network.training):
            return self.objective(network, batch)
        nodes = batch["nodes"]
        luck = torch.rand(*nodes.shape[:2], 1, 1, generator=generator).to(nodes.device)
        for needs, flag, hit in (
            ("forecasts", LACKS_FORECASTS, luck < share),
            ("prices", LACKS_PRICES, luck < share / 8),
        ):
            day, zone = torch.nonzero(hit[:, :, 0, 0], as_tuple=True)
            nodes[day, zone] *= nodes.new_tensor([own != needs for own in self.channels.needs])
            nodes[day, zone, :, flag] = 1
        return self.objective(network, batch)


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
