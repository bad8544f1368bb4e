"""How a desk weighs the worst scenarios against the mean."""

from dataclasses import dataclass

import numpy as np

from epfgraph.common.errors import SettingsError


@dataclass(frozen=True)
class Risk:
    """A `weight` on the conditional value at risk (CVaR), which is the mean profit in the worst
    `tail` of the scenarios. The rest of the weight is on the expected profit.

    >>> float(Risk(weight=0.5, tail=0.25).value(np.array([-40.0, 0, 20, 60])))
    -15.0
    """

    weight: float = 0.0
    tail: float = 0.1

    def __post_init__(self) -> None:
        if not 0 <= self.weight <= 1:
            raise SettingsError(f"The weight on risk is {self.weight:g}. Give one from 0 to 1.")
        if not 0 < self.tail <= 1:
            raise SettingsError(f"The tail is {self.tail:g}. Give a share such as 0.1.")

    def value(self, profits: np.ndarray) -> np.ndarray:
        """Of `profits` [scenario, ...]."""
        if not self.weight:
            return profits.mean(axis=0)
        return self._by_rank(len(profits)) @ np.sort(profits, axis=0)

    def weights(self, profits: np.ndarray) -> np.ndarray:
        """The share of each scenario in the value of `profits` [scenario]."""
        return self._by_rank(len(profits))[profits.argsort().argsort()]

    def _by_rank(self, count: int) -> np.ndarray:
        worst = self.tail * count
        return (1 - self.weight) / count + self.weight * (worst - np.arange(count)).clip(
            0, 1
        ) / worst
