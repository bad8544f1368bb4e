"""The settings of the graph network, which `gnn` and `coupled` share."""

from collections.abc import Callable
from typing import Literal, Self

from pydantic import NonNegativeInt, PositiveInt, model_validator
from torch import Tensor
from torch.nn import functional

from epfgraph.models.graph.graph_model import GraphModelOptions

ACTIVATIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "silu": functional.silu,
    "relu": functional.relu,
}


class GraphOptions(GraphModelOptions):
    block_hours: Literal[1, 2, 3, 4, 6, 8, 12, 24]
    coupling_rounds: NonNegativeInt
    width: PositiveInt
    layers: PositiveInt
    heads: PositiveInt
    hubs: NonNegativeInt
    message_passing: bool
    # These defaults are those of runs that were stored without the settings.
    activation: Literal["silu", "relu"] = "silu"
    day_width: NonNegativeInt = 0
    hour_width: PositiveInt = 24
    zone_gains: bool = False
    reference_prices: bool = False
    zero_plateau: bool = False

    @model_validator(mode="after")
    def _heads_share_the_width(self) -> Self:
        if self.width % (2 * self.heads):
            raise ValueError(f"width must be a multiple of twice the heads, {2 * self.heads}")
        return self
