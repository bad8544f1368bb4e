"""Stand-ins for a zone's load, wind or solar forecast that is missing for a whole day.

Weather and working hours cross borders, so each series is regressed on the same series of the
zones that are most like it. Whichever of those are there on the day give the stand-in.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from epfgraph.common.files import Arrays, nest, unnest
from epfgraph.data.derived import or_else
from epfgraph.data.information import History, Inputs
from epfgraph.market.calendar import HOURS

_VARIABLES = ("load_forecast", "wind_forecast", "solar_forecast")
_FIT_DAYS = 365  # the latest on which the zone had the series, however long ago
_LEAST_DAYS = 28
_DONORS = 12
_SHIFT_HOURS = (-4, 0, 4)  # a front takes hours from one zone to the next
_DONOR_KNOWN = 0.9  # of the fitted days
_RIDGE = 0.01
_LEAST_EXPLAINED = 0.6  # of the variance; with less, the model does better to know of the gap


class _Regression(NamedTuple):
    zones: np.ndarray  # the zone itself, and then its donors
    usual: np.ndarray  # [zone, period]
    covariance: np.ndarray  # of the distances from the usual: the zone's, then the `_shifted`

    def estimate(self, values: np.ndarray) -> np.ndarray:
        """[day, period] from [day, every zone, period]; NaN where the donors say too little."""
        distance = _shifted(values[:, self.zones[1:]] - self.usual[1:])
        present, covariance = ~np.isnan(distance).all(axis=-1), self.covariance.astype(float)
        if (present == present[:1]).all():  # as on nearly all days: one solution serves them
            present = present[:1]
        among, towards = covariance[1:, 1:], covariance[0, 1:] * present
        gram = among * (present[:, :, None] & present[:, None]) + _RIDGE * np.diag(np.diag(among))
        weights = np.linalg.solve(gram + 1e-6 * np.eye(len(among)), towards[..., None])
        guess = self.usual[0] + (weights * or_else(distance, 0)).sum(axis=1)
        explained = (weights[..., 0] * towards).sum(axis=1, keepdims=True) / covariance[0, 0]
        return np.where(explained >= _LEAST_EXPLAINED, guess.clip(0), np.nan)


class StandIns:
    def __init__(self, arrays: Arrays) -> None:
        """From what `arrays` held. Without any, nothing gets a stand-in."""
        self.arrays = arrays
        self._regressions: dict[str, list[_Regression]] = {}
        for key in sorted({name.rpartition("/")[0] for name in arrays}):
            regression = _Regression(**unnest(key, arrays))
            self._regressions.setdefault(key.partition("/")[0], []).append(regression)

    @classmethod
    def fit(cls, history: History) -> Self:
        inputs, arrays = history.inputs, {}
        for variable in (name for name in _VARIABLES if name in inputs.layout.scopes):
            values = inputs.read(variable, inputs.first_lag(variable))
            is_whole = ~np.isnan(values).any(axis=-1)
            for zone in range(values.shape[1]):
                if regression := _fit_zone(values, is_whole, zone):
                    arrays |= nest(f"{variable}/{zone}", regression._asdict())
        return cls(arrays)

    def completing(self, inputs: Inputs) -> Inputs:
        if not self._regressions:
            return inputs
        parts = (inputs._panel, inputs.rule, inputs.days, inputs.flows)
        return _Completed(*parts, plain=inputs, stand_ins=self)

    def complete(self, variable: str, values: np.ndarray) -> np.ndarray:
        """[day, zone, period]. A stand-in is made from real values only."""
        if variable not in self._regressions:
            return values
        completed, is_gap = values.copy(), np.isnan(values).all(axis=-1)
        for regression in self._regressions[variable]:
            if (days := is_gap[:, regression.zones[0]]).any():
                completed[days, regression.zones[0]] = regression.estimate(values[days])
        return completed


@dataclass(frozen=True, eq=False, kw_only=True)
class _Completed(Inputs):
    plain: Inputs
    stand_ins: StandIns

    def read(self, variable: str, lag: int) -> np.ndarray:
        return self.stand_ins.complete(variable, self.plain.read(variable, lag))

    def take(self, rows: np.ndarray | slice) -> Self:
        return replace(super().take(rows), plain=self.plain.take(rows))


def _fit_zone(values: np.ndarray, is_whole: np.ndarray, zone: int) -> _Regression | None:
    days = np.flatnonzero(is_whole[:, zone])[-_FIT_DAYS:]
    if len(days) < _LEAST_DAYS:
        return None
    known = values[days]
    count = (~np.isnan(known)).sum(axis=0)
    usual = (np.nansum(known, axis=0) / np.maximum(count, 1)).astype(np.float32)
    distance = or_else(known - usual, 0)
    size = np.sqrt(np.einsum("dzp,dzp->z", distance, distance))
    usable = (size > 0) & (is_whole[days].mean(axis=0) >= _DONOR_KNOWN)
    others = np.flatnonzero(usable & (np.arange(len(size)) != zone))
    if not usable[zone] or not len(others):
        return None
    likeness = np.einsum("dzp,dp->z", distance, distance[:, zone])[others] / size[others]
    zones = np.append(zone, others[np.argsort(-likeness, kind="stable")[:_DONORS]])
    series = np.concatenate([distance[:, [zone]], _shifted(distance[:, zones[1:]])], axis=1)
    rows = series.swapaxes(0, 1).reshape(series.shape[1], -1).astype(float)
    return _Regression(zones, usual[zones], (rows @ rows.T / rows.shape[1]).astype(np.float32))


def _shifted(donors: np.ndarray) -> np.ndarray:
    """[day, donor, period] to [day, shift and donor, period], within the day."""
    periods = donors.shape[-1]
    steps = (np.arange(periods) + hours * periods // HOURS for hours in _SHIFT_HOURS)
    return np.concatenate([donors.take(at, axis=-1, mode="clip") for at in steps], axis=1)
