"""Backtest another package's model on a file of `export.py`. It runs in the outside environment.

.venv-outside/bin/python scripts/benchmarks/outside/run_package.py NBEATSx INPUTS FORECASTS
"""

import argparse
import os
from importlib import import_module
from pathlib import Path

import pandas as pd
import yaml

PACKAGES = {
    "NBEATSx": "neuralforecast",
    "TSMixerx": "neuralforecast",
    "LassoCV": "epftoolbox2",
    "OLS": "epftoolbox2",
}


def on_real_hours(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Spring's skipped hour is dropped, and autumn's one forecast stands for both passes."""
    first, last = forecasts["ds"].agg(["min", "max"])
    times = pd.date_range(first, last, freq="h", tz="Europe/Brussels")
    hours = pd.DataFrame({"time": times.tz_convert("UTC"), "ds": times.tz_localize(None)})
    table = hours.merge(forecasts.rename(columns={"unique_id": "zone"}), on="ds")
    return table[["time", "zone", "forecast"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=PACKAGES)
    parser.add_argument("inputs", type=Path)
    parser.add_argument("forecasts", type=Path)
    parser.add_argument("settings", nargs="*", help="of the model, such as max_steps=500")
    options = parser.parse_args()
    pairs = (setting.partition("=") for setting in options.settings)
    changes = {key: yaml.safe_load(value) for key, _, value in pairs}
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"  # neuralforecast imports Ray; nothing starts it
    package = import_module(f"with_{PACKAGES[options.model]}")
    table = pd.read_parquet(options.inputs)
    about, table.attrs = table.attrs, {}  # pandas copies them in every operation
    result = on_real_hours(pd.concat(package.forecasts(options.model, table, about, changes)))
    result.attrs = {key: about[key] for key in ("information", "simulated")}
    result.attrs["settings"] = package.SETTINGS[options.model] | changes
    options.forecasts.parent.mkdir(parents=True, exist_ok=True)
    result.to_parquet(partial := options.forecasts.with_suffix(".partial"))
    partial.replace(options.forecasts)


if __name__ == "__main__":
    main()
