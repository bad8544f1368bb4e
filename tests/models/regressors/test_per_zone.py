"""The stored arrays forecast what scikit-learn's own models do."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.multioutput import MultiOutputRegressor, RegressorChain
from sklearn.svm import SVR

from epfgraph.backtest.walk import backtest
from epfgraph.common.errors import SettingsError
from tests.support import brussels, forecasts_of, market, plan_of, quick, with_tables

RNG = np.random.default_rng(0)
X, NEW = (RNG.normal(size=(rows, 6)).astype(np.float32) for rows in (80, 30))
Y = (np.sin(X[:, :3]).cumsum(axis=1) + RNG.normal(0, 0.1, (80, 3))).astype(np.float32)


def model_of(name, **options):
    overrides = quick(name, {f"model.{key}": value for key, value in options.items()})
    return plan_of(market(), overrides).forecaster.model


@pytest.mark.parametrize(
    ("strategy", "wrapper"), [("multi", MultiOutputRegressor), ("chain", RegressorChain)]
)
def test_svr_equals_scikit_learn(strategy, wrapper):
    model = model_of("svr", strategy=strategy, c=5, gamma=0.1, epsilon=0.05)
    ours = model.predict_zone(model.fit_zone(X, Y, 0) | {"x": X}, NEW)
    theirs = wrapper(SVR(C=5, gamma=0.1, epsilon=0.05)).fit(X, Y).predict(NEW)
    np.testing.assert_allclose(ours, theirs, atol=5e-3)  # the solver stops at 1e-3


@pytest.mark.parametrize("leaf", [1, 5, 80], ids=["full depth", "pruned", "no split"])
def test_the_forest_equals_scikit_learn(leaf):
    model = model_of("forest", trees=7, column_share=0.5, min_leaf_days=leaf)
    ours = model.predict_zone(model.fit_zone(X, Y, 3), NEW)
    forest = RandomForestRegressor(7, max_features=0.5, min_samples_leaf=leaf, random_state=3)
    np.testing.assert_allclose(ours, forest.fit(X, Y).predict(NEW), atol=1e-6)


def test_zones_that_read_each_other_share_their_support_vectors():
    shapes = []
    for inputs in ("own", "all"):
        plan = plan_of(market(), quick("svr", {"model.inputs": inputs, "known_zones": []}))
        backtest(plan)
        shapes.append(plan.forecaster.model.state()["x"].shape)
    assert shapes[0] == shapes[1]


@pytest.mark.parametrize("name", ["svr", "forest"])
def test_a_zone_gets_the_same_forecast_alone_and_among_others(name):
    among = forecasts_of(market(), quick(name, {"model.inputs": "neighbours"}))
    alone = forecasts_of(market(), quick(name, {"model.inputs": "neighbours", "zones": "FR"}))
    np.testing.assert_allclose(alone["forecast"], among.query("zone == 'FR'")["forecast"])


def test_a_new_zone_gets_yesterdays_price():
    price = market().prices.copy()
    price.loc[price.index < brussels("2024-10-22"), "BE"] = np.nan
    forecasts = forecasts_of(with_tables(market(), price=price), quick("svr"))
    same = pd.Series(np.isclose(forecasts["forecast"], forecasts["naive"]), forecasts["zone"])
    assert same["BE"].all()
    assert not same["FR"].all()


def test_an_unknown_input_zone_is_refused_before_the_fit():
    with pytest.raises(SettingsError, match="no zone ES"):
        model_of("forest", inputs=["ES"])
