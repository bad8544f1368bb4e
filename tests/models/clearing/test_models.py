from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from epfgraph import simulate
from epfgraph.backtest.walk import backtest
from epfgraph.common.errors import DataError, LeakError, SettingsError
from epfgraph.data import rule
from epfgraph.data.information import History
from epfgraph.market.books import Book, clearing_price
from epfgraph.runs.settings import TrainSettings
from epfgraph.settings import presets
from epfgraph.workflows.experiment import needs_orders
from tests.leaks import assert_no_leak
from tests.support import brussels, forecasts_of, inputs_of, market, plan_of, quick, with_tables

SETTINGS = {
    "orderbook_direct": (1, 0, 0),
    "orderbook_direct_book": (1 / 2, 0, 1 / 2),
    "orderbook_cleared": (0, 1, 0),
    "orderbook_cleared_book": (0, 1 / 2, 1 / 2),
    "orderbook": (1 / 2, 1 / 2, 0),
    "orderbook_all": (1 / 3, 1 / 3, 1 / 3),
}


@cache
def with_books():
    """Two zones, with books for the last eleven days."""
    dataset = simulate(start="2024-09-10", days=50, zones=["BE", "FR"], orders=True)
    return replace(dataset, orders=dataset.orders[dataset.orders["time"] >= brussels("2024-10-19")])


def test_a_shrunk_book_clears_at_the_price_of_its_zone():
    inputs = inputs_of(with_books())
    inputs = inputs.take(inputs.days.isin(pd.to_datetime(["2024-10-19", "2024-10-27"])))
    books = inputs.books(1, 8)
    assert np.isnan(books[0]).all()
    price = clearing_price(Book(*np.moveaxis(books[1], -1, 0)))
    np.testing.assert_allclose(price, inputs.read("price", 1)[1], atol=0.01)


@pytest.mark.parametrize(("own", "wanted"), [("1h", "15min"), ("15min", "1h")])
def test_books_at_another_resolution_on_the_day_that_skips_an_hour(own, wanted):
    dataset = simulate(start="2024-03-31", days=2, zones=["FR"], resolution=own, orders=True)
    inputs = inputs_of(dataset, resolution=wanted).take(slice(1, 2))
    price = clearing_price(Book(*np.moveaxis(inputs.books(1, 6), -1, 0)))
    np.testing.assert_allclose(price, inputs.read("price", 1), atol=0.01)


def test_the_books_of_the_day_are_not_an_input():
    inputs = inputs_of(with_books())
    with pytest.raises(LeakError):
        inputs.books(0, 8)
    late = replace(inputs, rule=replace(inputs.rule, availability={"orders": "D+1 09:00"}))
    books = History(late.take(slice(-4, -1)), inputs.days[-1]).books(8)
    assert np.isnan(books).all(axis=(1, 2, 3, 4)).tolist() == [False, False, True]


@pytest.mark.slow
def test_books_do_not_leak_and_a_leak_would_show(monkeypatch):
    more = {"model.past_books": True}
    assert_no_leak("orderbook_all", "standard", more, with_books())
    monkeypatch.setitem(rule.USUAL_TIMES, "orders", "D-1 07:00")
    with pytest.raises(AssertionError, match="are different"):
        assert_no_leak("orderbook_all", "standard", more, with_books())


@pytest.mark.parametrize("name", SETTINGS)
def test_the_published_settings(name):
    alpha, beta, gamma = SETTINGS[name]
    settings = TrainSettings.parse(presets.compose("train", {"model": name}))
    assert [settings.model[key] for key in ("alpha", "beta", "gamma")] == [alpha, beta, gamma]
    assert needs_orders(settings) == (gamma > 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "more", [{}, {"model.solver": "bisection", "model.smape": True}], ids=["ours", "published"]
)
def test_the_forecast_blends_the_direct_price_with_that_of_the_book(more):
    weights = {"model.alpha": 0.25, "model.beta": 0.75, "model.gamma": 1}
    outcome = backtest(plan_of(with_books(), quick("orderbook", weights | more)))
    table = outcome.forecasts.merge(outcome.extras["books"], on=["time", "zone"])
    assert len(table) == 2 * 73
    blend = 0.25 * table["direct"] + 0.75 * table["cleared"]
    np.testing.assert_allclose(table["forecast"], blend, atol=1e-3)
    book = Book(*(table.filter(like=f"{part}_").to_numpy() for part in Book._fields))
    np.testing.assert_allclose(clearing_price(book), table["cleared"], atol=5 if more else 0.01)


def book_error(gamma):
    """The median distance in EUR between the starts of predicted and of real, shrunk orders."""
    more = {"model.gamma": gamma, "model.steps": 80, "model.learning_rate": 0.02}
    plan = plan_of(with_books(), quick("orderbook", more))
    backtest(plan)
    day, forecaster = pd.Timestamp("2024-10-28"), plan.forecaster
    inputs = forecaster.with_flows(forecaster.scope.inputs(with_books(), day, day))
    columns = forecaster.model.extras(inputs)["books"].columns
    predicted = np.stack([columns[f"start_{order}"] for order in range(8)], axis=-1)
    real = History(inputs, day + pd.Timedelta(days=1)).books(8)
    return np.nanmedian(np.abs(predicted - real[..., 1]))


@pytest.mark.slow
def test_gamma_teaches_the_book():
    assert book_error(1) < book_error(1e-9) / 2


@pytest.mark.parametrize(
    ("more", "error", "message"),
    [
        ({"model.gamma": 1}, DataError, "need order books"),
        ({"model.alpha": 0, "model.beta": 0}, SettingsError, "alpha or beta"),
        ({"model.orders": 7}, SettingsError, "model.orders"),
    ],
)
def test_bad_settings(more, error, message):
    with pytest.raises(error, match=message):
        forecasts_of(market(), quick("orderbook", more))


@cache
def coupled():
    capacity = market().tables["capacity"].filter(like="DE_LU")
    more = {"model.alpha": 0, "model.beta": 1, "model.steps": 20}
    return backtest(plan_of(with_tables(market(), capacity=capacity), quick("coupled", more)))


@pytest.mark.slow
def test_coupled_prices_and_flows_agree():
    outcome = coupled()
    price = outcome.extras["curves"].set_index(["time", "zone"])["cleared"]
    forecast = outcome.forecasts.set_index(["time", "zone"])["forecast"]
    np.testing.assert_allclose(forecast, price[forecast.index], atol=1e-3)
    table = outcome.extras["borders"]
    ends = table["edge"].str.split(">", expand=True)
    sender, receiver = (price[list(zip(table["time"], ends[i], strict=True))].values for i in ends)
    gap, is_full = receiver - sender, table["flow"] >= table["effective_capacity"]
    assert 0.05 < (np.abs(gap) < 0.01).mean() < 0.95
    assert gap[table["flow"] > 0].min() > -1e-3
    assert gap[~is_full].max() < 0.01
    assert ((table["congested"] == 1) <= is_full).all()


def test_only_capacities_that_are_not_published_are_learnt():
    table = coupled().extras["borders"]
    share, is_published = (
        table["effective_capacity"] / table["capacity"],
        table["edge"].str.contains("DE"),
    )
    assert (share[is_published] == 1).all()
    assert share[~is_published].between(0, 1, "neither").all()
    assert share[~is_published].std() > 0


def test_each_zone_exports_what_its_curve_offers_and_a_known_price_stays():
    curves = coupled().extras["curves"].set_index("time")
    swiss = curves[curves["zone"] == "CH"]["cleared"][:24]
    np.testing.assert_allclose(swiss, market().prices["CH"][swiss.index], atol=0.02)
    for _, row in curves[curves["zone"] != "CH"][::7].iterrows():
        price, export = (
            row.filter(like=f"{name}_").to_numpy(float) for name in ("price", "export")
        )
        beyond = row["cleared"] - np.clip(row["cleared"], price[0], price[-1])
        offered = np.interp(row["cleared"], price, export) + row["outer_slope"] * beyond
        assert offered == pytest.approx(row["net_export"], abs=0.5)


@pytest.mark.slow
def test_the_battery_loss_is_an_option_of_a_network():
    plain, trading = (
        forecasts_of(with_books(), quick("gnn", {"model.battery.weight": weight, "flows": "none"}))
        for weight in (0, 5)
    )
    assert trading.notna().all(axis=None)
    assert (trading["forecast"] - plain["forecast"]).abs().max() > 0.01
