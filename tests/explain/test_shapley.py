"""The values themselves: sums, exactness, ignored inputs and planted drivers."""

from dataclasses import replace
from itertools import permutations, product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from epfgraph import Dataset, explain_forecast, forecast, simulate
from epfgraph.backtest.calibration import issue
from epfgraph.backtest.walk import Walk
from epfgraph.data.metadata import Metadata
from epfgraph.explain.game import Game
from epfgraph.explain.groupings import gaps, percentages
from epfgraph.explain.methods import METHODS
from epfgraph.explain.players import Player
from epfgraph.market.calendar import delivery_days
from epfgraph.models.base import Prediction
from tests.explain.cases import DAY, edited, steady, table_of, trained, weekly
from tests.support import MODELS, inputs_of, market, plan_of, quick


def game_of(formula, dataset):
    """For a model that is a formula of `read(variable, zone, lag)`."""

    def predict(inputs):
        def read(variable, zone, lag):
            return inputs.read(variable, lag)[:, [inputs.layout.zones.index(zone)]]

        return Prediction(formula(read).repeat(len(inputs.layout.zones), axis=1))

    inputs = inputs_of(dataset)
    model = SimpleNamespace(is_costly=False)
    forecaster = SimpleNamespace(predict=predict, with_flows=lambda inputs: inputs, model=model)
    return Game(forecaster, inputs.take(inputs.days == DAY), ["BE"])


def first_hour(outcome):
    return {p.name: v for p, v in zip(outcome.players, outcome.values[:, 0, 0], strict=True)}


UNUSUAL = edited(
    steady(),
    ("price", "BE", "2024-10-25", 10),
    ("price", "FR", "2024-10-25", 7),
    ("load_forecast", "BE", DAY, 1e4),
    ("wind_forecast", "FR", DAY, 4e3),
)


def test_exact_values_of_a_product_of_three():
    def formula(read):
        load, wind = read("load_forecast", "BE", 0) / 1e4, read("wind_forecast", "FR", 0) / 4e3
        return (read("price", "BE", 1) - 50) * (load - 1) * (wind - 1) * 3 + read("price", "BE", 1)

    outcome = METHODS["shap"](game_of(formula, UNUSUAL), 1024)
    # The product's 30 goes to its factors in equal parts.
    assert first_hour(outcome) == pytest.approx(
        {"BE price d-1": 20, "BE load_forecast d": 10, "FR wind_forecast d": 10, "FR price d-1": 0}
    )
    assert outcome.explainer == "exact Shapley values"


def test_permutations_are_exact_for_pairs_and_leave_the_global_dice_alone():
    def formula(read):
        return read("price", "BE", 1) * read("load_forecast", "BE", 0) / 1e4

    np.random.seed(5)
    outcome = METHODS["sampling"](game_of(formula, UNUSUAL), 1)
    assert np.random.random() == np.random.RandomState(5).random()
    assert outcome.explainer == "Shapley values from permutations"
    assert first_hour(outcome) == {"BE price d-1": 15, "BE load_forecast d": 55, "FR price d-1": 0}


def test_lime_recovers_a_linear_model():
    def formula(read):
        return 2 * read("price", "FR", 1) - read("wind_forecast", "FR", 0) / 1e3

    outcome = METHODS["lime"](game_of(formula, UNUSUAL), 200)
    assert first_hour(outcome) == pytest.approx({"FR price": 14, "FR wind_forecast": -4}, abs=0.01)
    assert outcome.fit.min() > 0.999


def test_the_base_is_the_mean_of_four_weeks_and_holds_older_lags():
    weeks = [("price", "BE", day, 8) for day in ("2024-10-18", "2024-09-27", "2024-09-20")]
    game = game_of(
        lambda read: read("price", "BE", 1) + read("price", "BE", 8), edited(steady(), *weeks)
    )
    assert game.players == [Player("BE", "price", 1)]
    assert (game.base[0, 0], game.forecast[0, 0]) == (54 + 58, 50 + 58)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_every_model_is_explained_from_what_was_known(model):
    dataset, day = market().with_zones(["BE", "FR"]), pd.Timestamp(DAY)
    forecaster = plan_of(dataset, quick(model, {"zones": ["BE"]})).forecaster
    Walk(forecaster, dataset, day).fit(day)
    inputs = forecaster.scope.inputs(dataset, day, day)
    game = Game(forecaster, inputs, ["BE"])
    values = METHODS["shap"](game, 1).values
    assert np.abs(values).sum() > 0
    issued = issue(forecaster, forecaster.with_flows(inputs), None).point[0, :1]
    np.testing.assert_allclose(game.base + values.sum(axis=0), issued, atol=0.001)
    assert all(p.lag >= inputs.first_lag(p.variable) for p in game.players if ">" not in p.source)


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """BE's price rises by 1 EUR for every 25 MW of an outage in FR, which nothing else tells of."""
    dataset = simulate(start="2024-05-01", days=182, zones=["BE", "DE_LU", "FR"])
    price = dataset.prices.copy()
    days, today = price.index.tz_convert("Europe/Brussels").day_of_year, pd.Timestamp(DAY)
    by_day = np.random.default_rng(0).uniform(0, 3000, (366, 3))
    # After an ordinary week, or BE's own prices would carry as much news of earlier outages.
    by_day[today.day_of_year - 7 : today.day_of_year] = 1500
    by_day[today.day_of_year] = 3000
    outage = pd.DataFrame(by_day[days], price.index, price.columns)
    price["BE"] += outage["FR"] / 25
    metadata = Metadata(simulated=True, availability={"outage": "D-1 09:00"})
    dataset = Dataset({**dataset.tables, "price": price, "outage": outage}, metadata=metadata)
    settings = {"model.steps": 200, "model.width": 32, "flows": "none"}
    return trained(tmp_path_factory.mktemp("planted"), dataset, "gnn", settings), dataset


@pytest.mark.slow
@pytest.mark.parametrize(("method", "driver"), [("shap", "FR outage d"), ("lime", "FR outage")])
def test_a_planted_driver_next_door_comes_out_on_top(planted, method, driver):
    run, dataset = planted
    found = table_of(explain_forecast(run, DAY, "BE", data=dataset, method=method, evaluations=200))
    assert found.abs().mean().idxmax() == driver
    assert found[driver].min() > 0
    assert found.T.groupby(lambda name: name.split()[0]).sum().T.abs().mean().idxmax() == "FR"


@pytest.mark.slow
def test_a_network_agrees_with_shapley_values_worked_out_from_its_forecasts(planted):
    run, dataset = planted
    usual = weekly(dataset)
    edits = {
        "FR outage d": ("outage", "FR", DAY, 600),
        "DE_LU wind_forecast d": ("wind_forecast", "DE_LU", DAY, 8000),
        "BE price d-1": ("price", "BE", "2024-10-25", 25),
    }
    prices = {}
    for chosen in product([False, True], repeat=3):
        names = frozenset(name for name, is_in in zip(edits, chosen, strict=True) if is_in)
        table = forecast(run, edited(usual, *(edits[name] for name in names)), DAY)
        prices[names] = table.loc[table["zone"] == "BE", "forecast"].to_numpy()
    exact = pd.DataFrame(0.0, range(24), list(edits))
    for order in permutations(edits):
        for at, name in enumerate(order):
            exact[name] += (prices[frozenset(order[: at + 1])] - prices[frozenset(order[:at])]) / 6

    data = edited(usual, *edits.values())
    sampled = explain_forecast(run, DAY, "BE", data=data)
    np.testing.assert_allclose(table_of(sampled)[list(edits)], exact, atol=0.002)
    np.testing.assert_allclose(sampled.base_values, prices[frozenset()], atol=0.002)
    from_gradients = explain_forecast(run, DAY, "BE", data=data, evaluations=1)
    missed = table_of(from_gradients)[list(edits)] - exact
    assert missed.abs().sum().sum() < 0.01 * exact.abs().sum().sum()


@pytest.mark.slow
def test_a_network_is_about_as_far_from_exact_values_as_it_claims(planted):
    run, dataset = planted
    changes = (("outage", DAY, 900), ("wind_forecast", DAY, 9000), ("price", "2024-10-25", 60))
    edits = [(name, zone, day, by) for name, day, by in changes for zone in ("BE", "DE_LU", "FR")]
    forecaster, day = run.forecaster(DAY), pd.Timestamp(DAY)
    game = Game(
        forecaster, forecaster.scope.inputs(edited(weekly(dataset), *edits), day, day), ["BE"]
    )
    exact, found = (METHODS["shap"](game, evaluations) for evaluations in (512, 1))
    assert exact.explainer == "exact Shapley values"
    assert found.explainer == "Shapley values from gradients"
    real = percentages(gaps(game.players, "BE", found.values[:, 0], exact.values.swapaxes(0, 1)))
    claimed = percentages(found.gaps[0])
    assert max(real.values()) < 10  # 3 to 7, by the seed of the network
    assert 0.5 < claimed["single inputs"] / real["single inputs"] < 2
    assert not exact.gaps[..., 0].any()


@pytest.mark.slow
def test_a_network_without_messages_gives_other_zones_exactly_zero(tmp_path):
    settings = {"model.message_passing": False, "features": "basic", "known_zones": []}
    run = trained(tmp_path, market(), "gnn", settings)
    for evaluations in (1, 256):  # gradients on the straight path, and at random coalitions
        found = explain_forecast(run, DAY, "BE", data=market(), evaluations=evaluations)
        sizes = table_of(found).abs().sum()
        assert {"FR wind_forecast d", "FR>BE flow_estimate d"} <= set(sizes.index)
        assert {name.split()[0] for name in sizes.index[sizes > 0]} == {"BE"}


@pytest.mark.slow
def test_sources_that_share_a_row_or_run_in_threads_get_what_they_would_alone(monkeypatch):
    dataset = simulate(start="2024-09-01", days=58, zones=["BE", "ES", "FR", "NL", "NO_2", "PT"])
    day = pd.Timestamp(DAY)
    forecaster = plan_of(dataset, quick("gnn", {"flows": "flin"})).forecaster
    Walk(forecaster, dataset, day).fit(day)
    game = Game(forecaster, forecaster.scope.inputs(dataset, day, day), ["FR"])
    packed = METHODS["shap"](game, 1).values
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    np.testing.assert_array_equal(packed, METHODS["shap"](game, 1).values)
    monkeypatch.setattr(
        "epfgraph.explain.tensor_shares._far_apart", lambda reach: [[i] for i in range(len(reach))]
    )
    np.testing.assert_allclose(packed, METHODS["shap"](game, 1).values, atol=1e-3)


def test_order_books_are_an_input_of_their_zone():
    times = steady().prices.index
    dear = np.where(delivery_days(times) == "2024-10-25", 90.0, 70.0)
    sides = {"supply": 20.0, "demand": dear}
    orders = pd.concat(
        pd.DataFrame({"time": times, "zone": "BE", "side": side, "price": price, "quantity": 9.0})
        for side, price in sides.items()
    )
    dataset = replace(steady(), orders=orders)
    day = pd.Timestamp(DAY)
    inputs = plan_of(dataset, quick("naive")).forecaster.scope.inputs(dataset, day, day)

    def highest_bid(inputs):
        books = inputs.books(1, 8)
        return Prediction(np.where(books[..., 0] < 0, books[..., 1], 0).max(axis=-1))

    forecaster = SimpleNamespace(
        predict=highest_bid, with_flows=lambda day: day, model=SimpleNamespace(is_costly=False)
    )
    outcome = METHODS["shap"](Game(forecaster, inputs, ["BE"]), 8)
    assert first_hour(outcome) == {"BE orders d-1": 20}
