"""What every model promises."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from epfgraph.backtest.walk import backtest
from epfgraph.common.files import read_arrays, write_arrays
from epfgraph.runs.forecaster import Forecaster
from tests.support import (
    ESTIMATORS,
    MODELS,
    NO_AREAS,
    brussels,
    forecasts_of,
    market,
    plan_of,
    quick,
    slow_except,
    with_tables,
)

FIRST, LAST = pd.Timestamp("2024-10-26"), pd.Timestamp("2024-10-29")
EVERY_MODEL = slow_except(["gbm", "gnn", "lear", "naive"], MODELS)
ONE_FIT = {"recalibration": "once"}
# With their default settings. Every other model must run with every estimator.
WITHOUT_FLOWS = {
    *("chronos", "farx", "forest", "lear", "naive", "sarimax", "spike", "svr"),
    *("table_cnn", "table_dnn", "table_lstm"),
}


@cache
def fitted(model):
    plan = plan_of(market(), quick(model))
    backtest(plan)
    return plan.forecaster


def point(forecaster, dataset=None, rows=slice(None)):
    inputs = forecaster.scope.inputs(dataset or market(), FIRST, LAST).take(rows)
    return forecaster.predict(forecaster.with_flows(inputs)).point[:, forecaster.task.positions]


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_a_stored_state_forecasts_the_same(model, tmp_path):
    original = fitted(model)
    write_arrays(tmp_path / "state.npz", original.state())
    restored = Forecaster.from_state(original.settings, read_arrays(tmp_path / "state.npz"))
    np.testing.assert_array_equal(point(restored), point(original))


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_rows_are_independent(model):
    rows = np.array([3, 0, 0])
    np.testing.assert_allclose(
        point(fitted(model), rows=rows), point(fitted(model))[rows], atol=2e-3
    )


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_missing_inputs_still_give_a_forecast(model):
    dataset = market()
    price = dataset.prices.copy()
    price.loc[brussels("2024-10-25") :, ["BE", "CH"]] = np.nan
    load = dataset.tables["load_forecast"].drop(columns="DE_LU")
    broken = with_tables(
        dataset, price=price, load_forecast=load, wind_forecast=None, gas_price=None
    )
    assert np.isfinite(point(fitted(model), broken)).all()


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_one_zone_with_prices_alone_is_enough(model):
    dataset = market().with_zones(["CH"])
    alone = with_tables(dataset, **dict.fromkeys(set(dataset.tables) - {"price"}))
    forecasts = forecasts_of(alone, quick(model))
    assert len(forecasts) == 73
    assert forecasts.notna().all(axis=None)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_quarter_hours(model):
    forecasts = forecasts_of(market("15min"), quick(model, {"zones": "FR"} | ONE_FIT))
    assert len(forecasts) == 4 * 73
    assert forecasts.notna().all(axis=None)


@pytest.mark.parametrize("model", MODELS)
def test_an_estimator_runs_only_for_a_model_that_reads_flows(model):
    for flows in ESTIMATORS:
        estimator = plan_of(market(), quick(model, {"flows": flows})).forecaster.estimator
        assert estimator.options.name == ("none" if model in WITHOUT_FLOWS else flows)


@pytest.mark.slow
@pytest.mark.parametrize("flows", ESTIMATORS)
@pytest.mark.parametrize("model", [name for name in MODELS if name not in WITHOUT_FLOWS])
def test_every_model_that_reads_flows_runs_with_every_estimator(model, flows):
    forecasts = forecasts_of(market(), quick(model, {"flows": flows} | ONE_FIT | NO_AREAS))
    assert len(forecasts) == 3 * 73
    assert forecasts.notna().all(axis=None)
