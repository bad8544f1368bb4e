"""The ways to explain a day, by the names that users give."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from epfgraph.explain.game import Game, Outcome, summing_to
from epfgraph.explain.lime import lime
from epfgraph.explain.sampling import sampled_shapley
from epfgraph.models.ensemble import Ensemble

_LEAST_PERMUTATIONS = 2  # gradients are about as close as one, taken both ways


def cheapest_shapley(game: Game, evaluations: int) -> Outcome:
    """From forecasts alone where `evaluations` go far enough; else from gradients, if any."""
    if evaluations >= _LEAST_PERMUTATIONS * (2 * len(game.players) + 1):
        return sampled_shapley(game, evaluations)
    return _by_kind(game, evaluations, {})


def _by_kind(game: Game, evaluations: int, memo: dict[Any, Any]) -> Outcome:
    model = game.forecaster.model
    if isinstance(model, Ensemble):
        # The Shapley values of a weighted mean are the weighted mean of its members'.
        parts = [_by_kind(game.with_model(part.model), evaluations, memo) for part in model.parts]
        weights = [part.weight for part in model.parts]
        mean = np.tensordot(weights, [part.values for part in parts], axes=1) / sum(weights)
        explainer = ", ".join(dict.fromkeys(part.explainer for part in parts))
        return Outcome(game.players, summing_to(mean, game.forecast - game.base), explainer)
    # A network has loaded this module, and no other model should wait for torch.
    networks = sys.modules.get("epfgraph.models.neural.network")
    if networks and isinstance(model, networks.NetworkModel) and game.players:
        from epfgraph.explain.gradients import gradient_shapley

        if outcome := gradient_shapley(game, model, memo):
            return outcome
    return sampled_shapley(game, evaluations)


METHODS: dict[str, Callable[[Game, int], Outcome]] = {
    "shap": cheapest_shapley,
    "sampling": sampled_shapley,
    "lime": lime,
}
