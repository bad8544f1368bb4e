"""Losses on scaled prices. A missing target carries no weight."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
import torch
from pydantic import Field, NonNegativeFloat, PositiveFloat
from torch import Tensor
from torch.nn import functional

from epfgraph.market.battery import Battery
from epfgraph.market.calendar import HOURS
from epfgraph.market.network import build_network
from epfgraph.models.clearing.coupled_clearing import clear_coupled
from epfgraph.settings.options import Options

_HALVINGS = 8  # of the range in which the price of the cycle limit lies
_HOLDING_SHARE = 0.1  # of the smoothing: what a full store costs over a day, to break ties
_LEEWAY = 1e-4  # of the cycle limit, which a schedule often meets exactly

LossName = Literal["absolute", "squared", "log_cosh"]

POINT_LOSSES: dict[LossName, Callable[[Tensor], Tensor]] = {
    "absolute": torch.abs,
    "squared": torch.square,
    "log_cosh": lambda error: error + functional.softplus(-2 * error) - math.log(2),
}


def weighted_mean(values: Tensor, weight: Tensor) -> Tensor:
    return (values * weight).sum() / weight.sum().clamp(min=1e-6)


def pinball(error: Tensor, levels: Tensor) -> Tensor:
    """Twice the pinball loss of `target − quantile`, so that the median's is the absolute error."""
    return error.abs() + (2 * levels - 1) * error


class BatteryLossOptions(Options):
    """The battery of the loss, and how much its profit weighs."""

    weight: NonNegativeFloat
    smoothing_eur: PositiveFloat
    power_mw: PositiveFloat
    energy_mwh: PositiveFloat
    efficiency: float = Field(gt=0, le=1)
    cycles: PositiveFloat


def battery_loss(
    forecast: Tensor, actual: Tensor, weight: Tensor, options: BatteryLossOptions
) -> Tensor:
    """`options.weight` times one less the profit, as a share of moving a full store from each
    day's lowest to its highest price.

    All tensors are [..., period] of whole days; prices are in EUR/MWh. A day with a period that has
    no weight does not count.
    """
    weight = weight.amin(dim=-1)
    counts = weight > 0
    if not counts.any():
        return forecast.new_zeros(())
    forecast, actual, weight = forecast[counts], actual[counts], weight[counts]
    battery = Battery(options.power_mw, options.energy_mwh, options.efficiency, options.cycles)
    sold = smooth_schedule(forecast, battery, options.smoothing_eur)
    profit = (sold * actual).mean(dim=-1) * HOURS
    reach = battery.energy_mwh * (actual.amax(dim=-1) - actual.amin(dim=-1) + options.smoothing_eur)
    return options.weight * (1 - (weight * profit).sum() / (weight * reach).sum())


def smooth_schedule(prices: Tensor, battery: Battery, smoothing: float) -> Tensor:
    """[day, period] MW sold, or bought where negative, as a continuous function of the prices.

    The battery trades at full power only where its margin is `smoothing` EUR/MWh or more. As that
    goes to zero, the schedule becomes that of `trading.scheduler.Scheduler`.
    """
    store = _Store(prices.cpu().double(), battery, smoothing)  # not every GPU has double precision
    limit = (1 + _LEEWAY) * battery.cycles * battery.energy_mwh / battery.power_mw
    with torch.no_grad():
        low = store.buy_at.new_zeros(len(prices), 1)
        high = (store.sell_at.amax(1, keepdim=True) - store.buy_at.amin(1, keepdim=True)).clamp(0)
        for _ in range(_HALVINGS):
            wear = (low + high) / 2
            too_busy = store.trade(wear)[1] > limit
            low, high = torch.where(too_busy, wear, low), torch.where(too_busy, high, wear)
    # Between the two ends the limit is met exactly, and its gradient comes along.
    (busier, most), (calmer, least) = store.trade(low), store.trade(high)
    share = ((most - limit) / (most - least).clamp(min=1e-9)).clamp(0, 1)
    return (battery.power_mw * torch.lerp(busier, calmer, share)).to(prices.dtype).to(prices.device)


class _Store:
    """A battery of 1 MW. Prices are in EUR for each MWh inside it."""

    def __init__(self, prices: Tensor, battery: Battery, smoothing: float) -> None:
        days, periods = prices.shape
        self.smoothing, one_way = smoothing, math.sqrt(battery.efficiency)
        self.stored, self.drawn = HOURS / periods * one_way, HOURS / periods / one_way
        # In this order even at a negative price, so that it never charges while it discharges.
        self.buy_at = torch.maximum(prices / one_way, prices * one_way)
        self.sell_at = torch.minimum(prices / one_way, prices * one_way)
        self.network = build_network(periods, np.arange(periods - 1), np.arange(1, periods))
        size = prices.new_full((days, periods - 1), battery.energy_mwh / battery.power_mw)
        self.limits = (0 * size, size, size * periods / (_HOLDING_SHARE * smoothing))
        self.value = prices.detach()

    def trade(self, wear: Tensor) -> tuple[Tensor, Tensor]:
        """MW sold [day, period] and MWh drawn [day, 1], if each MWh drawn costs `wear`."""
        start = torch.stack([self.buy_at, self.sell_at - wear - self.smoothing], dim=-1)
        ones = torch.ones_like(start)
        volume = ones * ones.new_tensor([self.stored, self.drawn])
        supply = (-volume[..., 1], 1e-9 * ones[..., 0], start, self.smoothing * ones, volume)
        value = clear_coupled(self.network, supply, self.limits, self.value)[0]
        self.value = value.detach()
        charge, idle = ((value[..., None] - start) / self.smoothing).clamp(0, 1).unbind(-1)
        return 1 - idle - charge, self.drawn * (1 - idle).sum(dim=1, keepdim=True)
