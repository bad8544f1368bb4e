import numpy as np
import pandas as pd
import pytest

from epfgraph import simulate
from epfgraph.features.table import Tables
from epfgraph.models.linear.designs import ALL_PERIODS, arx_design
from tests.models.fitting import Fitting
from tests.support import brussels, market, with_tables


def terms(name, day="2024-10-24", zone="FR", **options):
    """Those of 05:00."""
    fitting = Fitting(name, zones=zone, own_tables=False, **options)
    inputs = fitting.inputs.take(fitting.inputs.days == pd.Timestamp(day))
    table = Tables(inputs, fitting.model.options).of(zone)
    design = arx_design(table, table.values, 24)
    return design.values[0, np.isin(design.period, [ALL_PERIODS, 5])]


def test_the_published_numbers_of_terms():
    assert len(terms("far")) == 96
    assert len(terms("farx")) == 106
    assert len(terms("farx", inputs=["BE"])) == 2 * 106


def test_the_terms_of_a_thursday():
    before = market().prices.loc[brussels("2024-10-23") :, "FR"].to_numpy()[:24]
    thursday = np.eye(7)[3]
    expected = [
        *thursday,
        *before,
        before.min(),
        before.max(),
        before.mean(),
        *before[5] * thursday,
    ]
    np.testing.assert_allclose(terms("far")[: len(expected)], expected, rtol=1e-5)


def test_a_holiday_has_no_weekday():
    values = terms("far", "2024-10-03", "DE_LU")
    assert not values[:7].any()
    assert not values[34:41].any()


def test_farx_finds_a_price_that_is_linear_in_log_load_and_far_cannot():
    dataset = simulate(start="2024-01-01", days=305, zones=["BE", "FR"])
    dataset = with_tables(dataset, price=100 * np.log(dataset.tables["load_forecast"] / 20_000))
    actual = dataset.prices.loc[brussels("2024-10-26") :, "FR"].to_numpy()[:24]
    farx, far = (Fitting(name, dataset).fit().forecast() for name in ("farx", "far"))
    assert farx == pytest.approx(actual, abs=0.02)
    assert np.abs(far - actual).mean() > 0.2


def test_too_few_days_for_least_squares_are_warned_of_once(caplog):
    Fitting("far").fit()
    assert caplog.text.count("far fits 96 terms to 68 days without a penalty") == 1
