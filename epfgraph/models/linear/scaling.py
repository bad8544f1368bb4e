"""Each column's scale inside one calibration window."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from epfgraph.features.table import column_medians

ScalerName = Literal["standard", "median", "standard_asinh", "median_asinh"]

_NORMAL_MAD = 0.6744897501960817


@dataclass(frozen=True)
class Scaling:
    centre: np.ndarray
    spread: np.ndarray
    asinh: np.ndarray

    @classmethod
    def fit(
        cls, name: ScalerName, values: np.ndarray, is_flag: np.ndarray | bool = False
    ) -> "Scaling":
        std = values.std(axis=0) * (np.ptp(values, axis=0) > 0)
        if name.startswith("median"):
            centre = column_medians(values)
            spread = column_medians(np.abs(values - centre)) / _NORMAL_MAD
            spread = np.where(spread > 0, spread, std)
        else:
            centre, spread = values.mean(axis=0), std
        plain = np.broadcast_to(is_flag, centre.shape)
        return cls(
            np.where(plain, 0, centre),
            np.where(plain | (spread == 0), 1, spread),
            ~plain & name.endswith("asinh"),
        )

    def apply(self, values: np.ndarray) -> np.ndarray:
        scaled = (values - self.centre) / self.spread
        return np.where(self.asinh, np.arcsinh(scaled), scaled)

    def invert(self, scaled: np.ndarray) -> np.ndarray:
        return (
            np.where(self.asinh, np.sinh(scaled.clip(-30, 30)), scaled) * self.spread + self.centre
        )
