"""The graph network that predicts each zone's supply curve and clears all zones together.

The curves start from the direct forecast. Each passes through that price at the net export which
the forecast itself suggests: the estimated flows, pushed to the limit wherever the price gap is
wide. So clearing leaves a wide gap as it is and closes a narrow one, and the network learns where
the one ends and the other begins.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from pydantic import NonNegativeFloat
from torch import Tensor, nn
from torch.nn import functional

from epfgraph.common.files import Arrays
from epfgraph.data.exchange import Borders
from epfgraph.data.information import History, Inputs
from epfgraph.data.quantities import capacities, observed_flows, or_else
from epfgraph.features.channels import Sources
from epfgraph.models.base import Extra
from epfgraph.models.clearing.blend import (
    BlendModel,
    BlendNetwork,
    BlendOptions,
    Heads,
    head_prices,
)
from epfgraph.models.clearing.coupled_clearing import clear_coupled
from epfgraph.models.graph.graph_model import GraphModel
from epfgraph.models.graph.layers import Graphs
from epfgraph.models.graph.network import GraphNetwork
from epfgraph.models.graph.options import GraphOptions
from epfgraph.models.neural.losses import weighted_mean
from epfgraph.models.neural.shape import FAST, SLOW, Batch, Embedding, Shape, zero_linear

# The ends of each curve's ramps, in the zone's price spreads from its middle.
KNOTS = (-2.5, -0.5, 0.5, 2.5)
COUPLING_EUR = 0.002  # prices differ by no more than this across a border that is not full

_SOFT_COUPLING_EUR = 0.2  # the same in training, where it halves the solver's time
_EDGE_WIDTH = 16
_RAMP_SLOPE, _OUTER_SLOPE = 0.25, 0.05  # at first, in zone sizes for each price spread
_WIDE_GAP = 0.1  # at first, in price spreads
_PINNED = 1e4  # how much more a zone whose price is known gives way
_CENT = 0.01  # a wider price gap opens only across a border that is full


class CoupledOptions(GraphOptions, BlendOptions):
    """The settings of `model=coupled`, which `conf/model/coupled.yaml` explains."""

    learn_capacities: bool
    flow_weight: NonNegativeFloat


class CoupledMarket(NamedTuple):
    """In EUR/MWh and MW, as [day, period, zone or border, ...]."""

    price: Tensor
    flow: Tensor
    lower: Tensor
    upper: Tensor
    knots: Tensor  # [..., zone, knot]: points of the curve of net export against price
    exports: Tensor
    outer_slope: Tensor  # of the curve beyond them


class CoupledNetwork(BlendNetwork[CoupledMarket]):
    """Also reads `size`, `known_price`, `is_known`, `capacity`, `is_fixed` and `net_flow`."""

    forward_edges: Tensor
    backward_edges: Tensor
    tails: Tensor
    tips: Tensor

    def __init__(
        self, shape: Shape, graph: GraphNetwork, borders: Borders, cleared_share: float
    ) -> None:
        super().__init__(shape, cleared_share)
        self.graph, self.grid = graph, borders.network
        indices = {
            "forward_edges": borders.forward,
            "backward_edges": borders.backward,
            "tails": borders.network.tails,
            "tips": borders.network.heads,
        }
        for name, values in indices.items():
            self.register_buffer(name, torch.tensor(values), persistent=False)
        per_hour, edge_names = shape.periods // shape.hours, shape.edge_names
        self.curve = zero_linear(graph.token_width, per_hour * len(KNOTS))
        self.ends = nn.Linear(graph.token_width, 2 * _EDGE_WIDTH)
        self.edge = nn.Linear(2 * shape.edge_channels + 1, _EDGE_WIDTH)
        self.border = zero_linear(_EDGE_WIDTH, per_hour * 4)
        self.border_bias = Embedding([edge_names[edge] for edge in borders.forward], 4, gain=FAST)

    def heads(self, batch: Batch) -> Heads[CoupledMarket]:
        graphs = Graphs.of(batch)
        tokens = self.graph.encoder(graphs)
        direct, bands = self.split(self.graph.read_out(tokens, graphs).transpose(0, 1))
        tokens = tokens.transpose(0, 1)
        curves, borders = self._by_period(self.curve(tokens)), self._border_outputs(tokens, batch)
        with torch.autocast(tokens.device.type, enabled=False):
            market = self._clear(direct, curves, borders, batch)
        cleared = (market.price.transpose(1, 2) - batch["level"]) / batch["spread"]
        return Heads(direct, cleared, bands, market)

    def _by_period(self, by_hour: Tensor) -> Tensor:
        """[day, zone or border, hour, output] to [day, period, zone or border, output]."""
        per_hour = self.shape.periods // self.shape.hours
        split = by_hour.float().unflatten(-1, (per_hour, by_hour.shape[-1] // per_hour))
        return split.flatten(2, 3).transpose(1, 2)

    def _border_outputs(self, tokens: Tensor, batch: Batch) -> Tensor:
        as_tail, as_tip = self.ends(tokens).chunk(2, dim=-1)
        hidden = as_tail.index_select(1, self.tails) + as_tip.index_select(1, self.tips)
        both_ways = [
            batch["edges"][:, edges] for edges in (self.forward_edges, self.backward_edges)
        ]
        # The constant keeps the layer well defined where edges have no channels.
        hidden = hidden + self.edge(functional.pad(torch.cat(both_ways, dim=-1), (0, 1), value=1))
        return self._by_period(self.border(functional.silu(hidden))) + self.border_bias()

    def _clear(
        self, direct: Tensor, curves: Tensor, borders: Tensor, batch: Batch
    ) -> CoupledMarket:
        level, spread, size, known = (
            batch[name].transpose(1, 2) for name in ("level", "spread", "size", "known_price")
        )
        is_known = batch["is_known"].transpose(1, 2)
        middle = level + spread * (direct.transpose(1, 2) + SLOW * curves[..., 0])
        middle = torch.where(is_known, known, middle)
        lower, upper, reach = self._limits(borders, batch)

        gap = middle[..., self.tips] - middle[..., self.tails]
        if self.training:  # the gap only picks a starting point, and must not be bent to fit flows
            gap = gap.detach()
        wide = _WIDE_GAP * torch.minimum(spread[..., self.tips], spread[..., self.tails])
        push = torch.tanh(gap / (wide * borders[..., 2].clamp(-6, 4).exp()))
        estimate = batch["net_flow"][:, self.forward_edges].transpose(1, 2)
        usual = (estimate + 0.1 * reach * borders[..., 3]).clamp(lower, upper)
        flow = usual + push.abs() * (torch.where(push > 0, upper, lower) - usual)
        export = torch.zeros_like(middle).index_add(2, self.tails, flow)
        export = export.index_add(2, self.tips, -flow)

        steps = middle.new_tensor(KNOTS)
        knots = middle[..., None] + spread[..., None] * steps
        volume = (
            _RAMP_SLOPE * size[..., None] * steps.diff() * (2 * (curves[..., 1:] / 2).tanh()).exp()
        )
        slope = _OUTER_SLOPE * size / spread * torch.where(is_known, _PINNED, 1)
        rise = functional.pad(volume.cumsum(dim=-1), (1, 0))
        first = export - (rise[..., 1] + rise[..., 2]) / 2
        # In double precision, or the large terms of a pinned zone would not cancel. Not every
        # GPU has it, and the solver runs on the CPU anyway.
        base = first.cpu().double() - slope.cpu().double() * middle.cpu()
        widths = (spread[..., None] * steps.diff()).expand_as(volume)
        supply = (base, slope, knots[..., :-1], widths, volume)
        limits = (lower, upper, reach / (_SOFT_COUPLING_EUR if self.training else COUPLING_EUR))
        price, flow = clear_coupled(self.grid, supply, limits, middle)
        exports = first[..., None] + rise + (slope * spread)[..., None] * steps
        return CoupledMarket(price, flow, lower, upper, knots, exports, slope)

    def _limits(self, borders: Tensor, batch: Batch) -> tuple[Tensor, Tensor, Tensor]:
        """The effective lower and upper flow, and the sum of the given capacities, at least 1."""
        limits, reach = [], borders.new_zeros(())
        for output, edges in enumerate((self.backward_edges, self.forward_edges)):
            given, is_fixed = (
                batch[name][:, edges].transpose(1, 2) for name in ("capacity", "is_fixed")
            )
            limits.append(given * torch.where(is_fixed, 1, torch.sigmoid(borders[..., output] + 1)))
            reach = reach + given
        return -limits[0], limits[1], reach.clamp(min=1)


class Coupled(GraphModel[CoupledOptions], BlendModel[CoupledOptions]):
    """`model=coupled`: a blend of the graph network's prices and those that its curves clear at."""

    options_type = CoupledOptions

    def build(self, shape: Shape) -> CoupledNetwork:
        graph = GraphNetwork(shape, self.options)
        return CoupledNetwork(shape, graph, self._borders, self.options.cleared_share)

    def tensors(self, inputs: Inputs, to_learn: bool = False) -> Arrays:
        capacity, published = capacities(inputs)
        flows = np.zeros_like(capacity) if inputs.flows is None else inputs.flows
        known = inputs.read("price", 0)
        market = {
            "size": Sources(inputs, self.task.features.revision).size,
            "known_price": or_else(known, 0),
            "capacity": capacity,
            "net_flow": flows - flows[:, inputs.layout.opposites],
        }
        market = {name: values.astype(np.float32) for name, values in market.items()}
        is_fixed = published | (not self.options.learn_capacities)
        flags = {"is_known": ~np.isnan(known), "is_fixed": is_fixed}
        return super().tensors(inputs, to_learn) | market | flags

    def labels(self, history: History, tensors: Arrays) -> Arrays:
        observed, borders = observed_flows(history), self._borders
        net = (observed[:, borders.forward] - observed[:, borders.backward]).swapaxes(1, 2)
        lower, upper = borders.bounds(tensors["capacity"])
        return super().labels(history, tensors) | {
            "observed_flow": or_else(net, 0),
            "flow_is_observed": ~np.isnan(net) & (upper > lower),
            "flow_range": np.maximum(upper - lower, 1),
        }

    def market_loss(self, heads: Heads[CoupledMarket], batch: Batch) -> Tensor:
        error = (heads.market.flow - batch["observed_flow"]).abs() / batch["flow_range"]
        return self.options.flow_weight * weighted_mean(error, batch["flow_is_observed"].float())

    def describe(self, heads: Heads[CoupledMarket], batch: Batch) -> dict[str, Extra]:
        market, borders = heads.market, self._borders
        flow = borders.directed(market.flow.numpy())
        capacity = borders.directed(market.upper.numpy()) + borders.directed(market.lower.numpy())
        zones = head_prices(heads, batch)
        zones["direct"] = np.where(batch["is_known"].numpy(), np.nan, zones["direct"])
        layout = self.task.layout
        gap = zones["cleared"][:, layout.receivers] - zones["cleared"][:, layout.senders]
        zones["net_export"] = layout.sum_by_sender(flow - flow[:, layout.opposites])
        by_zone: dict[str, Tensor] = {"outer_slope": market.outer_slope.expand_as(market.price)}
        for knot in range(len(KNOTS)):
            by_zone[f"price_{knot}"] = market.knots[..., knot]
            by_zone[f"export_{knot}"] = market.exports[..., knot]
        zones |= {name: torch.transpose(values, 1, 2).numpy() for name, values in by_zone.items()}
        edges = {
            "flow": flow,
            "capacity": batch["capacity"].numpy(),
            "effective_capacity": capacity,
            "price_gap": gap,
            "congested": ((gap > _CENT) & (batch["capacity"].numpy() > 0)).astype(np.float32),
        }
        return {"curves": Extra("zone", zones), "borders": Extra("edge", edges)}

    @cached_property
    def _borders(self) -> Borders:
        return Borders(self.task.layout)


MODEL = Coupled
