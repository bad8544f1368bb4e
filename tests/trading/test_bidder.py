import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epfgraph import Battery
from epfgraph.market.calendar import intervals
from epfgraph.trading.bid_value import bid_profits, bid_totals
from epfgraph.trading.bidder import Bidder
from epfgraph.trading.blocks import Blocks
from epfgraph.trading.risk import Risk
from epfgraph.uncertainty.paths import Paths

DAY = pd.Timestamp("2026-01-15")
LOSSLESS = Battery(1, 1, 1)


def hours_with(*scenarios):
    """Each scenario is 50 but for the given hours."""
    return np.array([[prices.get(hour, 50.0) for hour in range(24)] for prices in scenarios])


def random_prices(seed, count, level=60, scenarios=30):
    rng = np.random.default_rng(seed)
    return level + rng.normal(0, 6, (scenarios, count)).cumsum(axis=1) + rng.normal(0, 20, count)


def offer(bidder, prices, hours=1):
    schedule = bidder.schedule(prices, hours)
    return schedule, bidder.alternatives(prices, hours, schedule)


@st.composite
def batteries(draw):
    power = draw(st.sampled_from([0.1, 0.25, 1, 3.37, 50]))
    energy = power * draw(st.sampled_from([0.3, 1, 2, 4.1]))
    start, end = (energy * draw(st.sampled_from([0, 0, 0.37, 0.5, 1])) for _ in range(2))
    efficiency = draw(st.sampled_from([0.5, 0.81, 0.9, 1]))
    cycles, wear = draw(st.sampled_from([1, 1.5, 4])), draw(st.sampled_from([0, 12.5]))
    return Battery(power, energy, efficiency, cycles, start, end, wear)


@pytest.mark.parametrize(
    ("count", "hours"),
    [(92, 0.25), (100, 0.25), *(pytest.param(n, 1, marks=pytest.mark.slow) for n in (23, 25))],
)
@given(
    batteries(), st.integers(0, 999), st.sampled_from([-150, 0, 60]), st.sampled_from([0, 0, 0.7])
)
def test_every_alternative_can_be_followed_in_whole_lots(count, hours, battery, seed, level, risk):
    prices = random_prices(seed, count, level, scenarios=12)
    if level < 0:  # dear hours between them keep the exact schedule quick to find
        prices[:, count // 6 :] += 250
    schedule, offered = offer(Bidder(battery, 2, Risk(risk)), prices, hours)
    one_way = battery.efficiency**0.5
    for power in (schedule, *offered):
        stored, drawn = (-power).clip(0) * hours * one_way, power.clip(0) * hours / one_way
        levels = battery.start_mwh + np.cumsum(stored - drawn)
        assert power * 10 == pytest.approx((power * 10).round(), abs=1e-9)
        assert np.abs(power).max() <= battery.power_mw + 1e-9
        assert -1e-8 <= levels.min() <= levels.max() <= battery.energy_mwh + 1e-8
        assert drawn.sum() <= battery.cycles * battery.energy_mwh + 1e-8
        assert abs(levels[-1] - battery.end_mwh) <= 0.1 * hours / one_way + 1e-8
    assert len(np.unique(offered, axis=0)) == len(offered) <= 2


def test_the_alternatives_are_the_schedules_of_the_kinds_of_day():
    morning, evening = {3: 0, 8: 100}, {13: 0, 19: 90}
    schedule, offered = offer(Bidder(LOSSLESS), hours_with(evening, *[morning] * 3, evening))
    assert [(power.argmin(), power.argmax()) for power in offered] == [(3, 8), (13, 19)]
    assert schedule.tolist() == offered[0].tolist()


def test_nothing_is_offered_where_nothing_pays():
    schedule, offered = offer(Bidder(Battery()), hours_with({}, {}))
    assert not schedule.any() and offered.shape == (0, 24)


@pytest.mark.parametrize("count", [1, 3])
def test_a_weight_on_risk_lifts_the_worst_cases(count):
    prices, worst = random_prices(0, 24, scenarios=100), []
    for weight in (0, 1):
        bidder = Bidder(Battery(10, 20), count, Risk(weight))
        worst.append(np.sort(bidder.outcomes(offer(bidder, prices)[1], prices, 1))[:10].mean())
    assert worst[1] > worst[0]


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize(
    "more", [{}, {"wear_eur_per_mwh": 25}, {"end_mwh": 1}, {"start_mwh": 2}, {"end_mwh": 2}]
)
def test_the_limit_prices_clear_the_best_pair_and_never_half_of_one(count, more):
    battery, prices = Battery(**more), random_prices(1, 24)
    bidder = Bidder(battery, count)
    offered = offer(bidder, prices)[1]
    blocks = Blocks.of(offered, battery, prices.mean(axis=0), DAY)
    surprises = np.vstack([random_prices(2, 24, level) for level in (-300, 0, 60, 900)])
    accepted = blocks.accepted(surprises)
    assert (accepted[..., 0] == accepted[..., 1]).all() and accepted.any()
    assert (accepted.sum(axis=1) <= 1).all()
    best = bidder.outcomes(offered, surprises, 1)
    assert blocks.profits(battery, surprises) == pytest.approx(best, abs=0.05)
    assert -500 <= blocks.limits.min() <= blocks.limits.max() <= 4000


def test_a_parent_with_ordinary_limits_would_clear_alone():
    power = np.array([[-1, 1] + [0] * 22, [0] * 22 + [-1, 1]])
    blocks = Blocks(np.stack([-power, power], axis=1).clip(0), np.full((2, 2), 40.0))
    assert blocks.profits(LOSSLESS, hours_with({0: 10, 1: 30, 22: 60})).tolist() == [-10]


def test_profits_of_a_day_that_turns_out_the_less_likely_way():
    prices = hours_with(*[{3: 0, 8: 100}] * 2, {13: 0, 19: 90})
    paths = Paths(intervals(DAY, DAY, "1h"), ("FR", "NL"), np.stack([prices] * 2, axis=1))
    actual = hours_with({3: 40, 13: 10, 19: 70, 20: 120}, {5: np.nan})
    rows = pd.DataFrame(bid_profits(Bidder(LOSSLESS), paths, actual, ["FR", "NL"]))
    totals = bid_totals(rows)[["days", "schedule", "best", "limits", "perfect", "gap_closed"]]
    assert totals.loc["all"].tolist() == pytest.approx([1, 10, 60, 60, 110, 50])
