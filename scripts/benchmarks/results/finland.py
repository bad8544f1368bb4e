"""Finland from real wind forecasts, beside the live price forecasts of nordpool-predict-fi.

python scripts/benchmarks/results/finland.py DATASET ISSUED OUT FIRST_DAY LAST_DAY [SETTING ...]

ISSUED holds `wind_forecast.parquet` and `price_forecast.parquet`, both with `issued_at`, from the
history of https://github.com/vividfog/nordpool-predict-fi. Its wind forecast builds on Fingrid's.
The service is scored by its newest issue that was out at our own time of issue, on the same hours.
`combined` has that issue among its members. Settings under `model` are those of `gnn` in both.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from epfgraph import import_files, load_dataset, save_dataset
from epfgraph.backtest.plan import Plan
from epfgraph.backtest.walk import backtest
from epfgraph.market.calendar import MARKET_TIME_ZONE, day_start, delivery_days
from epfgraph.runs.settings import TrainSettings
from epfgraph.settings.presets import compose

ZONE = "FI"
ZONES = ("DK_2", "EE", "FI", "LT", "LV", "NO_1", "NO_3", "NO_4", "SE_1", "SE_2", "SE_3", "SE_4")
SINCE = "2023-01-01"
SETTINGS = {"resolution": "1h", "information": "strict", "horizon": 7}
MODELS = ("gnn", "combined")
SERVICE = "nordpool-predict-fi"
GATE_CLOSURE = pd.Timedelta(hours=12)
LEADS = [1, 2, 4, 7]
SCORES = "scores.csv"


def copy_with_issues(source: Path, issued: Path, copy: Path) -> None:
    dataset = load_dataset(source).with_zones(ZONES)
    tables = {name: table[day_start(SINCE) :] for name, table in dataset.tables.items()}
    save_dataset(replace(dataset, tables=tables), copy)
    for variable in ("wind_forecast", "price_forecast"):
        import_files(issued / f"{variable}.parquet", copy, variable=variable)


def settings_of(model: str, given: dict[str, Any]) -> TrainSettings:
    settings = SETTINGS | {"model": model} | given
    if model != "gnn":
        own = {k.removeprefix("model."): settings.pop(k) for k in given if k.startswith("model.")}
        if model == "combined":
            settings["model.members"] = [{"model": "gnn", "settings": own}, "chronos"]
    return TrainSettings.parse(compose("train", settings))


def scores(model: str, outlook: pd.DataFrame, service: pd.DataFrame) -> pd.DataFrame:
    """By lead, the MAE of both on the hours for which both have a forecast."""
    ours = outlook[outlook["zone"] == ZONE].dropna(subset="actual")
    mornings = delivery_days(ours["time"]) - pd.to_timedelta(ours["days_ahead"].to_numpy(), "D")
    moments = (mornings + GATE_CLOSURE).tz_localize(MARKET_TIME_ZONE).tz_convert("UTC")
    ours = ours.assign(issued_at=moments.as_unit("us"), time=ours["time"].dt.as_unit("us"))
    theirs = service.loc[service["zone"] == ZONE, ["issued_at", "time", "value"]]
    both = pd.merge_asof(
        ours.sort_values("issued_at"), theirs.sort_values("issued_at"), on="issued_at", by="time"
    ).dropna(subset="value")
    errors = both[["forecast", "value"]].sub(both["actual"], axis=0).abs()
    by_lead = errors.set_axis([model, SERVICE], axis=1).groupby(both["days_ahead"])
    return by_lead.mean().assign(hours=by_lead.size())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("dataset", "issued", "out"):
        parser.add_argument(name, type=Path)
    parser.add_argument("days", nargs=2, help="the first and the last delivery day")
    parser.add_argument("settings", nargs="*", help="for train, such as model.members=1")
    parser.add_argument("--models", nargs="+", default=MODELS)
    given = parser.parse_args()
    copy_with_issues(given.dataset, given.issued, given.out / "data")
    dataset, found = load_dataset(given.out / "data"), pd.DataFrame()
    pairs = (setting.split("=", 1) for setting in given.settings)
    settings = {"test": given.days} | {key: yaml.safe_load(value) for key, value in pairs}
    for model in given.models:
        outcome = backtest(Plan.of(dataset, settings_of(model, settings)))
        own = scores(model, outcome.outlook, dataset.issues["price_forecast"])
        found = pd.concat([found.drop(columns=own.columns, errors="ignore"), own], axis=1)
        if "weights" in outcome.extras:
            weights = outcome.extras["weights"].set_index(["zone", "time"]).loc[ZONE].mean()
            print(f"Mean weights of the next day in {ZONE}\n{weights.round(2).to_string()}")
    found = found.rename_axis("days_ahead")
    found.to_csv(given.out / SCORES)
    print(f"\nMAE of {ZONE} in EUR/MWh\n{found.reindex(LEADS).round(2).to_string()}")


if __name__ == "__main__":
    main()
