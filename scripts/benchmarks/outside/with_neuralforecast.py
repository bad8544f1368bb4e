"""neuralforecast's NBEATSx and TSMixerx, each one network for all zones, refitted warm."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from neuralforecast import NeuralForecast, models
from neuralforecast.losses.pytorch import MAE

HOURS = 24
_WARM_DAYS = 365  # that a refit trains on
_WARM_STEPS, _WARM_RATE = 0.08, 0.2  # of the first fit's, as for epfgraph's `dnn`

_COMMON: dict[str, Any] = {
    "h": HOURS,
    "input_size": 7 * HOURS,
    "step_size": HOURS,  # the table begins at midnight, and so does every training window
    "num_lr_decays": 3,
    "accelerator": "cpu",
    "logger": False,
    "enable_checkpointing": False,
    "enable_progress_bar": False,
    "enable_model_summary": False,
}
SETTINGS: dict[str, dict[str, Any]] = {
    "NBEATSx": {
        "max_steps": 2500,
        "learning_rate": 0.001,
        "scaler_type": "standard",
        "stack_types": ["identity", "exogenous"],
        "n_blocks": [1, 1],
        "mlp_units": [[256, 256], [256, 256]],
        "batch_size": 4,
        "windows_batch_size": 256,
    },
    "TSMixerx": {
        "max_steps": 2000,
        "learning_rate": 0.003,
        "scaler_type": "standard",
        "revin": False,  # the scaler has done that
        "ff_dim": 128,
        "dropout": 0.1,
        "windows_batch_size": 16,
    },
}


def forecasts(
    name: str, table: pd.DataFrame, about: dict[str, Any], changes: dict[str, Any]
) -> Iterator[pd.DataFrame]:
    """`unique_id`, `ds` and `forecast` for each of the windows."""
    network, settings = getattr(models, name), _COMMON | SETTINGS[name] | changes
    zones, columns = list(about["neighbours"]), about["columns"]
    future = columns["own"] + columns["shared"]
    if network.MULTIVARIATE:  # it sees the other zones themselves
        settings |= {"n_series": len(zones), "batch_size": len(zones)}
    else:
        future += columns["near"]
    table = table.loc[
        table["unique_id"].isin(zones), ["unique_id", "ds", "y", "available_mask", *future]
    ]
    warm = {
        "max_steps": max(round(_WARM_STEPS * settings["max_steps"]), 1),
        "learning_rate": _WARM_RATE * settings["learning_rate"],
    }
    weights = None
    for seed, window in enumerate(about["windows"]):
        days = pd.date_range(*window)
        rows = table["ds"] < days[-1] + pd.Timedelta(days=1)
        own = settings if weights is None else settings | warm
        model = network(**own, futr_exog_list=future, loss=MAE(), random_seed=seed)
        if weights is not None:
            model.load_state_dict(weights)
            rows &= table["ds"] >= days[0] - pd.Timedelta(days=_WARM_DAYS)
        forecaster = NeuralForecast([model], freq="h")
        found = forecaster.cross_validation(table[rows], n_windows=len(days), step_size=HOURS)
        weights = forecaster.models[0].state_dict()
        yield found[["unique_id", "ds"]].assign(forecast=found[name])
