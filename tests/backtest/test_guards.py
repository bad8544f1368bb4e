"""A backtest stops on a model that leaks or leaves holes, and names the inputs that it lacked."""

import numpy as np
import pandas as pd
import pytest

import epfgraph
from epfgraph.backtest.walk import backtest
from epfgraph.common.errors import LeakError, ModelError
from epfgraph.flows.atc import Capacities
from epfgraph.models.base import Prediction
from epfgraph.models.naive import Naive
from tests.desk import train_without_page
from tests.support import brussels, market, plan_of, quick, with_tables


def next_row(prices):
    prices[:-1] = prices[1:].copy()
    return prices


def inner_rows(prices):
    prices[1:-1] = prices[2:].copy()
    return prices


def centred_over_days(prices):
    return 0.9 * prices + 0.1 * prices.mean(axis=0)


def backtest_with(monkeypatch, change):
    monkeypatch.setattr(Naive, "predict", lambda _, days: Prediction(change(days.read("price", 1))))
    return backtest(plan_of(market(), quick("naive", {"zones": "FR"})))


@pytest.mark.parametrize("leak", [next_row, inner_rows, centred_over_days])
def test_a_model_that_reads_across_rows_is_stopped(monkeypatch, leak):
    with pytest.raises(LeakError, match=r"naive forecasts 2024-10-2. differently .* in FR"):
        backtest_with(monkeypatch, leak)


def test_an_estimator_that_reads_across_rows_is_stopped(monkeypatch):
    def leaky(self, inputs):
        return 50 * next_row(inputs.read("price", 1))[:, inputs.layout.receivers].clip(0)

    monkeypatch.setattr(Capacities, "estimate", leaky)
    with pytest.raises(LeakError, match="gbm with flows=atc forecasts"):
        backtest(plan_of(market(), quick("gbm", {"flows": "atc"})))


@pytest.mark.parametrize("hole", [np.nan, np.inf])
def test_a_hole_in_the_forecast_is_an_error(monkeypatch, hole):
    def by_night(prices):
        prices[:, :, 6:22] = hole
        return prices

    with pytest.raises(ModelError, match="no finite forecast for 96 of 144 prices: FR, from"):
        backtest_with(monkeypatch, by_night)


def test_a_forecast_of_the_wrong_shape_is_an_error(monkeypatch):
    with pytest.raises(
        ModelError, match=r"shape \(1, 1, 24\).*\[day, zone, period\] of \(1, 4, 24\)"
    ):
        backtest_with(monkeypatch, lambda prices: prices[:, :1])


def notices_of(**tables):
    return backtest(plan_of(with_tables(market(), **tables), quick("naive"))).metrics["notices"]


def test_complete_inputs_need_no_notice():
    assert notices_of() == []


def test_stale_and_absent_inputs_are_named(caplog):
    load = market().tables["load_forecast"].copy()
    load.loc[brussels("2024-10-28 05:00"), "BE"] = np.nan
    gas = market().tables["gas_price"][: brussels("2024-08-15")]
    assert notices_of(gas_price=gas, load_forecast=load.drop(columns="FR")) == [
        "Late: gas_price of TTF, on 3 of 3 days, by up to 72 days.",
        "Missing: load_forecast of FR, on 3 of 3 days.",
        "Late: load_forecast of BE, on 1 of 3 days, by up to 1 day.",
    ]
    assert "Late: gas_price of TTF" in caplog.text


def test_the_first_prices_of_a_new_zone_are_counted_as_not_forecast():
    price = market().prices.copy()
    price.loc[: brussels("2024-10-25 23:00"), "BE"] = np.nan
    assert "Not forecast and not scored: 24 prices of BE" in notices_of(price=price)[-1]


@pytest.mark.slow
def test_flows_and_train_fit_the_estimator_on_the_same_window(tmp_path):
    shared = {
        "flows": "flsq",
        "recalibration.window_days": 30,
        "test": ("2024-10-26", "2024-10-28"),
    }
    alone = epfgraph.estimate_flows(market(), shared, output_dir=tmp_path).flows
    pd.testing.assert_frame_equal(backtest(plan_of(market(), quick("gbm", shared))).flows, alone)


@pytest.mark.parametrize(("name", "fits"), [("once", ["10-20"]), ("none", ["10-20", "10-26"])])
def test_once_makes_one_fit_for_the_validation_and_the_test(tmp_path, name, fits):
    run = train_without_page(market(), quick("naive", {"recalibration": name}), tmp_path)
    assert run.metrics["fits"] == [f"2024-{day}" for day in fits]
    counts = run.metrics["validation"]["overall"]["count"], run.metrics["overall"]["count"]
    assert counts == (3 * 6 * 24, 3 * 73)


def test_zones_are_named_with_their_own_number_of_days():
    load = market().tables["load_forecast"].copy()
    load.loc[brussels("2024-10-28") :, "BE"] = load.loc[brussels("2024-10-26") :, "FR"] = np.nan
    assert notices_of(load_forecast=load) == [
        "Late: load_forecast of FR, on 3 of 3 days, by up to 3 days.",
        "Late: load_forecast of BE, on 1 of 3 days, by up to 1 day.",
    ]
