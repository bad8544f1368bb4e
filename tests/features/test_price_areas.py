import numpy as np
import pytest

from epfgraph.features.joint_merit_order import _fit
from epfgraph.features.price_areas import _analogues, _closeness


def test_zones_that_shared_a_price_are_one_area_and_a_silent_zone_is_alone():
    price = np.float32([50, 50, 90, np.nan])[:, None] + np.zeros((14, 4, 24), np.float32)
    price[:, 2, 20:] = 50
    areas = _closeness(price, np.full((4, 1), 10, np.float32))
    assert areas[0, 0].tolist() == pytest.approx([1, 1, 0, 0], abs=1e-4)
    assert areas[-1, 0].tolist() == pytest.approx([1, 1, 1, 0], abs=1e-4)
    assert areas[0, 3].tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize(("today", "price", "slope"), [(-1.0, 0, 0), (1.0, 2, 2)])
def test_analogues_follow_a_bent_merit_order(today, price, slope):
    load = np.random.default_rng(0).uniform(-2, 2, (29, 1, 24)).astype(np.float32)
    load[0] = today
    line, _, rise = _analogues(load, 2 * np.maximum(load[1:], 0))
    assert np.median(line) == pytest.approx(price, abs=0.1)
    assert np.median(rise) == pytest.approx(slope, abs=0.6)


def test_the_joint_merit_order_finds_the_distant_zone_that_sets_a_price():
    load = 5 * np.random.default_rng(0).normal(size=(63, 6, 24)).astype(np.float32)
    price = 3 + 0.1 * load[:, [4]]
    today, yesterday = _fit([load], price[1:])
    assert np.abs(today - price[0]).max() < 0.03 and np.abs(yesterday - price[1]).max() < 0.03
