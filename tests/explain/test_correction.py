"""The correction of a guess, and the error that is claimed for it."""

from types import SimpleNamespace

import numpy as np
import pytest

from epfgraph.explain.correction import Guess, corrected
from epfgraph.explain.game import summing_to
from epfgraph.explain.groupings import gaps, percentages
from epfgraph.explain.players import Player


def products(seed, count=150):
    """A sum of products of up to three players, each of which goes to its factors in equal parts.

    Returns the game, its Shapley values and a guess that is half as far off as they are large.
    """
    rng = np.random.default_rng(seed)
    sizes = 1 / np.arange(1, count + 1)
    terms = np.eye(count + 200, count)
    for term in terms[count:]:
        term[rng.choice(count, rng.integers(2, 4), replace=False, p=sizes / sizes.sum())] = 1
    worth = rng.normal(size=(len(terms), 6)) * np.append(30 * sizes, np.ones(200))[:, None]
    exact = (terms / terms.sum(axis=1, keepdims=True)).T @ worth
    game = SimpleNamespace(
        players=[Player(f"Z{i % 15}", f"v{i // 15}", 0) for i in range(count)],
        zones=["Z0"],
        play=lambda is_in: ((is_in @ terms.T == terms.sum(axis=1)) @ worth)[:, None],
    )
    values = summing_to(exact * rng.normal(1, 0.6, exact.shape), exact.sum(axis=0))[:, None]
    return game, exact, Guess(values, np.abs(values).mean(axis=-1), "")


def errors_of(game, values, exact):
    return percentages(gaps(game.players, "Z0", values[:, 0], exact[None]))


@pytest.mark.parametrize("seed", range(3))
def test_the_error_falls_and_is_about_what_is_claimed(seed):
    game, exact, guess = products(seed)
    before = errors_of(game, guess.values, exact)
    for evaluations in (1024, 8192):
        outcome = corrected(game, guess, evaluations)
        np.testing.assert_allclose(outcome.values[:, 0].sum(axis=0), exact.sum(axis=0))
        real, claimed = errors_of(game, outcome.values, exact), percentages(outcome.gaps[0])
        for name in ("waterfall", "sources", "single inputs"):
            assert real[name] < 0.6 * before[name]
            assert claimed[name] / real[name] == pytest.approx(1.2, abs=0.45)
        before = real


def test_a_right_guess_at_pairs_stays_and_has_no_error():
    game = SimpleNamespace(
        players=[Player("BE", name, 0) for name in "abcd"],
        zones=["BE"],
        play=lambda is_in: (4 * is_in[:, 0] * is_in[:, 1] + is_in[:, 2])[:, None, None],
    )
    values = np.array([2.0, 2, 1, 0])[:, None, None]
    outcome = corrected(game, Guess(values, values[:, 0], ""), 1)
    assert outcome.values.ravel().tolist() == [2, 2, 1, 0]
    assert set(percentages(outcome.gaps[0]).values()) == {0}


def test_differences_cancel_within_a_group():
    players = [Player("BE", "price", 1), Player("BE", "load", 0), Player("FR", "load", 0)]
    true = np.array([[10.0, 10], [5, 5], [5, 5]])
    found = true + np.array([[0, 0], [2, -1], [-2, 1]])
    assert percentages(gaps(players, "BE", found, true[None])) == {
        "waterfall": 15,
        "map": 5,
        "shares": 1.7,  # 2.5 points move from foreign to domestic, of three times 100
        "variables and lags": 0,
        "variables": 0,
        "sources": 15,
        "single inputs": 15,
    }


def test_differences_cancel_among_the_inputs_that_a_waterfall_leaves_out():
    players = [Player("BE", f"v{i}", 0) for i in range(14)]
    true = np.array([4.0] * 12 + [1, 1])[:, None]
    found = true + np.array([0] * 12 + [1, -1])[:, None]
    errors = percentages(gaps(players, "BE", found, true[None]))
    assert (errors["waterfall"], errors["single inputs"]) == (0, 4)
