"""What is checked of whatever model is running, so that no fault of its own flatters a score."""

import numpy as np

from epfgraph.common.errors import LeakError, ModelError
from epfgraph.common.wording import some
from epfgraph.data.dataset import Dataset
from epfgraph.data.information import Inputs
from epfgraph.models.base import Prediction
from epfgraph.runs.forecaster import Forecaster

# A zone's mean difference. Sums in another order, and a tree's split that they tip, stay below it.
_SAME_EUR = 0.05


def check_complete(name: str, inputs: Inputs, prediction: Prediction, due: np.ndarray) -> None:
    """A forecast that is left out would never be scored. `due` is [day, zone, 1]."""
    holes = np.isnan(_stacked(prediction)).any(axis=-1) & due
    if holes.any():
        days, zones = np.nonzero(holes.any(axis=-1))
        raise ModelError(
            f"{name} gave no finite forecast for {holes.sum():,} of "
            f"{due.sum() * inputs.layout.periods:,} prices: "
            f"{some(np.array(inputs.layout.zones)[zones])}, from "
            f"{inputs.delivery_days[days[0]]:%Y-%m-%d}. "
            "A model must forecast every period, also where an input is missing."
        )


def predict_checking_rows(forecaster: Forecaster, inputs: Inputs) -> Prediction:
    """The prediction, if two of its days get the same when they are forecast alone.

    A later row holds the prices of an earlier one, so anything that crosses rows is a leak. The
    single days go first, lest the model remember the others.
    """
    rows = sorted({0, (len(inputs) - 1) // 2}) if len(inputs) > 1 else []
    alone = [
        _stacked(forecaster.predict(forecaster.with_flows(inputs.take(slice(row, row + 1)))))
        for row in rows
    ]
    prediction = forecaster.predict(inputs)
    for row, own in zip(rows, alone, strict=True):
        among = _stacked(prediction)[row]
        gaps = np.nan_to_num(np.abs(own[0] - among), nan=np.inf)
        gaps[np.isnan(own[0]) & np.isnan(among)] = 0
        by_zone = gaps.mean(axis=1).max(axis=1)[forecaster.task.positions]
        if by_zone.max() > _SAME_EUR:
            who = forecaster.model.options.name
            if inputs.flows is not None:
                who += f" with flows={forecaster.estimator.options.name}"
            raise LeakError(
                f"{who} forecasts {inputs.days[row]:%Y-%m-%d} differently when other days are in "
                f"the batch, by {by_zone.max():.2f} EUR/MWh in "
                f"{forecaster.task.zones[by_zone.argmax()]}. Later rows hold that day's prices, so "
                "this is a leak: compute each row from its own inputs alone, without chance."
            )
    return prediction


def change_when_stored(forecaster: Forecaster, dataset: Dataset) -> float:
    """By how many EUR/MWh a day's forecast moves once the fit has been stored and loaded."""
    day, loaded = forecaster.cutoff, Forecaster.from_state(forecaster.settings, forecaster.state())
    inputs, gaps = forecaster.scope.inputs(dataset, day, day), []
    for ahead in {1, forecaster.settings.horizon}:
        before, after = (
            _stacked(own.predict(own.with_flows(inputs).aimed(ahead)))[0, own.task.positions]
            for own in (forecaster, loaded)
        )
        gaps.append(np.nan_to_num(np.abs(before - after)).mean(axis=1).max())
    return float(max(gaps)) if max(gaps) > _SAME_EUR else 0


def _stacked(prediction: Prediction) -> np.ndarray:
    point = prediction.point[..., None]
    if prediction.quantiles is None:
        return point
    return np.concatenate([point, prediction.quantiles], axis=-1)
