"""Explanations of combinations, and of models that take seconds for each forecast."""

from collections import defaultdict
from collections.abc import Callable
from operator import attrgetter

import numpy as np

from epfgraph.data.variables import PRICE_FORECAST
from epfgraph.explain.game import DayContributions, Game, summing_to
from epfgraph.explain.players import EVERYWHERE, Player, grouped
from epfgraph.explain.sampling import shapley_values
from epfgraph.models.ensemble import Ensemble

_FEW = 8  # forecasts


def by_member(game: Game, explain: Callable[[Game], DayContributions]) -> DayContributions:
    """Each member's contributions times its weight. A costly member counts as one input."""
    model, total = game.forecaster.model, game.forecast - game.base
    if not isinstance(model, Ensemble):
        return _by_table(game)
    shape = 1, len(game.layout.zones), game.layout.periods
    weights = [np.broadcast_to(own, shape)[0, game.positions] for own in model.weights(game.day)]
    found: dict[Player, np.ndarray] = defaultdict(lambda: np.zeros_like(total))
    explainers = []
    for part, weight in zip(model.parts, weights, strict=False):
        own = game.with_model(part.model)
        if part.model.is_costly:
            player = Player(EVERYWHERE, f"{part.name}_forecast", 0)
            found[player] += weight * (own.forecast - own.base)
            explainers.append(f"{part.name} as one input")
            continue
        outcome = explain(own)
        explainers.append(outcome.explainer)
        for player, values in zip(outcome.players, outcome.values, strict=True):
            found[player] += weight * values
    if len(weights) > len(model.parts):
        rest = (total - sum(found.values())) * (weights[-1] > 0)
        for position, zone in enumerate(game.zones):
            if rest[position].any():
                found[Player(zone, PRICE_FORECAST, 0)][position] += rest[position]
    values = summing_to(np.reshape(list(found.values()), (-1, *total.shape)), total)
    return DayContributions(list(found), values, ", ".join(dict.fromkeys(explainers)))


def _by_table(game: Game) -> DayContributions:
    """All zones and lags of a table count as one, in one order forwards and backwards."""
    tables = grouped(game.players, attrgetter("variable"))
    total = game.forecast - game.base
    values = np.broadcast_to(total, (len(tables), *total.shape))
    if len(tables) > 1:
        is_exact = 2 ** len(tables) <= _FEW
        values = shapley_values(game, list(tables.values()), _FEW, is_exact)
    players = [Player(EVERYWHERE, table, None) for table in tables]
    return DayContributions(players, summing_to(values, total), "Shapley values of whole tables")
