import numpy as np
import pytest
import torch
from torch.autograd import gradcheck

from epfgraph.market.battery import Battery
from epfgraph.models.neural.losses import BatteryLossOptions, battery_loss, smooth_schedule
from epfgraph.trading.scheduler import Scheduler

OPTIONS = BatteryLossOptions(
    weight=1, smoothing_eur=1, power_mw=1, energy_mwh=1, efficiency=1, cycles=1
)


def random_days(days, periods, level=80):
    rng = np.random.default_rng(0)
    twice_a_day = 30 * np.sin(np.linspace(0, 4 * np.pi, periods))
    return torch.tensor(level + twice_a_day + rng.normal(0, 12, (days, periods)))


@pytest.mark.parametrize(
    ("battery", "periods", "level"),
    [
        (Battery(), 24, 80),
        (Battery(), 96, 80),
        (Battery(), 24, 20),
        (Battery(5, 20, 0.8, 1.5), 24, 80),
        (Battery(2, 1, 1, 9), 24, 80),
    ],
)
def test_it_tends_to_the_exact_schedule_and_keeps_its_limits(battery, periods, level):
    prices, hours = random_days(8, periods, level), 24 / periods
    exact = np.array([Scheduler(battery).schedule(day, hours) for day in prices.numpy()])
    best = (exact * prices.numpy()).sum(axis=1)
    for smoothing, least_share in ((0.05, 0.995), (5, 0.9)):
        sold = smooth_schedule(prices, battery, smoothing).numpy()
        share = (sold * prices.numpy()).sum(axis=1) / best
        assert least_share < share.min() <= share.max() < 1.001
        one_way = battery.efficiency**0.5
        drawn, stored = hours * sold.clip(0) / one_way, -hours * sold.clip(max=0) * one_way
        content = (stored - drawn).cumsum(axis=1) / battery.energy_mwh
        assert -1e-3 < content.min() < content.max() < 1.001
        assert content[:, -1] == pytest.approx(0, abs=1e-3)
        assert drawn.sum(axis=1).max() < 1.001 * battery.cycles * battery.energy_mwh
        assert np.abs(sold).max() <= battery.power_mw


@pytest.mark.parametrize("cycles", [0.7, 9])
def test_gradients_with_and_without_a_binding_cycle_limit(cycles):
    prices, battery = random_days(1, 24).requires_grad_(), Battery(cycles=cycles)
    assert gradcheck(lambda p: smooth_schedule(p, battery, 20), prices, eps=1e-3, atol=1e-3)


def test_the_loss_is_the_share_of_the_range_that_is_missed():
    actual = torch.full((1, 24), 50.0)
    actual[0, 3], actual[0, 18] = 0, 99
    half_right, weight = actual.clone(), torch.ones(1, 24)
    half_right[0, 10] = 200
    assert battery_loss(actual, actual, weight, OPTIONS) == pytest.approx(0.01, abs=1e-3)
    assert battery_loss(half_right, actual, weight, OPTIONS) == pytest.approx(0.5, abs=1e-3)
    weight[0, 5] = 0
    assert battery_loss(half_right, actual, weight, OPTIONS) == 0


def test_following_the_gradient_raises_the_profit():
    actual, forecast = random_days(2, 24).float().split(1)
    forecast.requires_grad_()
    options = OPTIONS.model_copy(update={"smoothing_eur": 30})
    optimizer, losses = torch.optim.Adam([forecast], lr=2), []
    for _ in range(15):
        optimizer.zero_grad()
        losses.append(battery_loss(forecast, actual, torch.ones(1, 24), options))
        losses[-1].backward()
        optimizer.step()
    assert losses[-1] < losses[0] - 0.05
