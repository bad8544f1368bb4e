"""The price that nine weeks of all zones' residual loads and prices would give for the delivery day.

One ridge regression for each day, whose regressors all zones share. It finds out which distant
zones have lately set a zone's price, where the merit orders of `merit_order` see only neighbours.
"""

import numpy as np

from epfgraph.data.derived import day_mean, hour_means, mean_of, or_else
from epfgraph.data.information import MAX_LAG
from epfgraph.features.channels import Channel, Channels, Sources
from epfgraph.market.calendar import HOURS

_HALF_LIFE_DAYS = 25
_RIDGE = 0.2
_MOST_ZONES = 64  # whose series are regressors: the work grows with the square of their number


def joint_merit_order_channels(sources: Sources) -> Channels:
    price = hour_means(sources.scale.squash(sources.longer_past("price")))
    # [day, lag, hour, regressor or zone]; the regressors begin with the delivery day
    x = np.concatenate([r.transpose(1, 0, 3, 2) for r in _regressors(sources, price)], axis=-1)
    y = price[1:-1].transpose(1, 0, 3, 2)
    age = 0.5 ** (np.arange(MAX_LAG - 1, dtype=np.float32) / _HALF_LIFE_DAYS)
    weight = age * ~np.isnan(y).all(axis=(2, 3))
    weight /= np.maximum(weight.sum(axis=1, keepdims=True), 1e-6)

    def usual(values: np.ndarray) -> np.ndarray:
        """Each hour's, which is taken out, so the slopes come from differences between days."""
        return (weight[:, None] @ values.reshape(*values.shape[:2], -1)).reshape(
            values[:, :1].shape
        )

    usual_price = usual(y := or_else(y, 0))
    x -= usual(x[:, 1:])
    root = np.sqrt(weight / HOURS)[..., None, None]
    past, moves = ((root * v).reshape(len(x), -1, v.shape[-1]) for v in (x[:, 1:], y - usual_price))
    gram = past.swapaxes(1, 2) @ past + _RIDGE * np.eye(x.shape[-1])
    slopes = np.linalg.solve(gram, past.swapaxes(1, 2) @ moves).astype(np.float32)
    today, yesterday = (usual_price + x[:, :2] @ slopes[:, None]).transpose(1, 0, 3, 2)
    for name, values in (("price", today), ("error d-1", price[1] - yesterday)):
        by_period = values.repeat(sources.layout.periods // HOURS, axis=-1)
        yield Channel(f"joint merit order {name}", by_period, "forecasts")


def _regressors(sources: Sources, price: np.ndarray) -> list[np.ndarray]:
    """Each [lag, day, column, hour] and finite. Its factor says how far the ridge trusts it."""
    inputs, zones = sources.inputs, sources.layout.zones
    some = slice(None, None, -(-len(zones) // _MOST_ZONES))
    residual = hour_means(sources.residual_of(sources.longer_past))
    residual = or_else(residual - mean_of(residual[1:]), 0) * ~sources.lacks_forecasts / 1000
    # By the root of its size, a large zone counts for more, and a small one is still heard.
    swing = np.sqrt(np.square(residual[1:]).mean(axis=0)).mean(axis=-1, keepdims=True)
    residual = (residual / np.sqrt(swing + 1e-3))[:, :, some]
    before = or_else(price[1:, :, some], 0)
    level = np.broadcast_to(before.mean(axis=-1, keepdims=True), before.shape)
    weekday = (inputs.days.day_of_week.to_numpy() - np.arange(MAX_LAG)[:, None]) % 7
    weekend = (weekday[..., None] == (5, 6))[..., None].repeat(HOURS, axis=-1).astype(np.float32)
    regressors = [residual[:-1], 0.6 * residual[1:], before, 0.7 * level, 2 * weekend]

    known = [zones.index(zone) for zone in inputs.rule.known_zones]
    today = hour_means(sources.scale.squash(inputs.read("price", 0)))
    news = [np.concatenate([today[None], price[1:-1]])[:, :, known]]
    if sources.early_auctions:
        early = np.stack([inputs.read("early_price", lag) for lag in range(MAX_LAG)])
        news.append(hour_means(sources.scale.squash(early))[:, :, sources.early_auctions])
    in_time = [or_else(series, 0) * ~np.isnan(day_mean(series[0])) for series in news]
    return regressors + [2 * series for series in in_time]
