"""Stand-ins for a zone's load, wind or solar forecast that is missing for a whole day.

Weather and working hours cross borders, so each series is regressed on the same series of the
zones that are most like it. Whichever of those are there on the day give the stand-in.
"""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from epfgraph.common.files import Arrays, nest, unnest
from epfgraph.data.information import History, Inputs
from epfgraph.data.quantities import or_else
from epfgraph.market.calendar import HOURS

_VARIABLES = ("load_forecast", "wind_forecast", "solar_forecast")
_FIT_DAYS = 365  # the latest on which the zone had the series, however long ago
_LEAST_DAYS = 28
_DONORS = 12
_SHIFT_HOURS = (-4, 0, 4)  # a front takes hours from one zone to the next
_DONOR_KNOWN = 0.9  # of the fitted days
_LEAST_SIZE_MW = 1.0  # a series whose distances from the usual come to less never varies
_RIDGE = 0.01
_DAYS_KEPT = 1000
_LEAST_EXPLAINED = 0.6  # of the variance; with less, the model does better to know of the gap


class _Regression(NamedTuple):
    """One zone's series on the same series of its donors."""

    zones: np.ndarray  # the zone itself, and then its donors
    usual: np.ndarray  # [zone, period]
    covariance: np.ndarray  # of the distances from the usual: the zone's, then each shift's

    def estimate(self, values: np.ndarray) -> np.ndarray:
        """[day, period] from [day, every zone, period]; NaN where the donors say too little."""
        donors = values[:, self.zones[1:]] - self.usual[1:]
        distance = np.concatenate([donors[..., at] for at in _shifts(values.shape[-1])], axis=1)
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
    """The regressions of all zones and series."""

    def __init__(self, arrays: Arrays) -> None:
        """From what `arrays` held. Without any, nothing gets a stand-in."""
        self.arrays = arrays
        self._completed: dict[tuple[str, bytes], np.ndarray | None] = {}
        self._regressions: dict[str, list[_Regression]] = {}
        for key in sorted({name.rpartition("/")[0] for name in arrays}):
            regression = _Regression(**unnest(key, arrays))
            self._regressions.setdefault(key.partition("/")[0], []).append(regression)

    @classmethod
    def fit(cls, history: History) -> Self:
        inputs, arrays = history.inputs, Arrays()
        for variable in (name for name in _VARIABLES if name in inputs.layout.scopes):
            values = inputs.read(variable, inputs.first_lag(variable))
            for regression in _fit_zones(values):
                arrays |= nest(f"{variable}/{regression.zones[0]}", regression._asdict())
        return cls(arrays)

    def completing(self, inputs: Inputs) -> Inputs:
        if not self._regressions:
            return inputs
        fit = hashlib.sha256(b"".join(map(np.ndarray.tobytes, self.arrays.values()))).hexdigest()
        return inputs.overlaid(
            lambda plain, _, name, lag: self.complete(name, plain.read(name, lag)),
            name=f"stand-ins {fit}",
        )

    def complete(self, variable: str, values: np.ndarray) -> np.ndarray:
        """[day, zone, period]. A stand-in is made from real values only."""
        if variable not in self._regressions or not np.isnan(values[..., 0]).any():
            return values
        # A day is read again at each later day's lags, for each lead, and all through `explain`.
        keys = [(variable, hashlib.sha256(day.tobytes()).digest()) for day in values]
        days = {key: self._completed.get(key) for key in keys}
        if new := {key: row for row, key in enumerate(keys) if days[key] is None}:
            days |= zip(new, self._estimated(variable, values[list(new.values())]), strict=True)
            kept = self._completed if len(self._completed) < _DAYS_KEPT else {}
            self._completed = kept | days
        return np.array([days[key] for key in keys], values.dtype).reshape(values.shape)

    def _estimated(self, variable: str, values: np.ndarray) -> np.ndarray:
        completed, is_gap = values.copy(), np.isnan(values).all(axis=-1)
        has_gap = is_gap.any(axis=0)
        for regression in self._regressions[variable]:
            if has_gap[regression.zones[0]]:
                days = is_gap[:, regression.zones[0]]
                completed[days, regression.zones[0]] = regression.estimate(values[days])
        return completed


def _fit_zones(values: np.ndarray) -> Iterator[_Regression]:
    """Each zone has its own days, so the sums over them are taken for all zones at once."""
    is_whole = ~np.isnan(values).any(axis=-1)
    fitted = (is_whole & (is_whole[::-1].cumsum(axis=0)[::-1] <= _FIT_DAYS)).T  # [zone, day]
    by_period = np.ascontiguousarray(values.transpose(2, 0, 1), dtype=float)
    known, filled = (~np.isnan(by_period)).astype(float), or_else(by_period, 0)
    # [period, zone, donor], over the zone's days
    count, total, squares = (fitted.astype(float) @ a for a in (known, filled, filled**2))
    usual = total / np.maximum(count, 1)
    size = np.sqrt(np.maximum((squares - total * usual).sum(axis=0), 0))
    own = fitted * (filled.swapaxes(1, 2) - usual.diagonal(0, 1, 2)[..., None])
    likeness = (own @ filled - (own @ known) * usual).sum(axis=0)
    donor_days = fitted.astype(float) @ is_whole
    by_zone, shifts = np.ascontiguousarray(values.transpose(1, 2, 0)), _shifts(values.shape[-1])
    for zone, days in enumerate(fitted):
        usable = (size[zone] > _LEAST_SIZE_MW) & (donor_days[zone] >= _DONOR_KNOWN * days.sum())
        others = np.flatnonzero(usable & (np.arange(len(fitted)) != zone))
        if days.sum() < _LEAST_DAYS or not usable[zone] or not len(others):
            continue
        order = np.argsort(-likeness[zone, others] / size[zone, others], kind="stable")
        zones = np.append(zone, others[order[:_DONORS]])
        means = usual[:, zone, zones].T.astype(np.float32)
        distance = or_else(by_zone[zones].compress(days, axis=-1) - means[..., None], 0)
        series = np.concatenate([distance[:1], *(distance[1:, at] for at in shifts)])
        rows = series.reshape(len(series), -1)
        yield _Regression(zones, means, rows @ rows.T / rows.shape[1])


def _shifts(periods: int) -> list[np.ndarray]:
    """For each shift, the period of the same day that each period reads."""
    steps = (hours * periods // HOURS for hours in _SHIFT_HOURS)
    return [(np.arange(periods) + step).clip(0, periods - 1) for step in steps]
