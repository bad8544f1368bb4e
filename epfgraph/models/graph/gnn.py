"""The default model: the mean of a few graph networks."""

import math
from dataclasses import replace

import numpy as np
import torch
from pydantic import PositiveInt
from torch import Tensor, nn

from epfgraph.common.files import Arrays, nest
from epfgraph.data.information import History, Inputs
from epfgraph.data.quantities import hour_means
from epfgraph.features.graphs import HourlyFeatures, channels_by_lead
from epfgraph.features.quarter_terms import distances, is_split, quarter_terms
from epfgraph.market.calendar import HOURS
from epfgraph.models.base import FitContext, Task
from epfgraph.models.graph import quarter_hours
from epfgraph.models.graph.encoder import block_means
from epfgraph.models.graph.graph_model import GraphModel
from epfgraph.models.graph.network import GraphNetwork
from epfgraph.models.graph.options import GraphOptions
from epfgraph.models.neural.schedule import ScheduleOptions
from epfgraph.models.neural.shape import Batch, Shape

_BY_LEAD, _QUARTERS = "by_lead", "quarter_weights"
_LABELS = ("target", "weight", "is_hourly")


class GnnOptions(GraphOptions):
    """The settings of `model=gnn`, which `conf/model/gnn.yaml` explains."""

    members: PositiveInt
    quarter_regression: bool
    later_steps: PositiveInt | None


class DeepEnsemble(nn.ModuleList):
    """The mean of networks that are trained apart, each from its own random start."""

    def forward(self, batch: Batch) -> Tensor:
        return torch.stack([member(batch) for member in self]).mean(dim=0)


class Gnn(GraphModel[GnnOptions]):
    """`model=gnn`: `members` graph networks, which forecast all zones at once.

    By quarter-hour they forecast the hours, and `quarter_hours` splits these. For days 2 to 7, each
    step of training draws a lead for each of its mornings.
    """

    options_type = GnnOptions
    later_days = "together"

    def __init__(self, options: GnnOptions, task: Task) -> None:
        super().__init__(options, task)
        self.splits_hours = options.quarter_regression and task.layout.periods > HOURS
        self.draws_leads = options.later_steps is not None and task.days_ahead != (1,)
        self.quarter_weights = quarter_hours.first_guess(len(task.layout.zones))
        if self.splits_hours:
            self.features = HourlyFeatures(**dict(task.features))

    def build(self, shape: Shape) -> DeepEnsemble:
        shape = replace(shape, periods=HOURS) if self.splits_hours else shape
        return DeepEnsemble(GraphNetwork(shape, self.options) for _ in range(self.options.members))

    def tensors(self, inputs: Inputs, to_learn: bool = False) -> Arrays:
        tensors = super().tensors(inputs, to_learn)
        if to_learn or not self.splits_hours:
            return tensors
        return tensors | {
            "quarter_terms": quarter_terms(inputs, tensors["level"], tensors["spread"])
        }

    def labels(self, history: History, tensors: Arrays) -> Arrays:
        labels, leads = self._own_labels(history, tensors), self.task.days_ahead
        if not self.draws_leads:
            return labels
        by_lead = [
            self._own_labels(History(history.inputs.aimed(ahead), history.cutoff), tensors)
            for ahead in leads
        ]
        stacked = {name: np.stack([own[name] for own in by_lead], axis=1) for name in _LABELS}
        stacked["nodes"] = channels_by_lead(history.inputs, self.features, leads)
        return labels | nest(_BY_LEAD, stacked)

    def for_training(self, data: Batch) -> Batch:
        edges = block_means(data["edges"], HOURS // self.options.block_hours)
        return self._for_network(data) | {"edges": edges}

    def schedule_options(self, days: int) -> ScheduleOptions:
        """Later days are mostly noise, so they learn from fewer and larger batches."""
        options = self.options
        if not (self.draws_leads and options.later_steps):
            return options
        steps = min(options.later_steps, math.ceil(options.epochs * days / options.batch_days))
        changes = {"steps": options.steps or steps, "batch_days": 2 * options.batch_days}
        return options.model_copy(update=changes)

    def random_objective(
        self, generator: torch.Generator, network: nn.Module, batch: Batch
    ) -> Tensor:
        if self.draws_leads and network.training:
            days = torch.arange(len(batch["nodes"]))
            leads = torch.randint(len(self.task.days_ahead), days.shape, generator=generator)
            channels = batch[f"{_BY_LEAD}/nodes"][days, leads]
            batch["nodes"][..., -channels.shape[-1] :] = channels
            batch = batch | {name: batch[f"{_BY_LEAD}/{name}"][days, leads] for name in _LABELS}
        return super().random_objective(generator, network, batch)

    def trained_apart(self) -> list[nn.Module]:
        return list(self.network.children())

    @property
    def trains_side_by_side(self) -> bool:
        return self.options.members > 1 and not self.options.dropout

    def fit(self, history: History, context: FitContext) -> None:
        super().fit(history, context)
        if self.splits_hours:
            self._fit_quarters(history.last(quarter_hours.FIT_DAYS))

    def scaled_forecast(self, batch: Batch) -> Tensor:
        hourly = super().scaled_forecast(self._for_network(batch))
        if not self.splits_hours:
            return hourly
        terms = quarter_hours.terms(hourly[..., self._median], batch)
        distance = (terms * torch.from_numpy(self.quarter_weights)[:, None]).sum(dim=-1)
        shift = (distance - distances(batch["level"])) / batch["spread"]
        return hourly.repeat_interleave(shift.shape[-1] // HOURS, dim=2) + shift[..., None]

    def state(self) -> Arrays:
        return super().state() | ({_QUARTERS: self.quarter_weights} if self.splits_hours else {})

    def restore(self, state: Arrays) -> None:
        super().restore(state)
        self.quarter_weights = state.get(_QUARTERS, self.quarter_weights).copy()

    def _for_network(self, batch: Batch) -> Batch:
        return batch | {"level": hour_means(batch["level"])} if self.splits_hours else batch

    def _own_labels(self, history: History, tensors: Arrays) -> Arrays:
        labels = super().labels(history, tensors)
        if not self.splits_hours:
            return labels
        is_whole = hour_means((labels["weight"] > 0).astype(np.float32)) == 1
        weight = hour_means(labels["weight"]) * is_whole
        return labels | {"target": hour_means(labels["target"]), "weight": weight}

    def _fit_quarters(self, history: History) -> None:
        prices = history.targets()
        days = np.flatnonzero(is_split(prices).any(axis=(1, 2)))
        self.quarter_weights = quarter_hours.first_guess(len(self.task.layout.zones))
        terms = []
        for batch in self.batches(history.inputs.take(days)):
            with torch.inference_mode():
                hourly = super().scaled_forecast(self._for_network(batch))[..., self._median]
                terms.append(quarter_hours.terms(hourly, batch).numpy())
        if terms:
            self.quarter_weights = quarter_hours.fitted_weights(np.concatenate(terms), prices[days])


MODEL = Gnn
