import numpy as np
import pandas as pd
import pytest
import torch

from epfgraph.backtest.walk import backtest
from epfgraph.features.quarter_terms import distances, quarter_terms, ramp
from epfgraph.models.graph import quarter_hours
from tests.support import inputs_of, market, plan_of, quick, with_tables

SAW = np.array([6, 2, -2, -6], dtype=np.float32)


def with_a_saw(since):
    """Hourly prices, whose quarters fall through each hour from that day on."""
    price = market("15min").tables["price"].resample("1h").transform("mean")
    saw = SAW[price.index.minute // 15] * (price.index >= pd.Timestamp(since, tz="Europe/Brussels"))
    return with_tables(market("15min"), price=price.add(saw, axis=0))


def batch_of(days, zones=2):
    return {
        "level": torch.zeros(days, zones, 1),
        "spread": torch.ones(days, zones, 1),
        "quarter_terms": torch.zeros(days, zones, 96, 6),
    }


def test_without_quarter_hours_to_learn_from_a_rising_forecast_is_a_straight_line():
    terms = quarter_hours.terms(torch.arange(24.0).expand(1, 2, 24) * 8, batch_of(1))
    split = terms.numpy()[0, 0] @ quarter_hours.first_guess(2)[0]
    np.testing.assert_allclose(split, np.tile([-3, -1, 1, 3], 24), atol=1e-5)


def test_the_regression_learns_each_zones_ramp_and_passes_over_hourly_days_and_spikes():
    hourly = torch.from_numpy(np.random.default_rng(0).normal(0, 30, (60, 2, 24))).float()
    terms = quarter_hours.terms(hourly, batch_of(60)).numpy()
    within = terms[..., 0] * np.array([[2.0], [1.5]])
    within[:30] = 0
    prices = hourly.numpy().repeat(4, axis=-1) + within
    prices[-1, :, 40], prices[-2, :, 7] = 4000, np.nan
    learnt = np.einsum("dzpt,zt->dzp", terms, quarter_hours.fitted_weights(terms, prices))
    size = [(learnt[30:, z] * within[30:, z]).sum() / (within[30:, z] ** 2).sum() for z in (0, 1)]
    assert size == pytest.approx([1, 1], abs=0.06)


def test_the_usual_distances_come_from_the_days_that_had_quarter_hours():
    inputs = inputs_of(with_a_saw("2024-10-10"), resolution="15min")
    days = inputs.take(inputs.days.isin(pd.to_datetime(["2024-10-10", "2024-10-13"])))
    ones = np.ones((2, 4, 1), dtype=np.float32)
    before, after = quarter_terms(days, 80 * ones, 20 * ones)
    assert not before[..., :4].any()
    for usual in (after[..., 0], after[..., 1]):
        np.testing.assert_allclose(usual, np.tile(SAW, (4, 24)), atol=1e-3)
    assert np.abs(after.reshape(4, 24, 4, -1).sum(axis=2)).max() < 1e-3


def test_distances_and_ramps():
    assert distances(np.arange(96.0))[:5].tolist() == [-1.5, -0.5, 0.5, 1.5, -1.5]
    assert ramp(4)[4:8].tolist() == [-0.375, -0.125, 0.125, 0.375]


@pytest.mark.slow
def test_two_weeks_of_quarter_hours_are_enough_on_every_lead():
    settings = {"flows": "none", "horizon": 2, "test": ("2024-10-24", "2024-10-25")}
    settings |= {"validation": ("2024-10-20", "2024-10-23"), "resolution": "15min"}
    outcome = backtest(plan_of(with_a_saw("2024-10-10"), quick("gnn", settings)))
    for table in (outcome.forecasts, outcome.outlook):
        rows = table[table["zone"] == "FR"].drop_duplicates("time").sort_values("time")
        hours = rows["forecast"].to_numpy().reshape(-1, 4)
        assert np.abs(hours - hours.mean(axis=1, keepdims=True) - SAW).mean() < 0.5
