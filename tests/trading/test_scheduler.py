from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epfgraph.common.errors import SettingsError
from epfgraph.market.battery import Battery
from epfgraph.trading.risk import Risk
from epfgraph.trading.scheduler import Scheduler


def schedule(prices, hours=1, **battery):
    return Scheduler(Battery(**battery)).schedule(np.array(prices, float), hours)


def levels(power, battery, hours):
    one_way = battery.efficiency**0.5
    return np.cumsum(np.where(power < 0, -power * one_way, -power / one_way)) * hours


def test_buys_low_and_sells_high_within_power_and_energy():
    power = schedule([20, 10, 30, 90, 80], power_mw=2, energy_mwh=3, efficiency=1)
    assert power == pytest.approx([-1, -2, 0, 2, 1])


def test_stays_idle_where_losses_eat_the_spread():
    assert schedule([100, 110], efficiency=0.9) == pytest.approx([0, 0])
    assert schedule([100, 112], efficiency=0.9) == pytest.approx([-1, 0.9])


def test_the_cycle_limit_keeps_the_best_spreads():
    prices, battery = [10, 50, 0, 90], {"energy_mwh": 1, "efficiency": 1}
    assert schedule(prices, cycles=1, **battery) == pytest.approx([0, 0, -1, 1])
    assert schedule(prices, cycles=1.5, **battery) == pytest.approx([-0.5, 0.5, -1, 1])


def test_burns_no_energy_at_negative_prices():
    # Charging 1 MW and discharging 0.25 MW at once would earn 75 EUR in each hour.
    assert schedule([-100], efficiency=0.25, cycles=9) == pytest.approx([0])
    assert schedule([-100, -100], efficiency=0.25, cycles=9) == pytest.approx([-1, 0.25])


def test_equal_prices_give_the_same_schedule_after_any_other_day():
    scheduler, ties = Scheduler(Battery(1, 1, 1)), np.array([5.0, 5, 5, 9, 9, 9])
    for before in ([9.0, 9, 0, 9, 9, 20], [9.0, 0, 9, 9, 20, 9]):
        scheduler.schedule(np.array(before), 1)
        assert scheduler.schedule(ties, 1) == pytest.approx([-1, 0, 0, 1, 0, 0])


@given(st.lists(st.integers(-50, 50), min_size=5, max_size=5), st.sampled_from([1, 2, 5]))
def test_earns_as_much_as_the_best_of_all_schedules(prices, cycles):
    # It fills or empties in one interval, so the best schedule is among these.
    battery = Battery(power_mw=2, energy_mwh=1, efficiency=0.25, cycles=cycles)
    changes = np.diff([(0, *full, 0) for full in product((0, 1), repeat=4)])
    changes = changes[(changes < 0).sum(axis=1) <= cycles]
    best = (np.where(changes > 0, -2, -0.5) * changes @ prices).max()
    power = Scheduler(battery).schedule(np.array(prices, float), 1)
    assert power @ prices == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize(("count", "hours"), [(23, 1), (25, 1), (92, 0.25), (100, 0.25)])
def test_a_schedule_can_be_run(count, hours):
    battery = Battery(3, 4, 0.8, 2.5)
    power = Scheduler(battery).schedule(np.random.default_rng(0).normal(10, 40, count), hours)
    level = levels(power, battery, hours)
    assert np.abs(power).max() == pytest.approx(3)
    assert (level.min(), level[-1]) == pytest.approx((0, 0), abs=1e-6)
    assert level.max() < 4 + 1e-6
    assert -np.diff(level).clip(max=0).sum() == pytest.approx(2.5 * 4)


@pytest.mark.parametrize(
    "battery", [{"power_mw": 0}, {"efficiency": 90}, {"cycles": -1}, {"energy_mwh": float("nan")}]
)
def test_refuses_an_impossible_battery(battery):
    with pytest.raises(SettingsError, match="must be above zero"):
        Battery(**battery)


def test_keeps_the_state_of_charge_at_both_ends():
    battery = {"energy_mwh": 2, "efficiency": 1, "cycles": 2}
    assert schedule([90, 10, 50], start_mwh=1, end_mwh=1, **battery) == pytest.approx([1, -1, 0])
    assert schedule([90, 10, 50], end_mwh=2, **battery) == pytest.approx([0, -1, -1])


def test_wear_must_be_earned():
    battery = {"energy_mwh": 1, "efficiency": 1}
    assert schedule([10, 30], wear_eur_per_mwh=19, **battery) == pytest.approx([-1, 1])
    assert schedule([10, 30], wear_eur_per_mwh=21, **battery) == pytest.approx([0, 0])


@pytest.mark.parametrize(("weight", "sold"), [(0, [1, 0]), (0.1, [1, 0]), (0.2, [0, 1])])
def test_a_weight_on_the_worst_case_trades_profit_for_safety(weight, sold):
    # Selling first earns 40 on average but -20 at worst, and selling last a sure 30.
    prices = np.array([[0.0, 60, 30]] * 3 + [[0, -20, 30]])
    power = Scheduler(Battery(1, 1, 1)).cautious_schedule(prices, 1, Risk(weight, tail=0.25))
    assert power == pytest.approx([-1, *sold])


@pytest.mark.parametrize(
    ("battery", "message"),
    [
        ({"start_mwh": 50}, "between 0 and its energy of 2"),
        ({"end_mwh": float("nan")}, "between 0 and its energy of 2"),
        ({"wear_eur_per_mwh": -1}, "cost of wear"),
        ({"energy_mwh": 40, "end_mwh": 40}, "from 0 to 40 MWh in a day"),
        ({"start_mwh": 2, "cycles": 0.5}, "from 2 to 0 MWh in a day"),
    ],
)
def test_refuses_a_day_that_no_schedule_fits(battery, message):
    with pytest.raises(SettingsError, match=message):
        Battery(**battery)
