"""The variables that a dataset may hold, besides the user's own."""

from dataclasses import dataclass
from typing import Literal

ColumnKind = Literal["zone", "edge", "index", "site"]  # a site is written ZONE/NAME


@dataclass(frozen=True)
class Variable:
    """What the columns and the values of a built-in table are."""

    scope: ColumnKind  # what its columns are
    unit: str
    holds: bool = False  # a value stands until the next one


WEATHER = {"wind_speed_forecast": "m/s", "radiation_forecast": "W/m²", "temperature_forecast": "°C"}
LONGEST_HORIZON = 7  # days


def at_lead(weather: str, days_ahead: int) -> str:
    """The table of a weather variable as forecast that many mornings before delivery.

    >>> at_lead("radiation_forecast", 1), at_lead("radiation_forecast", 3)
    ('radiation_forecast', 'radiation_forecast_3d')
    """
    return weather if days_ahead == 1 else f"{weather}_{days_ahead}d"


VARIABLES = {
    "price": Variable("zone", "EUR/MWh"),
    "early_price": Variable("zone", "EUR/MWh"),
    "load_forecast": Variable("zone", "MW"),
    "solar_forecast": Variable("zone", "MW"),
    "wind_forecast": Variable("zone", "MW"),
    "wind_onshore_forecast": Variable("zone", "MW"),
    "wind_offshore_forecast": Variable("zone", "MW"),
    "generation_forecast": Variable("zone", "MW"),
    "installed_capacity": Variable("zone", "MW", holds=True),
    "external_export": Variable("zone", "MW"),
    "net_position_min": Variable("zone", "MW"),
    "net_position_max": Variable("zone", "MW"),
    "capacity": Variable("edge", "MW"),
    "scheduled_exchange": Variable("edge", "MW"),
    "physical_flow": Variable("edge", "MW"),
    "gas_price": Variable("index", "EUR/MWh", holds=True),
    "carbon_price": Variable("index", "EUR/t", holds=True),
    **{
        at_lead(name, lead): Variable("site", unit)
        for lead in range(1, LONGEST_HORIZON + 1)
        for name, unit in WEATHER.items()
    },
}
WIND_PARTS = ("wind_onshore_forecast", "wind_offshore_forecast")
ORDERS = "orders"
# Someone else's forecast. Only `combined` reads it, unless the user declares it as an own table.
PRICE_FORECAST = "price_forecast"
ISSUED_AT = "issued_at"
# Names that were free for the user's own tables in format 1.
RESERVED_SINCE_FORMAT_2 = frozenset(
    {"early_price", "net_position_min", "net_position_max"}
    | {name for name, variable in VARIABLES.items() if variable.scope == "site"}
)


def may_have_issues(variable: str) -> bool:
    """Forecasts and the user's own tables may say when each value was issued."""
    return "_forecast" in variable or variable not in (*VARIABLES, ORDERS)
