"""What a user is told about a run that is not to be relied on, or that leaves data unused."""

from collections.abc import Iterator, Mapping, Sequence
from math import isclose
from typing import Any

import pandas as pd

from epfgraph.common.wording import counted, some
from epfgraph.data.dataset import Dataset
from epfgraph.market.calendar import day_start, delivery_days
from epfgraph.runs.settings import TrainSettings

# How the notices begin.
POOR, SHORT, UNREAD, UNSTORED = "Poor forecast", "Short history", "Not read", "Not stored"

ENOUGH_DAYS = 120
_LEAST_COVERAGE, _DAYS_TO_JUDGE_IT = 55, 10  # percent of the prices, where 80 are due


def backtest_scores(metrics: Mapping[str, Any]) -> tuple[str, Mapping[str, Any]] | None:
    """The period that speaks for a run, and its `overall` and `zones`."""
    periods = {"backtest": metrics, "validation period": metrics.get("validation")}
    return next(((name, own) for name, own in periods.items() if own and own["zones"]), None)


def poor_scores(metrics: Mapping[str, Any]) -> Iterator[str]:
    """Where the model does not beat yesterday's price, unless that is what it forecasts."""
    if (found := backtest_scores(metrics)) is None:
        return
    (period, scores), model = found, metrics["model"]
    worse = {zone: own for zone, own in scores["zones"].items() if _is_worse(own)}
    zones = sorted(worse, key=lambda zone: -worse[zone]["rmae"])
    start = f"{POOR}: in its {period}, {model} was worse than repeating yesterday's price"
    remedy = "train again with more history, more inputs or another model."
    if _is_worse(scores["overall"]):
        where = f" It lost in {some(zones)}." if len(scores["zones"]) > 1 else ""
        yield (
            f"{start}, with an MAE of {_against(scores['overall'])} EUR/MWh.{where} "
            f"Do not rely on it: {remedy}"
        )
    elif zones:
        named = some(f"{zone} ({_against(worse[zone])})" for zone in zones)
        yield f"{start} in {named}, by the MAE in EUR/MWh. Do not rely on it there: {remedy}"


def narrow_intervals(metrics: Mapping[str, Any], test_days: int) -> Iterator[str]:
    """The lead at which the 80 % prediction interval held fewest prices, if far too few."""
    leads = {ahead: own["overall"] for ahead, own in (metrics.get("outlook") or {}).items()}
    held = {
        ahead: own["coverage_10_90"]
        for ahead, own in (leads or {"1": metrics["overall"]}).items()
        if own.get("coverage_10_90") is not None
    }
    if held and test_days >= _DAYS_TO_JUDGE_IT and min(held.values()) < _LEAST_COVERAGE:
        ahead = min(held, key=held.__getitem__)
        yield (
            f"{POOR} of the uncertainty: in its backtest, the 80 % prediction interval of day "
            f"{ahead} held only {held[ahead]:.0f} % of the prices. Do not rely on its width."
        )


def unstored_notice(model: str, change: float) -> Iterator[str]:
    if change:
        yield (
            f"{UNSTORED}: {model} forecasts otherwise once it is loaded from its run folder, by "
            f"{change:.1f} EUR/MWh, so only its backtest holds. In a torch module, make every "
            "tensor a parameter or a buffer (`register_buffer`); in a model of your own, keep all "
            "that it learns in `state`. Then train again."
        )


def short_history(settings: TrainSettings, dataset: Dataset, cutoff: pd.Timestamp) -> Iterator[str]:
    """The zones of which a fit with these resolved settings has seen too few prices."""
    prices = dataset.prices.reindex(columns=settings.zones)
    prices = prices[prices.index < day_start(cutoff)]
    days = prices.notna().groupby(delivery_days(pd.DatetimeIndex(prices.index))).any().sum()
    if (short := days[days < ENOUGH_DAYS].sort_values(kind="stable")).empty:
        return
    seen = f"only {counted(int(short.max()), 'day')} of prices"
    if len(short) < len(days):
        seen = f"few days of prices in {some(f'{zone} ({n})' for zone, n in short.items())}"
    yield (
        f"{SHORT}: {settings.model['name']} has learnt from {seen}. With fewer "
        f"than {ENOUGH_DAYS} days, expect larger errors and prediction intervals that are too "
        "narrow. Add earlier days with `epfgraph fetch`, best a year or more, and train again."
    )


def unread_notice(model: str, tables: Sequence[str]) -> Iterator[str]:
    if tables:
        yield f"{UNREAD} by {model}, and so without effect on this run: {', '.join(tables)}."


def run_warnings(metrics: Mapping[str, Any]) -> list[str]:
    """Those of a run's notices that hold for each of its forecasts."""
    lasting = POOR, UNSTORED, SHORT
    return [notice for notice in metrics.get("notices") or () if notice.startswith(lasting)]


def _is_worse(scores: Mapping[str, Any]) -> bool:
    return (scores["rmae"] or 0) > 1 and not isclose(scores["rmae"], 1, rel_tol=1e-4)


def _against(scores: Mapping[str, Any]) -> str:
    return f"{scores['mae']:.2f} against {scores['mae'] / scores['rmae']:.2f}"
