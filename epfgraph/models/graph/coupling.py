"""Pulling neighbours' forecasts together, as market coupling pulls their prices.

Each zone's forecast in EUR becomes a weighted mean of its own and its neighbours'. The weights
are learnt, and fall with the gap between two forecasts: zones that are nearly level end up
level, and zones far apart stay apart, as across a full border.
"""

import torch
from torch import Tensor, nn

from epfgraph.models.neural.shape import Batch, Shape, zero_linear

_LEAST_LOGIT, _MOST_LOGIT = -25.0, 3.0  # the least keeps clear of slow, denormal numbers


class Coupling(nn.Module):
    edge_index: Tensor

    def __init__(self, shape: Shape, token_width: int, edge_width: int, rounds: int) -> None:
        super().__init__()
        self.rounds = rounds
        self.register_buffer("edge_index", shape.edge_index, persistent=False)
        self.from_edges = zero_linear(edge_width, 1)
        self.from_zones = zero_linear(token_width, 2)

    def forward(self, scaled: Tensor, tokens: Tensor, edges: Tensor, batch: Batch) -> Tensor:
        """The shift of `scaled` [day, zone, period]; `edges` is [edge, day, block, width]."""
        senders, receivers = self.edge_index
        level, spread = (batch[name].transpose(0, 1) for name in ("level", "spread"))
        own = (level + spread * scaled.transpose(0, 1)).contiguous()

        def by_period(values: Tensor) -> Tensor:
            values, repeats = values.to(own.dtype), own.shape[-1] // values.shape[-1]
            return values if repeats == 1 else values.repeat_interleave(repeats, -1)

        ends = self.from_zones(tokens.transpose(0, 1)).movedim(-1, 0).contiguous()
        pulls, yields = map(by_period, ends)
        logits = by_period(self.from_edges(edges).squeeze(-1) - 2)
        logits = logits + pulls.index_select(0, senders) + yields.index_select(0, receivers)
        gap = own.index_select(0, senders) - own.index_select(0, receivers)
        logits = logits - gap.abs() * (2 / spread).index_select(0, receivers)
        weight = logits.clamp(_LEAST_LOGIT, _MOST_LOGIT).exp() * batch["edge_is_open"].T[:, :, None]
        total = torch.ones_like(own).index_add(0, receivers, weight)
        price, kept, weight = own, own / total, weight / total.index_select(0, receivers)
        for _ in range(self.rounds):
            price = kept.index_add(0, receivers, weight * price.index_select(0, senders))
        return ((price - own) / spread).transpose(0, 1)
