"""A forecast's mean and probabilities, read off its quantiles, and the probabilities' scores."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.evaluation.metrics import quantile_levels
from epfgraph.market.calendar import HOURS, delivery_days, wall_clock
from epfgraph.uncertainty.distribution import Distribution

NEGATIVE, ABOVE = EVENTS = ("p_negative", "p_above")
COLUMNS = (*EVENTS, "threshold")

MEAN = "mean"
SUMMARIES = (MEAN, NEGATIVE)  # in every table of forecasts, after the quantiles

Figure = Callable[[Distribution], np.ndarray]

_DECIMALS = 4
_ROWS_AT_ONCE = 20_000

CLIMATE_DAYS = 14  # of 7 to 112, the hardest to beat on Europe's prices from May 2023 to June 2024
LEAST_CLIMATE_DAYS = 7

_BINS = np.array([0, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1])


def with_summaries(table: pd.DataFrame) -> pd.DataFrame:
    """Forecasts with `SUMMARIES`. Those that they lack come from the quantiles, or else are NaN.

    >>> levels = {"q10": [80.0, 80.0], "q50": [100.0, 100.0], "q90": [120.0, 160.0]}
    >>> table = pd.DataFrame({"time": pd.Timestamp("2024-07-01", tz="UTC"), **levels})
    >>> with_summaries(table)["mean"].round().tolist()
    [100.0, 113.0]
    """
    found = {MEAN: _known(table, MEAN, Distribution.mean), NEGATIVE: _negative(table)}
    # A copy joins what dropping has split, as pandas warns of a hundred separate columns.
    table = table.drop(columns=list(found), errors="ignore").copy()
    last = max(map(list(table).index, quantile_levels(table.columns)), default=table.shape[1] - 1)
    for place, (name, values) in enumerate(found.items(), last + 1):
        table.insert(place, name, values)
    return table


def with_probabilities(table: pd.DataFrame, threshold: float) -> pd.DataFrame:
    """Forecasts in EUR/MWh with `COLUMNS` after their own. They are NaN without quantiles.

    >>> levels = {"q10": [0.0, 80.0], "q50": [40.0, 120.0], "q90": [90.0, 150.0]}
    >>> table = pd.DataFrame({"time": pd.Timestamp("2024-07-01", tz="UTC"), **levels})
    >>> with_probabilities(table, 150)[["p_negative", "p_above"]].round(2).to_numpy().tolist()
    [[0.08, 0.02], [0.0, 0.1]]
    """
    negative, above = _negative(table), _read(table, lambda prices: prices.above(threshold))
    added: dict[Any, Any] = dict(zip(COLUMNS, (negative, above, float(threshold)), strict=True))
    added.update(table.filter([MEAN]).items())  # last, so that the others keep their places
    return table.drop(columns=list(added), errors="ignore").copy().assign(**added)


def events(prices: pd.Series, threshold: float) -> dict[str, pd.Series]:
    """1 where each of `EVENTS` happened and 0 where not; NaN without a price."""
    happened = {NEGATIVE: prices < 0, ABOVE: prices > threshold}
    return {name: flags.astype(float).where(prices.notna()) for name, flags in happened.items()}


def event_names(threshold: float) -> dict[str, str]:
    """
    >>> event_names(200.0)
    {'p_negative': 'below 0', 'p_above': 'above 200'}
    """
    return {NEGATIVE: "below 0", ABOVE: f"above {threshold:g}"}


def _negative(table: pd.DataFrame) -> np.ndarray:
    return _known(table, NEGATIVE, lambda prices: prices.below(0))


def _known(table: pd.DataFrame, name: str, figure: Figure) -> np.ndarray:
    """A column, with its gaps filled by `figure`."""
    values = _column(table, name)
    if (lacking := np.isnan(values)).any():
        values[lacking] = _read(table[lacking], figure)
    return values


def _column(table: pd.DataFrame, name: str) -> np.ndarray:
    return table[name].to_numpy(float, copy=True) if name in table else np.full(len(table), np.nan)


def _read(table: pd.DataFrame, figure: Figure) -> np.ndarray:
    """A figure of each row's distribution."""
    columns, values = quantile_levels(table.columns), np.full(len(table), np.nan)
    if len(columns) > 1 and len(table):
        quantiles, days = table[list(columns)].to_numpy(float), delivery_days(table["time"])
        levels, negative = list(columns.values()), _column(table, NEGATIVE)
        for start in range(0, len(table), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            ascending = np.sort(quantiles[rows], axis=1)  # a file's may cross
            values[rows] = figure(Distribution(ascending, levels, days[rows], negative[rows]))
    return values.round(_DECIMALS)


def climatology(rows: pd.DataFrame, happened: pd.Series) -> np.ndarray:
    """For each `time` and `zone`, how often it happened there at that hour in the last days.

    Those are the `CLIMATE_DAYS` whose prices were out on the morning of the forecast, which is
    `days_ahead` before delivery if there is such a column. NaN where `rows` holds too few of them.
    """
    clock = wall_clock(rows["time"])
    day = (clock.normalize() - clock.min().normalize()).days.to_numpy()
    series = pd.factorize(rows["zone"])[0] * HOURS + clock.hour.to_numpy()
    shape = day.max() + 1, series.max() + 1
    cells, known = np.ravel_multi_index((day, series), shape), happened.notna().to_numpy()
    counts, sums = (
        pd.DataFrame(np.bincount(cells[known], weights, np.prod(shape)).reshape(shape))
        for weights in (None, happened[known])
    )
    shares = (sums / counts).rolling(CLIMATE_DAYS, LEAST_CLIMATE_DAYS).mean().to_numpy()
    latest = day - np.asarray(rows.get("days_ahead", 1))
    return np.where(latest >= 0, shares[np.maximum(latest, 0), series], np.nan)


def brier_scores(cases: pd.DataFrame, by: str | None = None) -> pd.DataFrame:
    """A row for each value of `by`, or one, from `happened`, `probability` and `climatology`.

    It has the means of the first two, `brier`, and `skill`: the share of the climatology's Brier
    score that is saved, over the cases that have a climatology.
    """
    own, usual = ((cases[name] - cases["happened"]) ** 2 for name in ("probability", "climatology"))
    terms = cases[["happened", "probability"]].assign(
        brier=own, compared=own.where(usual.notna()), usual=usual
    )
    means = terms.groupby(cases[by] if by else np.zeros(len(cases), int), observed=True).mean()
    compared, usual = means.pop("compared"), means.pop("usual")
    return means.assign(skill=1 - compared / usual.where(usual > 0))


def reliability(cases: pd.DataFrame) -> pd.DataFrame:
    """For each range of probabilities: its `intervals`, their mean, and how often it `happened`."""
    bins = np.digitize(cases["probability"], _BINS[1:-1])
    table = cases.groupby(bins).agg(
        intervals=("happened", "size"),
        probability=("probability", "mean"),
        happened=("happened", "mean"),
    )
    ranges = pd.DataFrame({"from": _BINS[:-1], "to": _BINS[1:]})
    return ranges.join(table, how="inner")
