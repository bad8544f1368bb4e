"""Errors of forecasts, from a table with the columns of `forecasts.parquet`.

A score that is not defined, such as the correlation with a constant, is None and never zero.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.market.calendar import delivery_days

Scores = dict[str, float | None]

MAPE_FLOOR_EUR = 1.0  # prices near zero would otherwise decide the MAPE alone


def quantile_column(level: float) -> str:
    """
    >>> quantile_column(0.05), quantile_column(0.5)
    ('q05', 'q50')
    """
    return f"q{round(100 * level):02d}"


def quantile_levels(columns: Sequence[str] | pd.Index) -> dict[str, float]:
    """The quantile columns among `columns` and their levels, ascending."""
    return {c: int(c[1:]) / 100 for c in sorted(map(str, columns)) if re.fullmatch(r"q\d\d", c)}


def prediction_intervals(columns: Sequence[str] | pd.Index) -> dict[str, tuple[str, str]]:
    """The central prediction intervals that quantile columns form, the widest first.

    >>> prediction_intervals(["q05", "q10", "q50", "q90"])
    {'10–90': ('q10', 'q90')}
    """
    levels = quantile_levels(columns)
    pairs = [(low, quantile_column(1 - level)) for low, level in levels.items() if level < 0.5]
    return {f"{int(low[1:])}–{high[1:]}": (low, high) for low, high in pairs if high in levels}


def correlation(first: np.ndarray, second: np.ndarray) -> float | None:
    if len(first) < 2 or np.ptp(first) == 0 or np.ptp(second) == 0:
        return None
    return float(np.corrcoef(first, second)[0, 1])


def scores(forecasts: pd.DataFrame) -> Scores:
    """The scores of the rows that have a forecast and a price; rMAE needs a `naive` column."""
    rows = forecasts[forecasts["forecast"].notna() & forecasts["actual"].notna()]
    if rows.empty:
        names = ("mae", "rmse", "mape", "smape", "rmae", "correlation", "dae")
        return {"count": 0} | dict.fromkeys(names)
    forecast, actual = rows["forecast"].to_numpy(float), rows["actual"].to_numpy(float)
    error = forecast - actual
    size = np.abs(forecast) + np.abs(actual)
    by_day = pd.Series(error).groupby([rows["zone"].to_numpy(), delivery_days(rows["time"])])
    return {
        "count": len(rows),
        "mae": float(np.abs(error).mean()),
        "rmse": float(np.sqrt((error**2).mean())),
        "mape": float(100 * (np.abs(error) / np.maximum(np.abs(actual), MAPE_FLOOR_EUR)).mean()),
        "smape": float(200 * (np.abs(error) / np.where(size == 0, 1, size)).mean()),
        "rmae": _relative_mae(rows),
        "correlation": correlation(forecast, actual),
        "dae": float(by_day.mean().abs().mean()),
    } | quantile_scores(rows)


def quantile_scores(rows: pd.DataFrame) -> Scores:
    """Pinball loss, CRPS and the coverage in percent of each central prediction interval."""
    columns = quantile_levels(rows.columns)
    values = _complete(rows, [*columns, "actual"])
    if len(columns) < 2 or not values:
        return {}
    levels, actual = np.array(list(columns.values())), values["actual"]
    error = np.column_stack([actual - values[column] for column in columns])
    pinball = np.maximum(levels * error, (levels - 1) * error).mean(axis=0)
    result: Scores = {"pinball": float(pinball.mean()), "crps": float(_crps(pinball, levels))}
    for low, high in prediction_intervals(rows.columns).values():
        inside = (values[low] <= actual) & (actual <= values[high])
        result[f"coverage_{low[1:]}_{high[1:]}"] = float(100 * inside.mean())
    return result


def crps_by_row(quantiles: pd.DataFrame, actual: pd.Series) -> np.ndarray:
    """The CRPS of each row, from the quantile columns. It is NaN where one of them is."""
    columns = quantile_levels(quantiles.columns)
    levels = np.array(list(columns.values()))
    error = actual.to_numpy(float)[:, None] - quantiles[list(columns)].to_numpy(float)
    return _crps(np.maximum(levels * error, (levels - 1) * error), levels)


def _crps(pinball: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Twice the pinball loss over all levels; each level stands for those nearest to it."""
    return 2 * pinball @ np.diff(np.concatenate([[0], (levels[1:] + levels[:-1]) / 2, [1]]))


def score_table(forecasts: pd.DataFrame) -> dict[str, Any]:
    """`overall` and `zones`."""
    zones = {str(zone): scores(rows) for zone, rows in forecasts.groupby("zone", observed=True)}
    return {"overall": scores(forecasts), "zones": zones}


def _relative_mae(rows: pd.DataFrame) -> float | None:
    if "naive" not in rows or not (values := _complete(rows, ["forecast", "naive", "actual"])):
        return None
    own, naive = (np.abs(values[name] - values["actual"]).sum() for name in ("forecast", "naive"))
    return float(own / naive) if naive > 0 else None


def _complete(rows: pd.DataFrame, names: Sequence[str]) -> dict[str, np.ndarray]:
    """These columns on the rows that have them all; empty if none has. `dropna` is far slower."""
    values = np.array([rows[name].to_numpy(float) for name in names])
    known = ~np.isnan(values).any(axis=0)
    return dict(zip(names, values[:, known], strict=True)) if known.any() else {}
