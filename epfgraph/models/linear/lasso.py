"""The lasso and the elastic net for many targets that share their inputs, and their penalty."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from epfgraph.common.threads import in_chunks
from epfgraph.models.linear.homotopy import follow_path

_TINY = 1e-12
_HELD_OUT = 0.2  # of the rows, the latest
_ALPHAS = np.geomspace(0.1, 1e-4, 10)  # for scaled inputs and targets


class Lasso:
    """Minimises RSS / 2n + alpha·(l1_ratio·‖β‖₁ + (1 − l1_ratio)·‖β‖² / 2), with an intercept.

    Each target is solved by itself, so the number of threads changes nothing.
    """

    def __init__(self, x: np.ndarray, y: np.ndarray, threads: int = 1) -> None:
        self._x_mean, self._y_mean = x.mean(axis=0, dtype=float), y.mean(axis=0, dtype=float)
        x, y = x - self._x_mean, y - self._y_mean
        self._gram, self._products = x.T @ x, y.T @ x
        self._variances = np.maximum(y.var(axis=0), _TINY)
        self._rows, self._threads = len(x), threads
        self._rank = min(len(x) - 1, x.shape[1])

    def aic_alphas(self) -> np.ndarray:
        """[target]: the knot of least RSS / var(y) + 2·df, on the path of unit-norm columns."""
        alphas, gains = np.empty(len(self._products)), self._least_squares_gains()

        def work(targets: slice) -> None:
            for i in range(len(alphas))[targets]:
                problem = (self._gram, self._products[i], self._norms, self._rank)
                alphas[i] = follow_path(*problem, 0.0, self._variances[i], gains[i])[1]

        in_chunks(work, len(alphas), self._threads)
        return alphas / self._rows

    def solve(self, alphas: np.ndarray | float, l1_ratio: float) -> tuple[np.ndarray, np.ndarray]:
        """[target, column] weights and [target] intercepts."""
        weights, ones = np.empty_like(self._products), np.ones(len(self._gram))
        penalties = np.broadcast_to(alphas, len(weights)) * self._rows

        def work(targets: slice) -> None:
            for i in range(len(weights))[targets]:
                gram, rank = self._gram, self._rank
                if l1_ratio < 1:
                    gram, rank = gram + np.diag(ones * penalties[i] * (1 - l1_ratio)), len(gram)
                problem = (gram, self._products[i], ones, rank)
                weights[i] = follow_path(*problem, penalties[i] * l1_ratio, 1.0, np.inf)[0]

        in_chunks(work, len(weights), self._threads)
        return weights, self._y_mean - weights @ self._x_mean

    @cached_property
    def _norms(self) -> np.ndarray:
        """Penalising a column by its norm is the same as giving it unit norm."""
        squares = np.diag(self._gram)
        return np.sqrt(np.where(squares > _TINY, squares, 1))

    def _least_squares_gains(self) -> np.ndarray:
        """[target]: the most by which any coefficients lower the RSS."""
        if self._rank < len(self._gram):
            return self._rows * self._variances
        regular = self._gram + np.diag(1e-10 * self._norms**2)
        return (self._products * np.linalg.solve(regular, self._products.T).T).sum(axis=1)


def holdout_penalty(
    x: np.ndarray, y: np.ndarray, l1_ratios: Sequence[float], threads: int = 1
) -> tuple[float, float]:
    """The alpha and l1_ratio with the least absolute error on the latest rows."""
    split = len(x) - max(round(_HELD_OUT * len(x)), 1)
    earlier = Lasso(x[:split], y[:split], threads)

    def error(choice: tuple[float, float]) -> float:
        weights, intercepts = earlier.solve(*choice)
        return np.abs(x[split:] @ weights.T + intercepts - y[split:]).mean()

    return min(((alpha, ratio) for ratio in l1_ratios for alpha in _ALPHAS), key=error)
