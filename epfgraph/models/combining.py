"""Weights for a combination of forecasts, from their past errors.

The weights that would have given the least error are noisy, so each zone's are shrunk towards
those of all zones, and these towards a first guess.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import nnls

from epfgraph.data.quantities import day_mean, or_else

_LEAST_ERROR = 1.0  # EUR/MWh
_SUM_TO_ONE = 100.0  # the weight of that equation among those of the errors


@dataclass(frozen=True)
class Evidence:
    """What past errors say of some forecasts, in a form that adds up from fit to fit."""

    products: np.ndarray  # [lead, zone, forecast, forecast]: of the errors, summed over days
    days: np.ndarray  # [lead, zone]

    @classmethod
    def none(cls, leads: int, zones: int, forecasts: int) -> Self:
        return cls(np.zeros((leads, zones, forecasts, forecasts)), np.zeros((leads, zones)))

    def faded(self, share: float) -> "Evidence":
        return Evidence(share * self.products, share * self.days)

    def with_errors(self, errors: np.ndarray, shares: np.ndarray) -> "Evidence":
        """Add [lead, forecast, day, zone, hour], of which each day counts by its share.

        An hour counts only if all forecasts have it. Dividing a squared error by the size of the
        hour's errors makes it an absolute one, and the zone's usual size makes zones alike.
        """
        sizes = np.abs(errors).mean(axis=1) + _LEAST_ERROR  # [lead, day, zone, hour]
        usual = day_mean(day_mean(sizes)[..., 0].swapaxes(1, 2))[:, None]
        counts = shares[:, None, None] * ~np.isnan(sizes) / errors.shape[-1]
        weights, known = or_else(counts / (sizes * usual), 0), or_else(errors, 0)
        products = np.einsum("ldzh,lidzh,ljdzh->lzij", weights, known, known, optimize=True)
        return Evidence(self.products + products, self.days + counts.sum(axis=(1, 3)))

    def weights(self, guess: np.ndarray, common_days: float, zone_days: float) -> np.ndarray:
        """[lead, zone, forecast]. The guess counts as so many days, and so do all zones in one."""
        weights = np.empty(self.products.shape[:3])
        overall = _shrunk(self.products.sum(axis=(0, 1)), self.days.max(), guess, common_days)
        for lead, (products, days) in enumerate(zip(self.products, self.days, strict=True)):
            common = overall
            if len(weights) > 1:
                common = _shrunk(products.sum(axis=0), days.max(), overall, zone_days)
            for zone, own in enumerate(products):
                weights[lead, zone] = _shrunk(own, days[zone], common, zone_days)
        return weights


def _shrunk(products: np.ndarray, days: float, guess: np.ndarray, guess_days: float) -> np.ndarray:
    """Between the guess and the best weights that are not negative and sum to 1."""
    if not days or not (size := np.trace(products)):
        return guess
    values, vectors = np.linalg.eigh(products / size)
    root, tie = np.sqrt(values.clip(0))[:, None] * vectors.T, 1e-3  # equal errors keep the guess
    left = np.vstack([root, tie * np.eye(len(guess)), np.full(len(guess), _SUM_TO_ONE)])
    best, _ = nnls(left, np.concatenate([0 * guess, tie * guess, [_SUM_TO_ONE]]))
    return (days * best / best.sum() + guess_days * guess) / (days + guess_days)
