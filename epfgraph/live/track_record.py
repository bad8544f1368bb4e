"""Whether a track's forecasts can be relied on, by its backtest and by its latest errors."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from epfgraph.backtest.verdict import POOR, SHORT, backtest_scores, run_warnings, short_history
from epfgraph.common.wording import some
from epfgraph.data.dataset import Dataset
from epfgraph.live.alerts import Event
from epfgraph.live.store import Store
from epfgraph.market.calendar import DAY
from epfgraph.runs.run import Run

_BAD_DAY_SHOWN_DAYS = 3
# Times the backtest's MAE. Prices jump by themselves, so a day on which yesterday's price
# missed by half as much, or more, needs the higher factor.
_BAD_DAY, _BAD_DAY_OF_THE_MARKET = 4, 10
_DRIFT, _DRIFT_DAYS, _LEAST_DRIFT_DAYS = 2.5, 14, 7
_DRIFT_ENDS_AFTER_DAYS = 7  # without a warning; the next one is a new alert
_LEAST_ERROR = 1.0  # EUR/MWh; many times next to nothing is no news


def track_warnings(store: Store, run: Run, issue: int, dataset: Dataset) -> list[str]:
    """What its backtest and its history say against relying on an issue."""
    warnings, facts = run_warnings(run.metrics), store.facts(issue)
    if facts.fit not in run.metrics["fits"] and warnings and warnings[-1].startswith(SHORT):
        warnings[-1:] = short_history(run.settings, dataset, pd.Timestamp(facts.fit))  # a refit
    return warnings


def live_errors(store: Store, run: Run, facts: pd.Series) -> Iterator[Event]:
    """Errors far above the backtest's, on one of the last days or on most of them."""
    if (found := backtest_scores(run.metrics)) is None:
        return
    (period, scores), day = found, pd.Timestamp(facts.day)
    period += "" if facts.label == run.information_label else f" under {run.settings.information}"
    errors = store.errors(facts, day - _DRIFT_DAYS * DAY, day)
    errors = errors.assign(usual=errors["zone"].map(_maes(scores)).astype(float))
    errors = errors.assign(times=errors["mae"] / errors["usual"].clip(_LEAST_ERROR))
    errors = errors.dropna(subset="times")

    by_zone = errors.groupby("zone")
    drift = by_zone[["mae", "naive", "usual"]].mean().assign(times=by_zone["times"].median())
    drift = drift[(drift["times"] > _DRIFT) & (by_zone.size() >= _LEAST_DRIFT_DAYS)]
    if len(drift):
        days = errors.loc[errors["zone"].isin(drift.index), "day"].nunique()
        text = (
            f"{POOR} of late: over the last {days} scored days, the MAE in EUR/MWh was "
            f"{_figures(drift, period)}. The market or an input has changed. Check the data with "
            "`epfgraph inspect`, and train again on the latest days."
        )
        yield Event(
            "drift", [f"{facts.model} {zone}" for zone in drift.index], text, _DRIFT_ENDS_AFTER_DAYS
        )
    is_bad = (errors["times"] > _BAD_DAY) & (errors["mae"] > 2 * errors["naive"])
    is_bad |= errors["times"] > _BAD_DAY_OF_THE_MARKET
    is_bad &= (errors["day"] >= day - _BAD_DAY_SHOWN_DAYS * DAY) & ~errors["zone"].isin(drift.index)
    for when, bad in errors[is_bad].groupby("day"):
        text = (
            f"{POOR} for {when:%Y-%m-%d}: the MAE in EUR/MWh was "
            f"{_figures(bad.set_index('zone'), period)}. Unless the market was exceptional, an "
            "input or a price of that day is wrong. Look for it with `epfgraph inspect`."
        )
        yield Event(
            "bad_day", [f"{facts.model} {zone} {when:%Y-%m-%d}" for zone in bad["zone"]], text
        )


def _maes(scores: Mapping[str, Any]) -> dict[str, float | None]:
    return {zone: own["mae"] for zone, own in scores["zones"].items()}


def _figures(errors: pd.DataFrame, period: str) -> str:
    """The worst zones first."""
    return some(
        (
            f"{own['mae']:.1f} in {zone} ({period}: {own['usual']:.1f}"
            + ("" if pd.isna(own["naive"]) else f"; repeating yesterday: {own['naive']:.1f}")
            + ")"
            for zone, own in errors.sort_values("times", ascending=False).iterrows()
        ),
        most=4,
    )
