"""Days 2 to 7, from one morning's knowledge."""

from dataclasses import replace
from functools import cache

import pandas as pd
import pytest

import epfgraph
from epfgraph.backtest import calibration
from epfgraph.backtest.walk import backtest
from epfgraph.common.errors import LeakError, SettingsError
from epfgraph.data.quantities import weather_ahead
from epfgraph.market.calendar import delivery_days
from epfgraph.uncertainty.record import Record
from tests.desk import train_without_page
from tests.issues import with_issues
from tests.leaks import DAY, with_other_future
from tests.support import brussels, forecasts_of, market, plan_of, quick

WEEK = {
    "horizon": 7,
    "information": "strict",
    "validation": ("2024-10-08", "2024-10-25"),
    "test": (DAY, "2024-11-01"),
}
SUPPORTED = ["naive", "lear", "gbm", "dnn", "gnn", "custom"]


@cache
def long_market():
    return epfgraph.simulate(start="2024-08-12", days=84, zones=["BE", "CH", "DE_LU"], horizon=7)


def issued_on_the_morning(dataset, model):
    outlook = backtest(plan_of(dataset, quick(model, WEEK))).outlook
    first_day = (
        delivery_days(outlook["time"]) - pd.to_timedelta(outlook["days_ahead"] - 1, "D").array
    )
    return outlook[first_day == DAY].drop(columns="actual")


@cache
def with_issued_load():
    return with_issues(long_market(), load_forecast="load_forecast")


def assert_no_lead_leaks(model):
    datasets = with_issued_load(), with_other_future(with_issued_load(), "strict")
    plain, other = (issued_on_the_morning(dataset, model) for dataset in datasets)
    assert plain.groupby("days_ahead").size().tolist() == [48, 50, 48, 48, 48, 48, 48]
    assert plain.notna().all(axis=None)
    pd.testing.assert_frame_equal(plain, other, check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize("model", SUPPORTED)
def test_no_lead_sees_past_its_morning(model):
    assert_no_lead_leaks(model)


@pytest.mark.slow
def test_bands_that_learn_from_errors_not_yet_known_are_caught(monkeypatch):
    calibrated = calibration._calibrated

    def hasty(forecaster, record, row, known, *more):
        return calibrated(forecaster, record, row, Record.take(record, slice(row)), *more)

    monkeypatch.setattr(calibration, "_calibrated", hasty)
    with pytest.raises(AssertionError, match="are different"):
        assert_no_lead_leaks("naive")


@pytest.mark.slow
def test_a_horizon_leaves_the_day_ahead_forecast_as_it_is(tmp_path):
    settings = quick("gnn", WEEK | {"horizon": 3})
    run = train_without_page(long_market(), settings, tmp_path)
    alone = forecasts_of(long_market(), settings | {"horizon": 1}).drop(columns="naive")
    pd.testing.assert_frame_equal(run.forecasts, alone)
    for ahead, rows in run.outlook.groupby("days_ahead"):
        same = ["time", "zone", "actual", *(["forecast", "q10"] if ahead == 1 else [])]
        pd.testing.assert_frame_equal(rows[same].reset_index(drop=True), alone[same])
    assert list(run.metrics["outlook"]) == ["1", "2", "3"]


@pytest.mark.slow
@pytest.mark.parametrize(("model", "day"), [("naive", "10-25"), ("naive_last_week", "10-22")])
def test_the_naive_rules_repeat_the_latest_day_or_the_weekday(model, day):
    outcome = backtest(plan_of(long_market(), quick(model, WEEK)))
    row = outcome.outlook.set_index(["days_ahead", "zone", "time"]).loc[
        4, "BE", brussels("2024-10-29 08:00")
    ]
    assert row["forecast"] == pytest.approx(
        long_market().prices["BE"][brussels(f"2024-{day} 08:00")]
    )
    scores = outcome.metrics["outlook"]["4"]
    assert (scores["overall"]["mae"] == pytest.approx(scores["last_week"])) == (model != "naive")


def test_a_later_day_reads_the_weather_of_its_lead_and_never_hindsight():
    def radiation(dataset, ahead):
        scope = plan_of(dataset, quick("naive", WEEK)).scope
        inputs = scope.inputs(dataset, *[pd.Timestamp(DAY)] * 2)
        with pytest.raises(LeakError):
            inputs.read("radiation_forecast_3d", -3)
        return weather_ahead(inputs.aimed(ahead), "radiation_forecast")[0, 0, 12]

    dataset, noon = long_market(), brussels("2024-10-28 12:00")
    assert radiation(dataset, 3) == pytest.approx(
        dataset.tables["radiation_forecast_3d"]["BE/centre"][noon]
    )
    marked = dataset.metadata.model_copy(update={"hindsight": ["radiation_forecast_3d"]})
    older = dataset.tables["radiation_forecast_4d"]["BE/centre"][noon]
    assert radiation(replace(dataset, metadata=marked), 3) == pytest.approx(older)


@pytest.mark.slow
def test_weather_for_later_leads_lowers_their_error():
    dataset = epfgraph.simulate(days=150, zones=["BE", "DE_LU", "NL"], horizon=3)
    without = [name for name in dataset.tables if name.endswith(("_2d", "_3d"))]
    more = {
        "horizon": 3,
        "model.windows": [None],
        "model.design": "arx",
        "test": (None, None),
        "validation": (None, None),
    }
    errors = [
        backtest(plan_of(dataset, quick("lear", more | hidden))).metrics["outlook"]["3"]["overall"][
            "mae"
        ]
        for hidden in ({}, {"data.without": without})
    ]
    assert errors[0] < 0.95 * errors[1]


def test_other_models_and_a_missing_run_up_are_refused_in_a_line():
    with pytest.raises(SettingsError, match="svr forecasts only the next day"):
        plan_of(market(), quick("svr", {"horizon": 2}))
    with pytest.raises(SettingsError, match="begins 6 days or more before the test"):
        plan_of(
            market(), quick("naive", {"horizon": 7, "validation": ("2024-10-24", "2024-10-25")})
        )
