"""The default input set. Everything is relative to the zone's own recent past."""

import numpy as np

from epfgraph.data.quantities import day_mean, mean_of, or_else, ratio, recent_flows
from epfgraph.features.channels import Channel, Channels, Sources, weather_channels
from epfgraph.features.early_auctions import early_auction_channels
from epfgraph.features.later_days import KIND_OF_DAY_PRICES
from epfgraph.features.merit_order import RANK_PRICE, merit_order_channels
from epfgraph.market.calendar import DAY, HOURS, is_holiday

_SAME_PRICE_EUR = 0.5
# The channels that are squashed prices, and each a rough forecast by itself.
REFERENCE_PRICES = (
    "price d-1",
    "price profile 7",
    "price high 7",
    "price low 7",
    "zero price",
    RANK_PRICE,
    "joint merit order price",
    "analogue price",
    *KIND_OF_DAY_PRICES,
)


def node_channels(sources: Sources) -> Channels:
    yield from _prices(sources)
    yield from _early_prices(sources)
    yield from _fundamentals(sources)
    yield from merit_order_channels(sources)
    yield from _fuels(sources)
    yield from _calendar(sources)
    yield from _balance(sources)
    yield from early_auction_channels(sources)
    yield from _net_position_limits(sources)
    yield from _weather(sources)


def edge_channels(sources: Sources) -> Channels:
    layout, price = sources.layout, sources.past("price")
    gaps = price[1:8, :, layout.receivers] - price[1:8, :, layout.senders]
    spread = sources.scale.spread[:, layout.receivers]
    closeness = mean_of(np.exp(-4 * np.abs(gaps) / spread))
    yield Channel("price gap d-1", np.arcsinh(2 * gaps[0] / spread))
    yield Channel("price gap of the week", np.arcsinh(2 * mean_of(gaps) / spread))
    yield Channel("same price d-1", np.abs(gaps[0]) < _SAME_PRICE_EUR)
    yield Channel("closeness", 2 * closeness - 1)
    yield Channel("closeness of the day", 2 * day_mean(closeness) - 1)
    yield Channel("scale ratio", np.log(sources.scale.spread[:, layout.senders] / spread))
    if sources.revision == 1:
        yield Channel("sender lacks forecasts", sources.lacks_forecasts[:, layout.senders])
    if (flows := sources.inputs.flows) is None:
        return
    capacity, published = sources.capacity
    size = sources.size[:, layout.receivers]
    net, recent = (f - f[:, layout.opposites] for f in (flows, recent_flows(sources.inputs)))
    both_ways = np.maximum(capacity + capacity[:, layout.opposites], 1)
    yield Channel("capacity", np.arcsinh(3 * capacity / size))
    nominal = layout.nominal_on(sources.inputs.days)[:, :, None]
    yield Channel("capacity over nominal", ratio(capacity, nominal).clip(0, 2))
    yield Channel("capacity is published", published)
    yield Channel("net flow", np.arcsinh(5 * net / size))
    yield Channel("utilisation", ratio(flows, capacity))
    yield Channel("utilisation against", ratio(flows, capacity)[:, layout.opposites])
    yield Channel("net flow change", np.arcsinh(4 * (net - recent) / both_ways))
    yield Channel("has flow history", ~np.isnan(recent))


def _prices(sources: Sources) -> Channels:
    scale, price = sources.scale, sources.past("price")
    week = price[1:8]
    for lag in (1, 2, 3, 7):
        yield Channel(f"price d-{lag}", scale.squash(price[lag]), "prices", within_hour=lag == 1)
    yield Channel("price profile 7", scale.squash(mean_of(week)), "prices", within_hour=True)
    yield Channel(
        "price profile 28", scale.squash(sources.usual("price")), "prices", within_hour=True
    )
    yield Channel("price of the weekday", scale.squash(mean_of(price[7::7])), "prices")
    yield Channel("price high 7", scale.squash(np.fmax.reduce(week)), "prices")
    yield Channel("price low 7", scale.squash(np.fmin.reduce(week)), "prices")
    yield Channel("price mean d-1", scale.squash(day_mean(price[1])), "prices")
    last_hour = price[1][..., -sources.layout.periods // HOURS :]
    yield Channel("last price", scale.squash(day_mean(last_hour)), "prices")
    yield Channel("zero price", scale.squash(np.zeros_like(scale.level)) + 1.5)
    yield Channel("price scale", np.log(scale.spread / 15))
    recent = day_mean(mean_of(np.abs(price[1:5] - price[2:6])))
    yield Channel("recent volatility", np.log(recent / scale.spread + 0.2), "prices")


def _early_prices(sources: Sources) -> Channels:
    """What the zones that clear early did today: in their own node, and as news to all others."""
    inputs, scale = sources.inputs, sources.scale
    if not inputs.rule.known_zones or inputs.rule.name == "early":
        return
    today, price = inputs.read("price", 0), sources.past("price")
    yield Channel("early price", scale.squash(today), "prices")
    yield Channel("early price is known", ~np.isnan(today), "prices")
    for zone in inputs.rule.known_zones:
        at = slice(position := sources.layout.zones.index(zone), position + 1)
        for name, before in (("d-1", price[1][:, at]), ("week", mean_of(price[1:8, :, at]))):
            change = (today[:, at] - before) / scale.spread
            yield Channel(f"{zone} change on {name}", np.arcsinh(change))
        if sources.revision > 1:
            yield Channel(f"{zone} price is late", np.isnan(today[:, at]))


def _fundamentals(sources: Sources) -> Channels:
    size, residual, scopes = sources.size, sources.residual, sources.layout.scopes
    by_period, swing = sources.usual_residual
    usual = day_mean(by_period)

    def channel(name: str, values: np.ndarray, within_hour: bool = False) -> Channel:
        return Channel(name, np.arcsinh(values), "forecasts", within_hour)

    yield channel("residual load", 2 * residual[0] / size - 1)
    yield channel("residual load against usual", (residual[0] - usual) / swing, within_hour=True)
    for lag in (1, 2, 7):
        yield channel(f"residual load change d-{lag}", (residual[0] - residual[lag]) / swing)
    yield channel("residual load change week", (residual[0] - mean_of(residual[1:8])) / swing)
    peak = np.fmax.reduce(np.fmax.reduce(residual[1:]), axis=-1, keepdims=True)
    yield channel("residual load against peak", (residual[0] - peak) / swing + 2)
    for name in ("load", "wind", "solar", "generation"):
        if f"{name}_forecast" in scopes:
            past = sources.past(f"{name}_forecast")
            # Under a strict rule the latest known day stands in for the delivery day.
            before = min(sources.inputs.first_lag(f"{name}_forecast"), 6) + 1
            centre = 0 if name in ("wind", "solar") else day_mean(sources.usual(f"{name}_forecast"))
            yield channel(name, 3 * (past[0] - centre) / size, within_hour=True)
            yield channel(f"{name} change d-1", (past[0] - past[before]) / swing)
            yield channel(f"{name} change week", (past[0] - mean_of(past[1:8])) / swing)
            if f"{name}_forecast" in sources.inputs.rule.mixed:
                yield Channel(
                    f"{name} is in time",
                    sources.inputs.due_lags(f"{name}_forecast")[..., None] == 0,
                )


def _weather(sources: Sources) -> Channels:
    for name, weather in sources.weather.items():
        yield from weather_channels(sources, name, weather.past[0], name)


def _fuels(sources: Sources) -> Channels:
    for name in ("gas_price", "carbon_price"):
        if name in sources.layout.scopes:
            past = day_mean(sources.past(name)[..., 0])[..., None]  # the mean of the indices
            yield Channel(
                f"{name} change", np.arcsinh(10 * (ratio(past[0], mean_of(past[2:9])) - 1))
            )
            # A gas plant burns about two MWh for each one that it makes.
            yield Channel(name, sources.scale.squash(2 * past[0]) / 2)


def _calendar(sources: Sources) -> Channels:
    days, zones = sources.inputs.days, sources.layout.zones
    for name, offset in (("d", 0), ("d-1", -1), ("d-7", -7)):
        yield Channel(f"holiday {name}", is_holiday(days + offset * DAY, zones)[:, :, None])
    for name, weekday in (("Monday", 0), ("Friday", 4), ("Saturday", 5), ("Sunday", 6)):
        yield Channel(name, (days.day_of_week.to_numpy() == weekday)[:, None, None])


def _balance(sources: Sources) -> Channels:
    """How much more each zone is estimated to export than it last did.

    The level itself is left to the edges: it jumps where observed flows begin, and misleads.
    """
    layout, flows = sources.layout, sources.inputs.flows
    if flows is not None and layout.edges:
        change = or_else(flows - recent_flows(sources.inputs), 0)
        net = layout.sum_by_sender(change - change[:, layout.opposites])
        yield Channel("net export change", np.arcsinh(4 * net / sources.size), "forecasts")


def _net_position_limits(sources: Sources) -> Channels:
    for name in ("net_position_min", "net_position_max"):
        if sources.layout.has(name):
            past = sources.past(name)
            yield Channel(name, np.arcsinh(2 * past[0] / sources.size))
            change = (past[0] - mean_of(past[1:8])) / sources.size
            yield Channel(f"{name} change week", np.arcsinh(10 * change))
            yield Channel(f"{name} is known", ~np.isnan(past[0]))
