"""The scores of scenarios, against scoringrules and scipy."""

import numpy as np
import pytest
from scipy.stats import power_divergence

from epfgraph.evaluation.path_scores import (
    energy_score,
    kupiec,
    product_coverage,
    score_paths,
    variogram_score,
)
from epfgraph.market.calendar import day_range, intervals
from epfgraph.uncertainty.paths import Paths


@pytest.mark.slow
def test_they_agree_with_scoringrules():
    import scoringrules

    rng = np.random.default_rng(0)
    paths, actual = rng.normal(80, 30, (3, 40, 24)), rng.normal(80, 30, (3, 24))
    energy = scoringrules.es_ensemble(actual, paths, backend="numpy")
    variogram = scoringrules.vs_ensemble(actual, paths, p=0.5, backend="numpy")
    np.testing.assert_allclose(energy_score(paths, actual), energy, rtol=1e-6)
    np.testing.assert_allclose(variogram_score(paths, actual), variogram, rtol=1e-6)


@pytest.mark.parametrize("inside", [0, 60, 72, 90])
def test_kupiec_is_the_likelihood_ratio_test(inside):
    expected = power_divergence([inside, 90 - inside], [72, 18], lambda_="log-likelihood").pvalue
    assert kupiec(np.array(inside), np.array(90)) == pytest.approx(expected)


def test_true_paths_beat_shuffled_ones_and_cover_and_a_day_with_a_gap_is_left_out():
    rng, days = np.random.default_rng(0), []
    for day in day_range("2024-06-01", "2024-07-10"):
        prices = 10 * rng.normal(size=(101, 4, 1)) + rng.normal(size=(101, 4, 24))
        days.append((Paths(intervals(day, day, "1h"), tuple("ABCD"), prices[1:]), prices[0]))
    days[0][1][0, 5] = np.nan
    scores, products = score_paths(days, (), "ABC")
    assert scores["zone"].value_counts().to_dict() == {"A": 39, "B": 40, "C": 40, "all": 40}
    means = scores[scores["zone"] != "all"].mean(numeric_only=True)
    assert means["variogram"] < 0.2 * means["variogram_shuffled"]
    assert means["energy"] < means["energy_shuffled"]
    assert product_coverage(products)["covered"].mean() == pytest.approx(80, abs=5)
