"""Quarter-hours for an hourly forecast, from how each zone's have lain around their hours of late.

Within an hour, prices follow the ramp from the hour before to the hour after. A regression on the
last two weeks says how far, and the median of what it leaves is the zone's usual pattern.
"""

import numpy as np

from epfgraph.data.information import Inputs
from epfgraph.data.quantities import hour_means, medians, or_else
from epfgraph.features.quarter_terms import distances, ramp

_DAYS = 14
_RIDGE = 0.05
_RAMP = ramp(4)[:4]
_BEND = np.array([1, -1, -1, 1]) / 16


def quarter_shape(inputs: Inputs, hourly: np.ndarray) -> np.ndarray:
    """[day, zone, period] to add to the forecast [day, zone, hour]. It sums to 0 in each hour."""
    past = np.stack([inputs.read("price", lag) for lag in range(1, _DAYS + 1)], axis=2)
    terms = _ramps(np.concatenate([hourly[:, :, None], hour_means(past)], axis=2))
    if inputs.layout.visible("early_price") and inputs.reaches("early_price", 0):
        early = np.stack([inputs.read("early_price", lag) for lag in range(_DAYS + 1)], axis=2)
        is_out = ~np.isnan(early[:, :, :1]).all(axis=-1, keepdims=True)
        is_out &= (inputs.days_ahead == 1)[:, None, None, None]
        terms.append(np.where(is_out, distances(early), 0))
    x, y = or_else(np.stack(terms, axis=-1), 0), or_else(distances(past), 0)
    x = x - x[:, :, 1:].mean(axis=2, keepdims=True)  # [day, zone, lag, period, term]
    gram = np.einsum("dzlpi,dzlpj->dzij", x[:, :, 1:], x[:, :, 1:])
    gram += np.eye(len(terms)) * (_RIDGE * gram + 1e-3)
    cross = np.einsum("dzlpi,dzlp->dzi", x[:, :, 1:], y)
    fitted = (x @ np.linalg.solve(gram, cross[..., None])[:, :, None])[..., 0]
    usual = medians(np.moveaxis(distances(past) - fitted[:, :, 1:], 2, 0))
    return distances(fitted[:, :, 0] + or_else(usual, 0))


def _ramps(hourly: np.ndarray) -> list[np.ndarray]:
    """The mean slope, a slope that is flat at peaks and steps, and the bend."""
    steps = np.diff(hourly, prepend=hourly[..., :1], append=hourly[..., -1:])
    before, after = steps[..., :-1], steps[..., 1:]
    is_monotone = before * after > 0
    gentle = is_monotone * 2 * before * after / np.where(is_monotone, before + after, 1)
    terms = (((before + after) / 2, _RAMP), (gentle, _RAMP), (after - before, _BEND))
    return [(size[..., None] * form).reshape(*hourly.shape[:-1], -1) for size, form in terms]
