"""The ways to explain a day, by the names that users give."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from epfgraph.explain.correction import Guess, corrected
from epfgraph.explain.game import DayContributions, Game, summing_to
from epfgraph.explain.lime import lime
from epfgraph.explain.members import by_member
from epfgraph.explain.sampling import sampled_shapley
from epfgraph.models.combined import Combined
from epfgraph.models.ensemble import Ensemble

Method = Callable[[Game, int], DayContributions]

_LEAST_PERMUTATIONS = 2  # gradients are about as close as one, taken both ways


def cheapest_shapley(game: Game, evaluations: int) -> DayContributions:
    """Exact if `evaluations` suffice; else a guess that forecasts of random coalitions correct."""
    count = len(game.players)
    if count < 2 or evaluations >= _LEAST_PERMUTATIONS * (2 * count + 1):
        found: DayContributions | Guess = sampled_shapley(game, evaluations)
    else:
        found = _by_kind(game, evaluations, {})
    if isinstance(found, DayContributions) and found.gaps is not None:
        return found
    return corrected(game, _as_guess(found), evaluations)


def _by_kind(game: Game, evaluations: int, memo: dict[Any, Any]) -> DayContributions | Guess:
    model = game.forecaster.model
    if isinstance(model, Ensemble):
        # The Shapley values of a weighted mean are the weighted mean of its members'.
        games = (game.with_model(part.model) for part in model.parts)
        parts = [_as_guess(_by_kind(own, evaluations, memo)) for own in games]
        mean = partial(np.average, axis=0, weights=[part.weight for part in model.parts])
        values = summing_to(mean([part.values for part in parts]), game.forecast - game.base)
        explainer = ", ".join(dict.fromkeys(part.explainer for part in parts))
        return Guess(values, mean([part.sizes for part in parts]), explainer)
    # A network has loaded this module, and no other model should wait for torch.
    networks = sys.modules.get("epfgraph.models.neural.network")
    if networks and isinstance(model, networks.NetworkModel):
        from epfgraph.explain.gradients import gradient_shapley

        if guess := gradient_shapley(game, model, evaluations, memo):
            return guess
    return sampled_shapley(game, evaluations)


def _as_guess(found: DayContributions | Guess) -> Guess:
    if isinstance(found, Guess):
        return found
    return Guess(found.values, np.abs(found.values).mean(axis=-1), found.explainer)


def _explained(method: Method, game: Game, evaluations: int) -> DayContributions:
    model = game.forecaster.model
    if model.is_costly or isinstance(model, Combined):
        return by_member(game, lambda own: _explained(method, own, evaluations))
    return method(game, evaluations)


METHODS: dict[str, Method] = {
    "shap": partial(_explained, cheapest_shapley),
    "sampling": partial(_explained, sampled_shapley),
    "lime": partial(_explained, lime),
}
