"""One distribution behind the quantiles, the mean and the probabilities."""

import numpy as np
import pandas as pd
import pytest

from epfgraph.uncertainty.distribution import Distribution, filled_in

LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
SHARES = (np.arange(4000) + 0.5) / 4000
ROWS = np.array(
    [
        [60, 70, 80, 90, 110, 150, 200],
        [-30, -8, -1, 4, 20, 45, 60],
        [-2, 0, 0, 0, 1, 10, 20],
        [0, 0, 0, 0, 0, 0, 0],
        [-500, -400, 0, 100, 2000, 3900, 4000],
    ],
    dtype=np.float32,
)
DAYS = pd.DatetimeIndex(["2024-07-01"] * len(ROWS))
SAID = Distribution(ROWS, LEVELS, DAYS)


def test_it_passes_through_its_quantiles_and_ascends_within_the_limits():
    np.testing.assert_allclose(SAID.at(LEVELS), ROWS, atol=1e-3)
    prices = SAID.at(SHARES)
    assert (np.diff(prices) > -1e-6).all()
    assert (prices.min(), prices.max()) == (-500, 4000)


def test_the_mean_and_the_probabilities_are_those_of_its_quantile_function():
    prices = SAID.at(SHARES)
    assert (np.abs(SAID.mean() - prices.mean(axis=1)) <= 0.02 * prices.std(axis=1)).all()
    for price in (-10, 0, 0.5, 100, 500):
        np.testing.assert_allclose(SAID.below(price), (prices < price).mean(axis=1), atol=5e-4)
        np.testing.assert_allclose(SAID.above(price), (prices > price).mean(axis=1), atol=5e-4)
    assert SAID.mean()[0] > ROWS[0, 3]


def test_zero_has_a_mass_of_its_own():
    at_zero = 1 - SAID.below(0) - SAID.above(0)
    assert at_zero[0] < 0.01 < 0.05 < at_zero[1] < 0.25 < 0.4 < at_zero[2]
    assert at_zero[3] == pytest.approx(1, abs=1e-4)


def test_percentiles_keep_the_learnt_quantiles_and_never_cross():
    quantiles = np.sort(np.random.default_rng(0).normal(0, [[1e-3], [1], [300]], (3, 7)))
    quantiles = quantiles.astype(np.float32).clip(-500)
    found = filled_in(quantiles, LEVELS, np.arange(1, 100) / 100, DAYS[:3])
    np.testing.assert_array_equal(found[:, [4, 9, 24, 49, 74, 89, 94]], quantiles)
    assert (np.diff(found) >= 0).all()


@pytest.mark.parametrize("negative", [0.0, 0.07, 0.4])
def test_a_known_probability_of_a_negative_price_moves_mass_to_or_from_zero(negative):
    said = Distribution(ROWS[1:3], LEVELS, DAYS[:2], np.full(2, negative))
    prices = said.at(SHARES)
    assert said.below(0).tolist() == [negative] * 2 and (np.diff(prices) > -1e-6).all()
    for price in (-10, 0, 0.5, 100):
        np.testing.assert_allclose(said.below(price), (prices < price).mean(axis=1), atol=5e-4)
        np.testing.assert_allclose(said.above(price), (prices > price).mean(axis=1), atol=5e-4)
