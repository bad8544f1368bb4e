from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from epfgraph import Dataset, explain_forecast, train
from epfgraph.backtest.walk import backtest
from epfgraph.data.metadata import Metadata, Span
from epfgraph.features.quarter_terms import distances
from epfgraph.live.day import forecast_day
from epfgraph.live.store import Store
from epfgraph.live.store_file import connected
from epfgraph.live.tracks import Version
from epfgraph.live.upkeep import ready_for
from epfgraph.market.calendar import day_range
from epfgraph.models.combining import Evidence
from tests.desk import train_without_page
from tests.leaks import assert_no_leak
from tests.support import brussels, market, plan_of, quick, with_tables

WEEKLY = {"model": "naive", "settings": {"rule": "last_week"}}
LONG = {"validation": ("2024-09-20", "2024-10-25"), "model.guess_days": 1, "model.common_days": 5}


def outcome(dataset, *members, **more):
    settings = quick("naive") | {"model": "combined", "model.members": list(members)}
    return backtest(plan_of(dataset, settings | LONG | more))


def mean_weights(found):
    return found.extras["weights"].drop(columns="time").groupby("zone").mean()


def with_vendor(dataset, noise=0.0, late=(), leads=(1,)):
    """Hourly forecasts of FR, issued at 09:00, or at 14:00 for the delivery days in `late`."""
    price = dataset.prices["FR"].resample("h").mean()
    days = price.index.tz_convert("Europe/Brussels").tz_localize(None).normalize()
    hours = pd.to_timedelta(np.where(days.isin(pd.to_datetime(late)), 14, 9), "h")
    errors = np.random.default_rng(0).normal(0, noise, len(price))
    issues = [
        pd.DataFrame(
            {"time": price.index, "zone": "FR", "value": price.to_numpy() + errors}
        ).assign(issued_at=(days - pd.Timedelta(days=lead) + hours).tz_localize("Europe/Brussels"))
        for lead in leads
    ]
    return replace(dataset, issues={"price_forecast": pd.concat(issues)})


def test_weights_near_the_best_as_days_add_up():
    errors = np.random.default_rng(0).normal(size=(1, 2, 400, 2, 24)) * 20
    errors[:, 1, :, 0] *= 3  # the best weights are 0.9 and 0.1
    errors[:, :, :, 1] = np.nan
    guess, none = np.array([0.5, 0.5]), Evidence.none(1, 2, 2)
    assert (none.weights(guess, 20, 60) == guess).all()
    few, many = (
        none.with_errors(errors[:, :, :days], np.ones(days)).weights(guess, 20, 60)[0, :, 0]
        for days in (5, 400)
    )
    assert 0.5 < few[1] < few[0] < 0.65
    assert many == pytest.approx(0.87, abs=0.05)


@pytest.mark.parametrize("warm", [True, False])
def test_each_zone_leans_on_the_member_that_was_better_there(warm):
    price = market().prices.loc[: brussels("2024-10-26 23:00"), ["BE", "FR"]].copy()
    rng, days = np.random.default_rng(0), len(price) // 24
    price["BE"] = np.resize(rng.normal(80, 30, 168), len(price)) + rng.normal(0, 1, len(price))
    price["FR"] = 300 + rng.normal(0, 10, (days, 24)).cumsum(axis=0).ravel()
    more = {"recalibration.warm": warm, "test": ("2024-10-26", "2024-10-26")}
    weights = mean_weights(outcome(Dataset({"price": price}), "naive", WEEKLY, **more))
    assert weights.loc["BE", "naive_2"] > 0.85
    assert weights.loc["FR", "naive_1"] > 0.7
    np.testing.assert_allclose(weights.sum(axis=1), 1, atol=1e-5)


@pytest.mark.slow
def test_a_member_that_trains_starts_with_little_weight_on_a_short_history():
    more = {"zones": ["FR"], "model.guess_days": 1e9, "model.common_days": 1e9}
    weights = mean_weights(outcome(market(), "lear", "naive", **more))
    odds = 2 * 75 / (75 + 250)
    assert weights.loc["FR", "lear"] == pytest.approx(odds / (1 + odds), abs=1e-3)


def test_a_good_price_forecast_takes_over_and_a_late_one_gives_way():
    alone = outcome(market(), "naive").forecasts
    found = outcome(with_vendor(market(), late=["2024-10-27"]), "naive")
    table = found.forecasts
    is_late = table["time"].between(brussels("2024-10-27"), brussels("2024-10-28"), "left")
    is_used = (table["zone"] == "FR") & ~is_late
    np.testing.assert_allclose(table["forecast"][~is_used], alone["forecast"][~is_used], atol=1e-3)
    ours, theirs = (
        (own["forecast"] - own["actual"])[is_used].abs().mean() for own in (table, alone)
    )
    assert ours < 0.05 * theirs
    assert mean_weights(found).loc["BE", "price_forecast"] == 0


def test_a_bad_price_forecast_loses_its_share_and_may_be_left_out():
    dataset = with_vendor(market(), noise=150)
    assert mean_weights(outcome(dataset, "naive")).loc["FR", "price_forecast"] < 0.05
    without = outcome(dataset, "naive", **{"model.outside_share": 0})
    assert list(mean_weights(without)) == ["naive"]


@pytest.mark.slow
def test_a_price_forecast_counts_at_the_leads_that_it_has():
    alone = outcome(market(), "naive", horizon=3).outlook
    table = outcome(with_vendor(market(), leads=(1, 2)), "naive", horizon=3).outlook
    moved = (table["forecast"] - alone["forecast"]).abs().groupby(table["days_ahead"]).max()
    assert (moved > 1).tolist() == [True, True, False]


@pytest.mark.slow
def test_a_price_forecast_may_come_at_a_declared_time():
    span = Span(start="2024-08-12", end="2024-10-30", available="D-1 09:00")
    metadata = Metadata(series={"price_forecast": {"FR": [span]}})
    tables = {"price": market().prices, "price_forecast": market().prices[["FR"]]}
    dataset, more = Dataset(tables, metadata=metadata), {"information": "strict", "horizon": 2}
    for time, share in (("08:30", 0), ("09:00", 1)):
        found = outcome(dataset, "naive", issue_time=time, **more)
        assert mean_weights(found).loc["FR", "price_forecast"] == pytest.approx(share, abs=0.05)
        assert found.metrics["outlook"]["2"]["zones"]["FR"]["mae"] > 3


@pytest.mark.slow
def test_the_daily_job_equals_the_backtest_and_does_without_the_price_forecast(tmp_path):
    dataset = with_vendor(market(), 10, late=["2024-10-26"], leads=(1, 2))
    more = {"information": "strict", "horizon": 2, "recalibration.every_days": 2}
    settings = quick("naive") | {"model": "combined", "model.members": ["naive", WEEKLY]} | more
    settings |= {"validation": ("2024-10-10", "2024-10-22"), "test": ("2024-10-23", "2024-10-24")}
    run = train_without_page(dataset.through("2024-10-24"), settings, tmp_path / "run")
    whole = backtest(plan_of(dataset, settings | {"test": ("2024-10-23", "2024-10-29")})).outlook
    with connected(tmp_path / "store.sqlite") as connection:
        for day in day_range("2024-10-25", "2024-10-27"):
            forecaster, pasts = ready_for(day, Version(run, "strict"), dataset, Store(connection))
    assert forecaster.cutoff == day
    job = forecast_day(forecaster, pasts, dataset, day).outlook
    both = job.merge(whole, on=["time", "zone", "days_ahead"])
    assert len(both) == len(job) == 3 * 49
    np.testing.assert_allclose(both["forecast_x"], both["forecast_y"], atol=0.005)
    without = forecast_day(forecaster, pasts, market(), day)
    assert without.outlook["forecast"].notna().all()
    assert any("Missing: price_forecast" in notice for notice in without.notices)


@pytest.mark.slow
def test_an_hourly_forecast_gets_the_shape_of_the_others():
    dataset, more = market("15min"), {"zones": ["FR"], "test": ("2024-10-26", "2024-10-26")}
    alone, both = (
        outcome(own, "naive", **more).forecasts["forecast"].to_numpy()
        for own in (dataset, with_vendor(dataset))
    )
    assert np.abs(both - alone).max() > 1
    assert np.abs(distances(alone)).max() > 0.1
    np.testing.assert_allclose(distances(both), distances(alone), atol=1e-3)


@pytest.mark.slow
def test_the_shape_within_the_hour_has_weights_of_its_own():
    """Last week has the better hours, and yesterday the better quarter-hours."""
    times = market("15min").prices.loc[: brussels("2024-10-26 23:45")].index
    rng, days = np.random.default_rng(0), len(times) // 96
    hours = np.resize(rng.normal(80, 30, 168).repeat(4), len(times))
    shape = distances(rng.normal(0, 1, (days, 96)).cumsum(axis=0)).ravel()
    dataset = Dataset({"price": pd.DataFrame({"FR": hours + shape}, times)})
    table = outcome(dataset, "naive", WEEKLY, test=("2024-10-26", "2024-10-26")).forecasts
    assert (table["forecast"] - table["actual"]).abs().mean() < 1  # last week's shape has 1.8


def test_a_price_forecast_without_a_time_is_named_and_left_out(caplog):
    dataset = with_tables(market(), price_forecast=market().prices)
    plan = plan_of(dataset, quick("naive") | {"model": "combined", "model.members": ["naive"]})
    assert "price_forecast" not in plan.scope.layout.scopes
    assert "price_forecast is not used" in caplog.text


def test_no_member_reads_the_price_forecast_as_an_input():
    plan = plan_of(
        with_vendor(market()), quick("naive") | {"model": "combined"} | {"model.members": ["naive"]}
    )
    assert "price_forecast" in plan.scope.layout.scopes
    assert plan.scope.layout.own_variables == ["temperature"]
    assert (
        "price_forecast" not in plan_of(with_vendor(market()), quick("naive")).scope.layout.scopes
    )


@pytest.mark.parametrize("time", ["08:30", "strict"])
def test_later_issues_do_not_leak(time):
    more = {"model": "combined", "model.members": ["naive", WEEKLY]}
    assert_no_leak("naive", time, more, with_vendor(market(), 5, leads=(0, 1, 2)))


@pytest.mark.slow
def test_an_explanation_names_the_members_and_sums_to_the_forecast(tmp_path):
    dataset = with_vendor(market(), 20)
    run = train(dataset, quick("combined", {"flows": "none"}), output_dir=str(tmp_path / "run"))
    assert len(run.settings.model["members"][1]["settings"]["revision"]) == 40
    found = explain_forecast(run, "2024-10-26", "FR", data=dataset, out=tmp_path / "out")
    sizes = pd.Series(np.abs(found.values).sum(axis=0), found.feature_names)
    assert (sizes[["chronos_forecast d", "FR price_forecast d", "FR price d-1"]] > 0).all()
    stored = run.forecasts.query("zone == 'FR'")["forecast"][:24]
    np.testing.assert_allclose(found.base_values + found.values.sum(axis=1), stored, atol=0.01)
