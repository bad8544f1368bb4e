import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from epfgraph.market.calendar import wall_clock
from tests.models.fitting import DAY, Fitting
from tests.support import brussels, market, with_tables

WEEK = pd.Timedelta(days=7)
HOURS = wall_clock(market().prices.index).hour.to_numpy()


def priced(values):
    return with_tables(market(), price=market().prices.assign(FR=values))


def noise(ar):
    return lfilter([1], [1, *-np.array(ar)], np.random.default_rng(0).normal(size=len(HOURS)))


@pytest.mark.parametrize("lag", [0, 24], ids=["own load", "foreign price"])
def test_a_regressor_and_a_daily_wave_are_found(lag):
    source = market().prices["BE"] if lag else market().tables["load_forecast"]["FR"] / 1000
    dataset = priced(2 * source.shift(lag) + 10 * np.sin(2 * np.pi * HOURS / 24) + noise([0]) / 100)
    fitting = Fitting("sarimax", dataset, order=[1, 0, 0], inputs=["BE"] if lag else "own").fit()
    actual = dataset.prices.loc[brussels("2024-10-26") :, "FR"].to_numpy()[:24]
    assert fitting.forecast() == pytest.approx(actual, abs=0.05)


def test_the_search_finds_the_order_and_the_harmonics():
    dataset = priced(50 + 5 * np.cos(4 * np.pi * HOURS / 24) + noise([1.2, -0.5]))
    options = {"order": [3, 1, 1], "criterion": "bic", "search_harmonics": True}
    fit = Fitting("sarimax", dataset, **options).fit().model.fits["FR"]
    assert fit.order.tolist() == [2, 0, 0]
    assert fit.harmonics.tolist() == [2, 0, 0]
    assert fit.ar == pytest.approx([1.2, -0.5], abs=0.05)


def test_a_warm_recalibration_keeps_the_order_and_a_fresh_one_searches():
    later = market().prices.index >= brussels("2024-10-01")
    dataset = priced(50 + np.where(later, noise([0.8]), noise([0])))
    options = {"order": [1, 0, 0], "criterion": "bic", "window_days": 21}
    fitting = Fitting("sarimax", dataset, **options).fit(DAY - 4 * WEEK)
    assert fitting.fit(warm=True).model.fits["FR"].order.tolist() == [0, 0, 0]
    assert fitting.fit().model.fits["FR"].order.tolist() == [1, 0, 0]


def test_the_state_follows_the_prices_without_a_new_fit():
    dataset = priced(np.where(market().prices.index >= brussels("2024-10-25"), 90.0, 40.0))
    fitting = Fitting("sarimax", dataset, order=[0, 1, 0], search_order=False).fit(DAY - WEEK)
    assert fitting.forecast(DAY - pd.Timedelta(days=1)) == pytest.approx([40] * 24)
    assert fitting.forecast(DAY) == pytest.approx([90] * 24)


def test_the_published_set_up_beats_the_price_of_the_day_before():
    tables = market().tables
    residual = tables["load_forecast"] - tables["wind_forecast"] - tables["solar_forecast"]
    dataset = priced(residual["FR"] / 500 + noise([0.5]) / 10)
    forecast = Fitting("sarimax_dardamanis", dataset, window_days=21).fit().forecast()
    before, actual = (
        dataset.prices.loc[brussels("2024-10-25") :, "FR"][:48].to_numpy().reshape(2, 24)
    )
    assert np.abs(forecast - actual).mean() < 0.1 * np.abs(before - actual).mean()
