"""The graph network that predicts each zone's supply curve and clears all zones together."""

from functools import cached_property

import numpy as np
import torch
from pydantic import NonNegativeFloat
from torch import Tensor

from epfgraph.common.files import Arrays
from epfgraph.data.derived import capacities, observed_flows, or_else
from epfgraph.data.exchange import Borders
from epfgraph.data.information import History, Inputs
from epfgraph.features.channels import Sources
from epfgraph.models.base import Extra
from epfgraph.models.clearing.blend import BlendModel, BlendOptions, head_prices
from epfgraph.models.clearing.blend_net import Heads
from epfgraph.models.clearing.coupled_net import KNOTS, CoupledMarket, CoupledNetwork
from epfgraph.models.graph.gnn import GraphModel, GraphOptions, graph_network
from epfgraph.models.neural.losses import weighted_mean
from epfgraph.models.neural.shape import Batch, Shape

_CENT = 0.01  # a wider price gap opens only across a border that is full


class CoupledOptions(GraphOptions, BlendOptions):
    learn_capacities: bool
    flow_weight: NonNegativeFloat


class Coupled(GraphModel[CoupledOptions], BlendModel[CoupledOptions]):
    options_type = CoupledOptions

    def build(self, shape: Shape) -> CoupledNetwork:
        graph = graph_network(shape, self.options)
        return CoupledNetwork(shape, graph, self._borders, self.options.cleared_share)

    def tensors(self, inputs: Inputs) -> Arrays:
        capacity, published = capacities(inputs)
        flows = np.zeros_like(capacity) if inputs.flows is None else inputs.flows
        known = inputs.read("price", 0)
        market = {
            "size": Sources(inputs).size,
            "known_price": or_else(known, 0),
            "capacity": capacity,
            "net_flow": flows - flows[:, inputs.layout.opposites],
        }
        return (
            super().tensors(inputs)
            | {name: values.astype(np.float32) for name, values in market.items()}
            | {
                "is_known": ~np.isnan(known),
                "is_fixed": published | (not self.options.learn_capacities),
            }
        )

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
        flow, capacity = (
            borders.directed(market.flow.numpy()),
            borders.directed(market.upper.numpy()),
        )
        capacity += borders.directed(market.lower.numpy())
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
