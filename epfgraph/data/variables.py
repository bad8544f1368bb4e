"""The variables that a dataset may hold, besides the user's own."""

from dataclasses import dataclass
from typing import Literal

Scope = Literal["zone", "edge", "index"]


@dataclass(frozen=True)
class Variable:
    scope: Scope  # what its columns are
    unit: str
    holds: bool = False  # a value stands until the next one


VARIABLES = {
    "price": Variable("zone", "EUR/MWh"),
    "load_forecast": Variable("zone", "MW"),
    "solar_forecast": Variable("zone", "MW"),
    "wind_forecast": Variable("zone", "MW"),
    "wind_onshore_forecast": Variable("zone", "MW"),
    "wind_offshore_forecast": Variable("zone", "MW"),
    "generation_forecast": Variable("zone", "MW"),
    "installed_capacity": Variable("zone", "MW", holds=True),
    "external_export": Variable("zone", "MW"),
    "capacity": Variable("edge", "MW"),
    "scheduled_exchange": Variable("edge", "MW"),
    "physical_flow": Variable("edge", "MW"),
    "gas_price": Variable("index", "EUR/MWh", holds=True),
    "carbon_price": Variable("index", "EUR/t", holds=True),
}
WIND_PARTS = ("wind_onshore_forecast", "wind_offshore_forecast")
ORDERS = "orders"
