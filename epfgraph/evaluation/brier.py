"""How good the probabilities of an event were."""

import numpy as np
import pandas as pd

from epfgraph.market.calendar import HOURS, wall_clock

CLIMATE_DAYS = 14  # of 7 to 112, the hardest to beat on Europe's prices from May 2023 to June 2024
LEAST_CLIMATE_DAYS = 7

_BINS = np.array([0, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1])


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
