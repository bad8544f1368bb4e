"""A zone's prices for a feed: published ones, then forecasts, without a gap or an overlap."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.data.dataset import Dataset
from epfgraph.data.plausibility import describe
from epfgraph.data.resolution import resample
from epfgraph.data.variables import LONGEST_HORIZON
from epfgraph.evaluation.metrics import quantile_levels
from epfgraph.evaluation.probabilities import EVENTS, MEAN, with_probabilities
from epfgraph.live.store import Store
from epfgraph.live.tariff import Tariff
from epfgraph.market.calendar import DAY, Resolution, day_start, wall_clock

_QUARTER = pd.Timedelta(minutes=15)
_CHANCE_DECIMALS = 4


def feed_prices(
    store: Store, issue: int, days: int, dataset: Dataset, tariff: Tariff, threshold: float
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each forecast zone's `start`, `end`, `value`, `known`, quantiles and any `sell`, per MWh.

    They run from the midnight before the issue to the end of its `days`, by both the market's and
    the local clock. The probabilities are of the `wholesale` price. Times are local.
    """
    facts, outlook = store.facts(issue), store.forecasts(issue, days + 1)
    today, day = pd.Timestamp(facts.morning), pd.Timestamp(facts.day)
    after = day + days * DAY
    published = resample(dataset, "price", today - DAY, after, "15min")
    zones = [zone for zone in outlook["zone"].unique() if zone in published]
    spans = {zone: _quarters(today, after, tariff.clock(zone)) for zone in zones}
    if any(published[z].reindex(q[q < day_start(day)]).isna().any() for z, q in spans.items()):
        outlook = pd.concat([outlook, *_earlier(store, facts.run, today, day)])
    outlook, events = with_probabilities(outlook, threshold), list(EVENTS)
    levels = list(quantile_levels(outlook.columns))
    for zone, quarters in spans.items():
        own = outlook[outlook["zone"] == zone].drop_duplicates("time").set_index("time")
        # Each quarter-hour finds its forecast under the start of the interval that it lies in.
        prices = own[["forecast", *levels, MEAN, *events]].reindex(quarters.floor(facts.resolution))
        prices = _without_gaps(prices.set_axis(quarters).rename(columns={"forecast": "value"}))
        actual = published[zone].reindex(quarters)
        known = actual.notna()
        if tariff.resolution == "1h":  # an hour is billed at the mean of its quarters
            prices = _hourly(prices.mask(known, _as_forecast(actual, prices, threshold), axis=0))
            known, actual = _hourly(known) == 1, prices["value"].copy()
        prices.loc[known] = np.nan
        prices["value"] = prices["value"].fillna(actual)
        rows = tariff.per_mwh(prices.drop(columns=events), zone)
        rows = rows.join(prices[events].round(_CHANCE_DECIMALS)).assign(wholesale=prices["value"])
        if tariff.sell:
            rows["sell"] = tariff.per_mwh(prices[["value"]], zone, tariff.sell)["value"]
        rows = (_hourly(rows) if tariff.resolution == "1h" else rows).assign(known=known)
        yield (
            zone,
            _intervals(rows, facts.resolution == "1h", tariff.resolution, tariff.clock(zone)),
        )


def price_notices(
    facts: pd.Series, days: int, dataset: Dataset, zones: Collection[str]
) -> list[str]:
    """On the distrusted prices among those of the feeds of the issue with these `facts`."""
    first, last = pd.Timestamp(facts.morning), pd.Timestamp(facts.day) + (days - 1) * DAY
    found = [f for f in dataset.findings(["price"]) if f.column in zones and first <= f.day <= last]
    impossible = [finding for finding in found if finding.verdict == "impossible"]
    instead = "The feeds give a forecast in its place, and it is not scored until it is corrected."
    return [
        *(f"{sentence} {instead}" for sentence in describe(impossible)),
        *describe(finding for finding in found if finding.verdict == "doubtful"),
    ]


def _earlier(store: Store, run: str, today: pd.Timestamp, day: pd.Timestamp) -> list[pd.DataFrame]:
    """The run's earlier outlooks that may reach today, the newest first."""
    issues = store.issues(today - (LONGEST_HORIZON - 1) * DAY, day - DAY)
    numbers = issues.loc[issues["run"] == run, "issue"].tolist()
    return [store.forecasts(number, LONGEST_HORIZON) for number in reversed(numbers)]


def _quarters(first: pd.Timestamp, after: pd.Timestamp, clock: str) -> pd.DatetimeIndex:
    """Those of the days from `first` until `after`, by either clock, in whole hours."""
    local = pd.DatetimeIndex([first, after]).tz_localize(
        clock, np.array([True, True]), "shift_forward"
    )
    start, end = local.tz_convert("UTC")
    start, end = min(start.floor("h"), day_start(first)), max(end.ceil("h"), day_start(after))
    return pd.date_range(start, end, freq=_QUARTER, inclusive="left", unit="us")


def _as_forecast(actual: pd.Series, like: pd.DataFrame, threshold: float) -> pd.DataFrame:
    """Published prices as a forecast that is certain, for an hour that has some of each."""
    certain = pd.DataFrame(dict.fromkeys(like.columns, actual))
    return certain.assign(p_negative=(actual < 0) * 1.0, p_above=(actual > threshold) * 1.0)


def _hourly(quarters: Any) -> Any:
    """The mean of its hour in each quarter; unknown if one of them is."""
    return quarters.groupby(quarters.index.floor("h")).transform("mean", skipna=False)


def _without_gaps(forecasts: pd.DataFrame) -> pd.DataFrame:
    """What was never forecast takes the next forecast for that time of day."""
    clock = wall_clock(pd.DatetimeIndex(forecasts.index))
    return forecasts.groupby(clock - clock.normalize()).bfill().ffill()


def _intervals(
    quarters: pd.DataFrame, hourly_forecast: bool, billed: Resolution | None, clock: str
) -> pd.DataFrame:
    """A day is in hours if nothing in it is finer, so all of a day's intervals have one length."""
    times = pd.DatetimeIndex(quarters.index)
    values = quarters.astype(float).fillna(0).to_numpy().reshape(len(times) // 4, 4, -1)
    is_flat = (values == values[:, :1]).all(axis=(1, 2)).repeat(4)
    fits_an_hour = pd.Series(is_flat & (quarters["known"].to_numpy() | hourly_forecast))
    local_days = times.floor("h").tz_convert(clock).date
    in_hours = fits_an_hour.groupby(local_days).transform("all").to_numpy()
    if billed:
        in_hours = np.full(len(times), billed == "1h")
    local = times.tz_convert(clock)
    rows = quarters.assign(start=local, end=local + _QUARTER * np.where(in_hours, 4, 1))
    return rows[~in_hours | (times.minute == 0)].reset_index(drop=True)
