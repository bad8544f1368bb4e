"""A simulated market on the real topology, for trying things out and for tests.

Weather drives load, wind and solar; each zone offers its plants along a merit order; and all
zones clear together under the border limits. No claim about accuracy can rest on it.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from epfgraph.common.errors import SettingsError
from epfgraph.data.dataset import Dataset
from epfgraph.data.exchange import Borders
from epfgraph.data.layout import Layout
from epfgraph.data.metadata import Metadata
from epfgraph.data.simulated_weather import Weather, drift, simulate_weather, weather_forecasts
from epfgraph.data.variables import LONGEST_HORIZON, at_lead
from epfgraph.market.borders import edges_among, european_edges
from epfgraph.market.calendar import DAY, Resolution, day_range, day_start, delivery_days, intervals
from epfgraph.market.clearing import Limits, Supply, clear_markets
from epfgraph.market.price_limits import price_limits
from epfgraph.market.zones import resolve_zone

_COUPLING_EUR = 0.005  # the price difference at which a border is full
_EARLY_AUCTION_ZONES = ("AT", "DE_LU")
_EARLY_MISS_EUR = 4.0
_FLAT = 1e-6  # MW per EUR beyond the last offer: next to nothing, but it keeps prices unique


def simulate(
    *,
    start: str = "2024-06-01",
    days: int = 214,
    zones: Sequence[str] | None = None,
    resolution: Resolution = "1h",
    seed: int = 0,
    orders: bool = False,
    horizon: int = 1,
) -> Dataset:
    """Make up a coupled market, labelled as simulated. The same arguments give the same values.

    Args:
        start: The first delivery day.
        days: How many days it covers.
        zones: Some of the 39 simulated zones. By default all.
        resolution: `"1h"` or `"15min"`.
        seed: For everything that is random.
        orders: Whether to add the order books from which the prices come.
        horizon: How many days ahead its weather forecasts reach, up to 7.

    Returns:
        Prices, forecasts, weather, capacities, exchanges and gas prices.

    Examples:
        >>> market = simulate(start="2025-01-01", days=2, zones=["BE", "FR"])
        >>> market.prices.shape, market.simulated
        ((48, 2), True)
    """
    plants = pd.read_csv(Path(__file__).with_name("simulated_zones.csv"), index_col="zone")
    if zones is not None:
        plants = plants.loc[sorted({resolve_zone(zone, list(plants.index)) for zone in zones})]
    if days < 1:
        raise SettingsError(f"Cannot simulate {days} days. Give 1 or more.")
    if not 1 <= horizon <= LONGEST_HORIZON:
        raise SettingsError(f"Cannot simulate a horizon of {horizon}. Give 1 to {LONGEST_HORIZON}.")
    codes = tuple(plants.index)
    layout = Layout(codes, edges_among(european_edges(), codes), resolution, {}, {})
    calendar = day_range(start, pd.Timestamp(start) + (days - 1) * DAY)
    times = intervals(calendar[0], calendar[-1], resolution)
    day = calendar.get_indexer(delivery_days(times))

    rng = np.random.default_rng(seed)
    weather = simulate_weather(rng, times, codes)
    gas = 35 * np.exp(0.15 * drift(rng, days, 1, memory=90))
    derating = np.clip(0.9 + 0.2 * drift(rng, days, len(layout.edges), memory=8), 0.3, 1)
    capacity = (layout.nominal_on(calendar) * derating * layout.open_edges(calendar)).round()[day]
    supply = _merit_orders(rng, plants, weather, gas, day)
    price, exchange = _clear(layout, supply, capacity)

    def forecast(truth: np.ndarray, error: float) -> np.ndarray:
        return (truth * (1 + error * drift(rng, len(times), len(codes), memory=6))).clip(0).round()

    load = weather.load * plants["load_mw"].to_numpy()
    net_export = layout.sum_by_sender(exchange - exchange[:, layout.opposites])
    by_zone = {
        "price": price.round(2),
        "load_forecast": forecast(load, 0.01),
        "wind_forecast": forecast(weather.wind * plants["wind_mw"].to_numpy(), 0.06),
        "solar_forecast": forecast(weather.solar * plants["solar_mw"].to_numpy(), 0.05),
        "generation_forecast": forecast(load + net_export, 0.06),
    }
    tables = {name: pd.DataFrame(v, index=times, columns=codes) for name, v in by_zone.items()}
    if layout.edges:
        for name, values in {"capacity": capacity, "scheduled_exchange": exchange.round()}.items():
            tables[name] = pd.DataFrame(values, index=times, columns=layout.edge_names)
    if early := [zone for zone in _EARLY_AUCTION_ZONES if zone in codes]:
        miss = _EARLY_MISS_EUR * drift(rng, len(times), len(early), memory=4)
        tables["early_price"] = (tables["price"][early] + miss).round(2)
    sites = [f"{zone}/centre" for zone in codes]
    for lead in range(1, horizon + 1):
        for name, values in weather_forecasts(rng, weather, times, lead).items():
            tables[at_lead(name, lead)] = pd.DataFrame(values.round(2), times, sites)
    midnights = pd.DatetimeIndex([day_start(one) for one in calendar])
    tables["gas_price"] = pd.DataFrame(gas.round(2), index=midnights, columns=["TTF"])
    books = _order_table(supply, times, codes) if orders else None
    return Dataset(tables, metadata=Metadata(simulated=True), orders=books, name="simulated market")


def _merit_orders(
    rng: np.random.Generator,
    plants: pd.DataFrame,
    weather: Weather,
    gas: np.ndarray,
    day: np.ndarray,
) -> Supply:
    """[time, zone, ramp] offers against a demand that does not respond to the price."""
    load, wind, solar, base, hydro = (
        plants[f"{name}_mw"].to_numpy() for name in ("load", "wind", "solar", "base", "hydro")
    )
    in_service, water_value = (drift(rng, len(gas), len(plants), m)[day] for m in (12, 60))
    gas_cost = 2 * gas[day] + 10
    thermal = np.maximum(1.25 * load - base - 0.8 * hydro, 0.1 * load)
    ramps = [  # start and width in EUR/MWh, volume in MW
        (-20, 22, weather.wind * wind + weather.solar * solar),
        (0, 45, base * (0.9 + 0.04 * in_service)),
        (20 * np.exp(0.25 * water_value), 70, hydro),
        (0.75 * gas_cost, 0.9 * gas_cost, thermal),
        (1.65 * gas_cost, 250, 0.3 * load),
        (1.65 * gas_cost + 250, 1500, 2 * load),
    ]
    demand = weather.load * load
    start, width, volume = (
        np.stack([np.broadcast_to(part, demand.shape) for part in parts], axis=-1).astype(float)
        for parts in zip(*ramps, strict=True)
    )
    return Supply(-demand, np.full(demand.shape, _FLAT), start, width, volume)


def _order_table(supply: Supply, times: pd.DatetimeIndex, zones: Sequence[str]) -> pd.DataFrame:
    """Each ramp as a linear order, and the demand as one step at the upper price limit."""
    limit = price_limits(delivery_days(times))[1][:, None] + np.zeros(len(zones))
    sides = ["supply"] * supply.start.shape[-1] + ["demand"]
    keys = pd.MultiIndex.from_product([times, zones, sides], names=["time", "zone", "side"])
    columns = {
        "price": (supply.start, limit),
        "quantity": (supply.volume, -supply.base),
        "price_end": (supply.start + supply.width, limit * np.nan),
    }
    values = {name: np.dstack(parts).ravel() for name, parts in columns.items()}
    table = keys.to_frame(index=False).assign(**values)
    return table[table["quantity"] > 0].reset_index(drop=True)


def _clear(layout: Layout, supply: Supply, capacity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Prices [time, zone] and exchanges [time, edge], solved as one long run of periods."""
    borders = Borders(layout)
    lower, upper = borders.bounds(capacity.T[None])
    limits = Limits(lower, upper, (upper - lower) / _COUPLING_EUR)
    price, flow = clear_markets(borders.network, Supply(*(part[None] for part in supply)), limits)
    return price[0], borders.directed(flow)[0].T.astype(float)
