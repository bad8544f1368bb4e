"""What the clearing layers and the battery loss do for a forecast of 2020, in four zones.

python scripts/benchmarks/clearing_models.py DATASET [orderbook] [coupled] [battery]

Each row is one short fit on the days before 2020, which is never refitted.
"""

import sys
from typing import Any

import pandas as pd

from epfgraph.backtest.plan import Plan
from epfgraph.backtest.walk import backtest
from epfgraph.data.dataset import Dataset
from epfgraph.ingest.storage.folder import load_dataset
from epfgraph.runs.settings import TrainSettings
from epfgraph.settings.presets import compose
from epfgraph.trading.battery_value import battery_value

ZONES = ["BE", "DE_LU", "FR", "NL"]
SETTINGS = {
    "data.zones": [*ZONES, "CH"],
    "test": ("2020-01-01", "2020-12-31"),
    "recalibration": "none",
    "model.steps": 500,
}


def blends(model: str) -> dict[str, dict[str, Any]]:
    return {
        f"beta {beta}": {"model": model, "model.alpha": 1 - beta, "model.beta": beta}
        for beta in (0, 0.25, 0.5, 0.75, 1)
    }


STUDIES = {
    "orderbook": blends("orderbook"),
    "coupled": blends("coupled"),
    "battery": {
        f"weight {weight}, seed {seed}": {
            "model": "gnn",
            "model.members": 1,
            "model.battery.weight": weight,
            "seed": seed,
        }
        for weight in (0, 2)
        for seed in (0, 1)
    },
}


def forecasts_of(dataset: Dataset, overrides: dict[str, Any]) -> pd.DataFrame:
    settings = TrainSettings.parse(compose("train", SETTINGS | overrides))
    return backtest(Plan.of(dataset, settings)).forecasts


def main() -> None:
    if len(sys.argv) < 2 or set(sys.argv[2:]) - STUDIES.keys():
        sys.exit(__doc__)
    dataset = load_dataset(sys.argv[1])
    for study in sys.argv[2:] or STUDIES:
        print(f"{study}: MAE in {', '.join(ZONES)} and all; battery profit in EUR and % of perfect")
        for name, overrides in STUDIES[study].items():
            forecasts = forecasts_of(dataset, overrides)
            errors = (forecasts["forecast"] - forecasts["actual"]).abs()
            maes = [*errors.groupby(forecasts["zone"]).mean()[ZONES], errors.mean()]
            value = battery_value(forecasts).loc["all"]
            cells = "".join(f"{mae:7.2f}" for mae in maes)
            print(f"{name:<18}{cells}{value['profit']:9,.0f}{value['share']:7.1f}", flush=True)


if __name__ == "__main__":
    main()
