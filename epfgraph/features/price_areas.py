"""A zone's price area: the zones that have lately had its price, and so share one merit order.

Areas shift with outages and seasons, so each day works out its own from the last two weeks.
"""

import numpy as np

from epfgraph.data.quantities import hour_means, or_else
from epfgraph.features.channels import Channel, Channels, Sources, recency
from epfgraph.market.calendar import HOURS

_AREA_DAYS, _AREA_HALF_LIFE_DAYS = 14, 7
_BLOCK_HOURS = 4  # an area is the same for so long
_SAME_PRICE = 0.25  # in price spreads
_ANALOGUE_HOURS = 2  # either side of the hour to forecast
_ANALOGUE_HALF_LIFE_DAYS = 10
_SAME_LOAD = 0.35  # in standard deviations
_LEAST_SWING_GW = 0.02
_NAMES = (
    "area residual load against usual",
    "area residual load change d-1",
    "area residual load change week",
    "area merit order price",
    "analogue price",
    "analogue mean price",
    "analogue slope",
)


def price_area_channels(sources: Sources, merit_order_price: np.ndarray) -> Channels:
    """`merit_order_price` is each zone's own, squashed, as [day, zone, period]."""
    scale, price = sources.scale, sources.hourly_prices
    residual, squashed = sources.in_gigawatts(sources.residual), or_else(scale.squash(price), 0)
    own_order = scale.level + scale.spread * np.sinh(hour_means(or_else(merit_order_price, 0)))
    values = np.empty((len(_NAMES), *price.shape[1:]), dtype=np.float32)
    for day, (level, spread) in enumerate(zip(scale.level, scale.spread, strict=True)):
        by_block = _closeness(price[:_AREA_DAYS, day], spread)  # a day at a time stays in the cache
        whole_day, own = by_block.mean(axis=0), residual[:, day]
        area, hourly = whole_day @ own, _area_sums((by_block + whole_day) / 2, own)
        usual = area[1:].mean(axis=(0, 2))[:, None]
        swing = np.abs(area[1:] - usual).mean(axis=(0, 2))[:, None] + _LEAST_SWING_GW
        changes = [area[0] - usual, hourly[0] - hourly[1], hourly[0] - hourly[1:8].mean(axis=0)]
        shares = by_block**2 / (by_block**2).sum(axis=2, keepdims=True)
        values[:3, day] = np.arcsinh(changes / swing)
        values[3, day] = np.arcsinh((_area_sums(shares, own_order[None, day])[0] - level) / spread)
        load = 0.7 * _standardised(area) + 0.3 * _standardised(own)
        values[4:, day] = _analogues(load, squashed[:, day])
    for name, by_hour in zip(_NAMES, values, strict=True):
        yield Channel(name, by_hour.repeat(sources.layout.periods // HOURS, axis=-1), "forecasts")


def _closeness(price: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """[block, zone, zone] from 0 to 1, of prices [lag, zone, hour]."""
    blocks = price.reshape(*price.shape[:2], -1, _BLOCK_HOURS).mean(axis=-1).swapaxes(1, 2).copy()
    gaps = np.abs(blocks[..., None] - blocks[:, :, None])
    near = np.fmax(np.exp(gaps * (-2 / _SAME_PRICE / (spread + spread.T))), 0)  # NaN is far
    weight = recency(len(price), _AREA_HALF_LIFE_DAYS)
    mean = np.tensordot(weight / weight.sum(), near, axes=1)
    return np.maximum(mean, np.eye(len(spread), dtype=np.float32))


def _area_sums(shares: np.ndarray, values: np.ndarray) -> np.ndarray:
    """[lag, zone, hour] of such values, by shares [block, zone, zone]."""
    lags, zones, _ = values.shape
    blocks = values.reshape(lags, zones, len(shares), -1).transpose(2, 1, 0, 3)
    sums = shares @ blocks.reshape(len(shares), zones, -1)
    return sums.reshape(blocks.shape).transpose(2, 1, 0, 3).reshape(values.shape)


def _analogues(load: np.ndarray, price: np.ndarray) -> list[np.ndarray]:
    """A line through the recent hours with about this time of day and this residual load.

    Its price for today, those hours' mean price, and its slope. `load` begins with today.
    """
    age_weight = recency(len(price), _ANALOGUE_HALF_LIFE_DAYS)
    sums = np.zeros((5, *load.shape[1:]), dtype=np.float32)
    for offset in range(-_ANALOGUE_HOURS, _ANALOGUE_HOURS + 1):
        hours = (np.arange(HOURS) + offset).clip(0, HOURS - 1)
        x, y = load[1:].take(hours, axis=-1) - load[0], price.take(hours, axis=-1)
        weight = 1 / np.square(1 + np.square(x / _SAME_LOAD))
        share = age_weight * np.exp(-((offset / 1.5) ** 2), dtype=np.float32)
        terms = (weight, weight_x := weight * x, weight * y, weight_x * x, weight_x * y)
        sums += [np.tensordot(share, term, axes=1) for term in terms]
    x, y, xx, xy = sums[1:] / np.maximum(sums[0], 1e-20)
    slope = (xy - x * y) / (np.maximum(xx - x * x, 0) + 0.03)
    return [y - slope * x, y, slope]


def _standardised(values: np.ndarray) -> np.ndarray:
    usual, swing = values[1:].mean(axis=(0, 2)), values[1:].std(axis=(0, 2)) + _LEAST_SWING_GW
    return (values - usual[:, None]) / swing[:, None]
