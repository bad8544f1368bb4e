"""The price that the last four weeks' merit order would give for the delivery day.

For each day and zone, a small ridge regression of recent prices on the residual load of the zone,
of its neighbours and of the whole market. It follows fuel prices, outages and new plants at once,
which a network's fixed weights cannot.
"""

import numpy as np

from epfgraph.data.derived import day_mean, mean_of, or_else
from epfgraph.features.channels import Channel, Channels, Sources
from epfgraph.market.calendar import HOURS

_HALF_LIFE_DAYS = 10
_RIDGE = 0.05


def merit_order_channels(sources: Sources) -> Channels:
    price = _hourly(sources.scale.squash(sources.past("price")[1:]))
    residual = _hourly(sources.residual)
    own = or_else(residual - day_mean(mean_of(residual[1:])), 0) * ~sources.lacks_forecasts
    near = sources.neighbour_sum(own.transpose(1, 2, 0, 3)).transpose(2, 0, 1, 3)
    whole = np.broadcast_to(own.sum(axis=2, keepdims=True), own.shape)
    # [day, zone, regressor, lag, hour], without the usual shape of the day
    regressors = np.stack([own, near, whole]).transpose(2, 3, 0, 1, 4)
    price = price.transpose(1, 2, 0, 3)

    age = 0.5 ** (np.arange(price.shape[2], dtype=np.float32) / _HALF_LIFE_DAYS)
    weight = age[:, None] * ~np.isnan(price)
    weight /= np.maximum(weight.sum(axis=2, keepdims=True), 1e-6)
    usual_price = (weight * or_else(price, 0)).sum(axis=2, keepdims=True)
    usual = (weight[:, :, None] * regressors[:, :, :, 1:]).sum(axis=3, keepdims=True)
    regressors = regressors - usual
    days, zones, count = regressors.shape[:3]
    x = regressors[:, :, :, 1:].reshape(days, zones, count, -1)
    y = or_else(price - usual_price, 0).reshape(days, zones, -1, 1)
    weighted = x * weight.reshape(days, zones, 1, -1)
    gram = (weighted @ x.swapaxes(2, 3)).astype(np.float64)
    gram += np.eye(count) * (_RIDGE * gram + 1)
    slopes = np.linalg.solve(gram, weighted @ y).astype(np.float32)
    effects = regressors[:, :, :, :2] * slopes[..., None]
    fitted = usual_price + effects.sum(axis=2)

    def channel(name: str, values: np.ndarray) -> Channel:
        return Channel(name, values.repeat(sources.layout.periods // HOURS, axis=-1), "forecasts")

    yield channel("merit order price", np.arcsinh(fitted[:, :, 0]))
    yield channel("merit order error d-1", np.arcsinh(price[:, :, 0] - fitted[:, :, 1]))
    yield channel("merit order, own part", np.arcsinh(effects[:, :, 0, 0]))


def _hourly(values: np.ndarray) -> np.ndarray:
    if values.shape[-1] == HOURS:
        return values
    return values.reshape(*values.shape[:-1], HOURS, -1).mean(axis=-1)
