import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from epfgraph.models.linear.arima import Arima, counted_errors, fit_arima


def series(length=1500):
    """3·x plus ARIMA(1, 1, 1) errors with φ = 0.6 and θ = 0.3."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(length, 1))
    return 50 + 3 * x[:, 0] + lfilter([1, 0.3], [1, -0.6], rng.normal(size=length)).cumsum(), x


def test_an_autoregression_decays_towards_the_regression():
    arima = Arima(np.array([10.0]), np.array([0.5]), np.zeros(0))
    y = np.array([[10, 18, np.nan, np.nan, np.nan]])
    assert arima.expect(y, np.ones((1, 5, 1)))[0, 2:].tolist() == [14, 12, 11]


def test_agrees_with_maximum_likelihood_in_statsmodels():
    y, x = series()
    known, ahead = slice(-24), slice(-24, None)
    arima, variance = fit_arima(y[known], x[known], (1, 1, 1), counted_errors(y[known], 2))
    reference = SARIMAX(y[known], x[known], order=(1, 1, 1)).fit(disp=False)
    ours = [arima.beta[0], -arima.ar[1], arima.ma[0], variance]
    np.testing.assert_allclose(ours, reference.params, atol=0.01)
    hidden = np.append(y[known], np.full(24, np.nan))
    np.testing.assert_allclose(
        arima.expect(hidden[None], x[None])[0, ahead],
        reference.forecast(24, exog=x[ahead]),
        atol=0.05,
    )


def test_gaps_are_skipped():
    y, x = series()
    y[:30] = y[400:600] = y[900::97] = np.nan
    arima, variance = fit_arima(y, x, (1, 1, 1), counted_errors(y, 2))
    assert [arima.beta[0], -arima.ar[1], arima.ma[0], variance] == pytest.approx(
        [3, 0.6, 0.3, 1], abs=0.08
    )
