"""An explanation's inputs in the field's words, in place of the names of their tables."""

import numpy as np

from epfgraph.data.variables import ORDERS, VARIABLES
from epfgraph.explain.players import FLOW, Player

_EXAA_ZONES = ("AT", "DE_LU")
_VARIABLES = {
    "price": "day-ahead price",
    "early_price": "earlier auction's price",
    "capacity": "border capacity",
    ORDERS: "order book",
    FLOW: "estimated flow",
}
_LAGS = {
    1: "the day before",
    2: "2 days before",
    3: "3 days before",
    4: "4 to 6 days before",
    7: "a week before",
    8: "over a week before",
}


def variable_words(variable: str) -> str:
    """A user's own table keeps its name."""
    own = variable.replace("_", " ") if variable in VARIABLES else variable
    return _VARIABLES.get(variable, own)


def input_words(player: Player) -> str:
    """
    >>> input_words(Player("DE_LU", "early_price", 0)), input_words(Player("FR>BE", FLOW, 7))
    ('DE_LU EXAA auction price', 'FR → BE estimated flow, a week before')
    """
    is_exaa = player.variable == "early_price" and player.source in _EXAA_ZONES
    variable = "EXAA auction price" if is_exaa else variable_words(player.variable)
    name = f"{player.source.replace('>', ' → ')} {variable}".strip()
    return f"{name}, {_LAGS[player.lag]}" if player.lag else name


def with_value(player: Player, value: float) -> str:
    """
    >>> with_value(Player("FR", "load_forecast", 0), 61234.5)
    'FR load forecast (61,234 MW)'
    """
    if np.isnan(value):
        return input_words(player)
    known = VARIABLES.get(player.variable)
    unit = known.unit if known else "MW" if player.variable == FLOW else ""
    rounded = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:z.4g}"
    return f"{input_words(player)} ({f'{rounded} {unit}'.strip()})"
