"""What `dnn`, `cnn` and `lstm` share: which zones of the day graph they read and forecast."""

from abc import abstractmethod
from typing import Literal, TypeVar

import numpy as np
import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn

from epfgraph.common.files import Arrays
from epfgraph.data.information import History
from epfgraph.features.components import principal_map
from epfgraph.market.zones import resolve_zone
from epfgraph.models.base import FitContext, Task
from epfgraph.models.baselines.baseline_net import FixedMap, Pooled, Separate, SeriesNetwork
from epfgraph.models.baselines.body import BodySize, projection
from epfgraph.models.neural.network import NetworkModel, NetworkOptions
from epfgraph.models.neural.shape import Shape, with_incoming_edges

_PCA_DAYS = 200  # spread over the history; their tokens are plenty for a few dozen channels


class BaselineOptions(NetworkOptions):
    inputs: Literal["own", "neighbours", "all"] | list[str]
    markets: Literal["pooled", "single", "multi"]
    projection: PositiveInt | None
    pca: float | None = Field(gt=0, lt=1)
    skip: bool


OptionsT = TypeVar("OptionsT", bound=BaselineOptions)


class Baseline(NetworkModel[OptionsT]):
    """A subclass gives `body`."""

    def __init__(self, options: OptionsT, task: Task) -> None:
        super().__init__(options, task)
        self._components: np.ndarray | None = None
        targets = task.positions
        # The zones that each network reads, and those that it forecasts.
        self._groups = [(self._read_for([zone]), [zone]) for zone in targets]
        if options.markets == "multi":
            self._groups = [(self._read_for(targets),) * 2]
        self._forecast = [zone for _, zones in self._groups for zone in zones]

    @abstractmethod
    def body(self, size: BodySize) -> nn.Module: ...

    def build(self, shape: Shape) -> SeriesNetwork:
        project: nn.Module
        if self._components is not None:
            project, width = FixedMap(torch.tensor(self._components)), self._components.shape[1]
        else:
            channels = shape.node_channels + shape.edge_channels
            project, width = projection(channels, self.options.projection)
        core = (
            Pooled(shape, width, self._views(), self.body)
            if self.options.markets == "pooled"
            else Separate(shape, width, self._groups, self.body)
        )
        return SeriesNetwork(shape, project, core, self._forecast, self.options.skip)

    def labels(self, history: History, tensors: Arrays) -> Arrays:
        labels = super().labels(history, tensors)
        is_forecast = np.isin(range(len(self.task.layout.zones)), self._forecast)
        return labels | {"weight": labels["weight"] * is_forecast[:, None]}

    def fit(self, history: History, context: FitContext) -> None:
        # Weights that are trained further keep the components that they know.
        if self.options.pca and (self._components is None or not context.warm):
            sample = history.inputs.take(slice(None, None, -(-len(history) // _PCA_DAYS)))
            batch = {name: torch.from_numpy(v) for name, v in self.tensors(sample).items()}
            read = sorted({zone for zones, _ in self._groups for zone in zones})
            tokens = with_incoming_edges(batch, self.shape)[:, read].flatten(0, 2)
            self._components = principal_map(tokens.numpy(), self.options.pca)
        super().fit(history, context)

    def state(self) -> Arrays:
        components = {} if self._components is None else {"components": self._components}
        return super().state() | components

    def restore(self, state: Arrays) -> None:
        self._components = state.get("components")
        super().restore(state)

    def _read_for(self, targets: list[int]) -> list[int]:
        return list(dict.fromkeys([*targets, *self._further_zones(targets)]))

    def _further_zones(self, targets: list[int]) -> list[int]:
        layout, inputs = self.task.layout, self.options.inputs
        if isinstance(inputs, list):
            return [layout.zones.index(resolve_zone(zone, layout.zones)) for zone in inputs]
        neighbours = sorted(set(layout.receivers[np.isin(layout.senders, targets)].tolist()))
        return {"own": [], "neighbours": neighbours, "all": [*range(len(layout.zones))]}[inputs]

    def _views(self) -> Tensor:
        """Shared weights need the same slots for every zone, so neighbours enter as their mean."""
        single = torch.eye(len(self.task.layout.zones))
        views = []
        for zone in self._forecast:
            further = single[self._further_zones([zone])]
            if self.options.inputs == "neighbours":
                further = further.sum(dim=0, keepdim=True) / max(len(further), 1)
            views.append(torch.cat([single[[zone]], further]))
        return torch.stack(views)
