import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import ElasticNet, lars_path

from epfgraph.models.linear.lasso import Lasso, holdout_penalty


def problem(rows, columns, seed=0):
    """Correlated columns of unequal size, and three targets."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rows, columns)).cumsum(axis=1) / np.sqrt(np.arange(1, columns + 1))
    x *= rng.uniform(0.5, 2, columns)
    truth = rng.normal(size=(columns, 3)) * (rng.random((columns, 3)) < 0.2)
    return x, 5 + x @ truth + rng.normal(size=(rows, 3))


def test_one_column_is_soft_thresholded():
    x = np.array([[-1.0], [1.0]])
    weights, intercepts = Lasso(x, np.array([[7.0, 9.75], [13.0, 10.25]])).solve(0.5, 1)
    assert weights.ravel().tolist() == pytest.approx([3 - 0.5, 0])
    assert intercepts.tolist() == pytest.approx([10, 10])


@pytest.mark.parametrize("l1_ratio", [1, 0.4])
@pytest.mark.parametrize("shape", [(200, 30), (20, 60)], ids=["long", "wide"])
def test_agrees_with_coordinate_descent(shape, l1_ratio):
    x, y = problem(*shape)
    weights, intercepts = Lasso(x, y).solve(0.02, l1_ratio)
    expected = ElasticNet(alpha=0.02, l1_ratio=l1_ratio, tol=1e-12, max_iter=10**6).fit(x, y)
    np.testing.assert_allclose(weights, expected.coef_, atol=1e-6)
    np.testing.assert_allclose(intercepts, expected.intercept_, atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", [(400, 90), (49, 247)], ids=["long", "wide"])
def test_the_early_stop_finds_the_best_knot_of_the_whole_path(shape, seed):
    x, y = problem(*shape, seed)
    unit = (x - x.mean(axis=0)) / np.linalg.norm(x - x.mean(axis=0), axis=0)
    expected = []
    for target in (y - y.mean(axis=0)).T:
        alphas, _, path = lars_path(unit, target, method="lasso")
        rss = ((target[:, None] - unit @ path) ** 2).sum(axis=0)
        expected.append(alphas[np.argmin(rss / target.var() + 2 * (abs(path) > 1e-12).sum(axis=0))])
    np.testing.assert_allclose(Lasso(x, y).aic_alphas(), expected, rtol=1e-6)


def test_constant_and_duplicate_columns_change_nothing():
    x, y = problem(30, 40)
    padded = np.hstack([np.zeros((30, 1)), x, np.full((30, 1), 0.1), x[:, :20], -x[:, 5:9]])
    results = []
    for inputs in (x, padded):
        lasso = Lasso(inputs, y)
        weights, intercepts = lasso.solve(lasso.aic_alphas(), 1)
        results.append(inputs @ weights.T + intercepts)
    np.testing.assert_allclose(*results, atol=1e-7)


@given(st.integers(2, 25), st.integers(1, 30), st.integers(0, 10**6), st.floats(1e-4, 0.5))
def test_the_solution_is_optimal_even_with_ties(rows, columns, seed, alpha):
    rng = np.random.default_rng(seed)
    x, y = rng.integers(0, 2, (rows, columns)) * 1.0, rng.integers(0, 3, (rows, 1)) * 1.0
    weights, intercepts = Lasso(x, y).solve(alpha, 1)
    pull = (x.T @ (y - x @ weights.T - intercepts) / rows).ravel()
    used = np.abs(weights[0]) > 1e-9
    assert np.abs(pull).max() <= alpha + 1e-7
    np.testing.assert_allclose(pull[used], alpha * np.sign(weights[0, used]), atol=1e-7)


def test_threads_change_nothing():
    one, three = (Lasso(*problem(60, 40), threads) for threads in (1, 3))
    np.testing.assert_array_equal(one.aic_alphas(), three.aic_alphas())
    np.testing.assert_array_equal(one.solve(0.01, 1)[0], three.solve(0.01, 1)[0])


def test_held_out_rows_ask_for_a_high_penalty_on_noise_and_a_low_one_on_a_law():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(100, 40))
    assert holdout_penalty(x, rng.normal(size=(100, 8)), [0.5, 1]) == (pytest.approx(0.1), 1)
    assert holdout_penalty(x, x[:, :8], [1])[0] == pytest.approx(1e-4)
