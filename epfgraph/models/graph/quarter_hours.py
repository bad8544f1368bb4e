"""Quarter-hours from a forecast of hours.

Nearly all history has hourly prices, so a network learns the quarters poorly. Their distances from
the hour's mean are mostly a ramp between the neighbouring hours, which is steeper than a straight
line because some bids are still hourly. A median regression learns that from a few weeks.
"""

import numpy as np
import torch
from torch import Tensor

from epfgraph.common.threads import one_blas_thread
from epfgraph.data.quantities import hour_means
from epfgraph.features.quarter_terms import distances, first_hour, is_split, ramp
from epfgraph.market.calendar import HOURS
from epfgraph.models.neural.shape import Batch

FIT_DAYS = 90

# Until there are quarter-hours to learn from: the forecast's own ramp, and half of what the usual
# distances add to theirs. The order is that of `terms`.
_FIRST_GUESS = np.array([1, 0, 0, 0, 0, 0.25, 0.25, -0.5, 0, 0, 0], dtype=np.float32)
_GUESS_ROWS = 1000  # the guess counts as so many quarter-hours
_COMMON_SHARE = 0.3  # all zones' weights count as this share of a zone's own rows
_ROUNDS = 6  # of reweighting, by which least squares come near the median regression
_LEAST_MISS_EUR = 1.0


def terms(hourly: Tensor, batch: Batch) -> Tensor:
    """[day, zone, period, term] in EUR/MWh, given the scaled forecast [day, zone, hour]."""
    known, level = batch["quarter_terms"], hour_means(batch["level"])
    quarters, price = known.shape[2] // HOURS, level + batch["spread"] * hourly
    steps = price.diff(dim=-1)
    before, after = torch.cat([steps[..., :1], steps], -1), torch.cat([steps, steps[..., -1:]], -1)
    # Where the price turns there is no ramp, so the lesser of two steps the same way counts too.
    lesser = torch.minimum(before, after).clamp(min=0) + torch.maximum(before, after).clamp(max=0)
    line, fall = (torch.from_numpy(shape(quarters)) for shape in (ramp, first_hour))
    bend = line**2 - (line**2).mean()

    def by_period(values: Tensor) -> Tensor:
        return values.expand_as(price).repeat_interleave(quarters, dim=-1)

    own = [
        by_period(before + after) / 2 * line,
        by_period(lesser) * line,
        by_period(after - before) * bend,
        by_period(price - level) * fall,
        distances(batch["level"]).expand_as(known[..., 0]),  # an earlier auction's, in its zone
    ]
    return torch.cat([torch.stack(own, dim=-1), known], dim=-1)


def first_guess(zones: int) -> np.ndarray:
    return np.tile(_FIRST_GUESS, (zones, 1))


def fitted_weights(terms: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """[zone, term] from prices [day, zone, period]. Days with hourly prices do not count."""
    targets = distances(prices)
    counts = ~np.isnan(targets) & is_split(prices)
    with one_blas_thread():
        x, y = terms[counts], targets[counts]
        common = _median_regression(x, y, _FIRST_GUESS, _GUESS_ROWS / max(len(y), 1))
        weights = [
            _median_regression(terms[:, zone][own], targets[:, zone][own], common, _COMMON_SHARE)
            for zone, own in enumerate(counts.swapaxes(0, 1))
        ]
    return np.array(weights, dtype=np.float32)


def _median_regression(x: np.ndarray, y: np.ndarray, guess: np.ndarray, ridge: float) -> np.ndarray:
    """Shrunk towards the guess, which counts as a share `ridge` of the rows."""
    x, weights = x.astype(float), guess
    for _ in range(_ROUNDS):
        weighted = x.T / np.maximum(np.abs(y - x @ weights), _LEAST_MISS_EUR)
        gram = weighted @ x
        penalty = np.diag(ridge * gram.diagonal() + 1e-3)
        weights = np.linalg.solve(gram + penalty, weighted @ y + penalty @ guess)
    return weights
