"""A ridge regression of every edge's flow on the same market-wide drivers."""

import numpy as np

from epfgraph.data.derived import or_else

_RIDGE_DAYS = 25.0  # the penalty weighs as much as this many days of a typical driver
_FOLDS = 5


def fit_response(drivers: np.ndarray, change: np.ndarray) -> np.ndarray:
    """[driver, edge] weights from drivers [day, driver, period] and flows [day, edge, period]."""
    return _solve(*_moments(drivers, change), len(drivers))


def response(drivers: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (weights.T @ drivers).astype(np.float32)


def cross_fitted_response(drivers: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Each stretch of the training days from a fit on the others, so that it is not too good."""
    folds = np.array_split(np.arange(len(drivers)), _FOLDS)
    moments = [_moments(drivers[fold], change[fold]) for fold in folds]
    gram, cross = (sum(parts) for parts in zip(*moments, strict=True))
    return np.concatenate(
        [
            response(drivers[fold], _solve(gram - own[0], cross - own[1], len(drivers) - len(fold)))
            for fold, own in zip(folds, moments, strict=True)
        ]
    )


def _moments(drivers: np.ndarray, change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y = (a.swapaxes(0, 1).reshape(a.shape[1], -1).astype(float) for a in (drivers, change))
    return x @ x.T, x @ or_else(y, 0).T


def _solve(gram: np.ndarray, cross: np.ndarray, days: int) -> np.ndarray:
    # Between one penalty for all and one for each: small zones count, but less than large ones.
    spread = np.sqrt(np.abs(np.diag(gram)))
    penalty = spread * spread.mean() * _RIDGE_DAYS / days + 1e-3
    return np.linalg.solve(gram + np.diag(penalty), cross)
