"""epftoolbox2's regressions: one for each zone and hour, on the inputs of the expert model.

The package's own loop refits every day. To refit when the others do, this calls the two steps of
that loop itself: the package's scaler, and its model's fit.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from epftoolbox2 import models
from epftoolbox2.scalers.registry import make_scaler

HOURS = 24
SETTINGS: dict[str, dict[str, Any]] = {
    "LassoCV": {"training_window": 365, "scaler": "npit", "cv": 3},
    "OLS": {"training_window": 365, "scaler": "npit"},
}


def forecasts(
    name: str, table: pd.DataFrame, about: dict[str, Any], changes: dict[str, Any]
) -> Iterator[pd.DataFrame]:
    """`unique_id`, `ds` and `forecast` for each zone, hour and window."""
    model = getattr(models, f"{name}Model")(predictors=[], **SETTINGS[name] | changes)
    zones = {zone: rows.set_index("ds") for zone, rows in table.groupby("unique_id")}
    for zone, neighbours in about["neighbours"].items():
        own = zones[zone]
        terms = predictors(own, [zones[other] for other in neighbours], about["columns"])
        prices = own["y"].where(own["available_mask"] == 1)
        for hour in range(HOURS):
            x, y = terms.iloc[hour::HOURS].dropna(), prices.iloc[hour::HOURS].dropna()
            for start, end in about["windows"]:
                past = x.index[x.index < start].intersection(y.index)[-model.training_window :]
                days = x.loc[start:end]
                values = _fit_and_predict(model, x.loc[past], y.loc[past], days)
                yield pd.DataFrame({"unique_id": zone, "ds": days.index, "forecast": values})


def predictors(
    own: pd.DataFrame, neighbours: list[pd.DataFrame], columns: dict[str, list[str]]
) -> pd.DataFrame:
    """By delivery hour. A regression on levels needs the day before of a series to see its news."""
    price, times = own["y"], pd.DatetimeIndex(own.index)
    by_day = price.shift(HOURS).groupby(times.normalize())
    flags = ("holiday", "saturday", "sunday")
    series = [name for group in columns.values() for name in group if name not in flags]
    series = [name for name in series if name not in ("load", "near_price_before")]
    terms = [
        *(price.shift(days * HOURS) for days in (1, 2, 7)),
        *(by_day.transform(statistic) for statistic in ("min", "max", "last")),
        *(own[name] for name in series),
        *(own[name].shift(HOURS) for name in series if "residual" in name or "price_" in name),
        *(other["y"].shift(HOURS) for other in neighbours),
        *(other["residual_load"] for other in neighbours),
        own["holiday"],
        *(pd.Series(times.day_of_week == day, times) for day in range(7)),
    ]
    return pd.concat(terms, axis=1, ignore_index=True).astype(float)


def _fit_and_predict(model: Any, x: pd.DataFrame, y: pd.Series, days: pd.DataFrame) -> np.ndarray:
    scaler = make_scaler(model.scaler)
    train_x, train_y, test_x = scaler.fit_transform(
        x.to_numpy(), y.to_numpy(float), days.to_numpy()
    )
    # The fit returns the first day's forecast and its weights, from which the other days' follow.
    first, weights = model._fit_predict(train_x, train_y, test_x[:1])
    return np.array([scaler.inverse(value) for value in first + (test_x - test_x[0]) @ weights])
