"""The ways to explain a day, by the names that users give."""

import sys
from collections.abc import Callable

from epfgraph.explain.game import Game, Outcome
from epfgraph.explain.lime import lime
from epfgraph.explain.sampling import sampled_shapley


def cheapest_shapley(game: Game, evaluations: int) -> Outcome:
    """From gradients where the model has them, else from its forecasts alone."""
    model = game.forecaster.model
    # A network has loaded this module, and no other model should wait for torch.
    networks = sys.modules.get("epfgraph.models.network")
    if networks and isinstance(model, networks.NetworkModel) and game.players:
        from epfgraph.explain.gradients import gradient_shapley

        if outcome := gradient_shapley(game, model):
            return outcome
    return sampled_shapley(game, evaluations)


METHODS: dict[str, Callable[[Game, int], Outcome]] = {
    "shap": cheapest_shapley,
    "sampling": sampled_shapley,
    "lime": lime,
}
