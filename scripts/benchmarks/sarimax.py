"""One regression with ARIMA errors against maximum likelihood in statsmodels, on made-up data.

python scripts/benchmarks/sarimax.py
"""

import time

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from epfgraph.models.linear.arima import counted_errors, fit_arima

HOURS, REGRESSORS, AHEAD, ORDER = 130 * 24, 20, 24, (2, 1, 1)


def main() -> None:
    rng = np.random.default_rng(0)
    x = rng.normal(size=(HOURS + AHEAD, REGRESSORS))
    errors = lfilter([1, 0.3], [1, -0.6, 0.2], rng.normal(size=len(x))).cumsum()
    y = (x @ rng.normal(size=REGRESSORS) + errors)[:HOURS]
    problem = (y, x[:HOURS], ORDER, counted_errors(y, 3))
    fit_arima(*problem)  # loads the compiled code

    start = time.process_time()
    arima, _ = fit_arima(*problem)
    middle = time.process_time()
    rival = SARIMAX(y, x[:HOURS], order=ORDER).fit(disp=False, maxiter=1000, cov_type="none")
    fast, slow = middle - start, time.process_time() - middle

    ours = arima.expect(np.append(y, np.full(AHEAD, np.nan))[None], x[None])[0, HOURS:]
    difference = np.abs(ours - rival.forecast(AHEAD, exog=x[HOURS:])).mean()
    print(f"Simulated ARIMA{ORDER}, {HOURS} hours, {REGRESSORS} regressors, shocks of size 1")
    print(
        f"epfgraph {fast:.3f} s, statsmodels {slow:.2f} s of CPU: {slow / fast:.0f} times as fast"
    )
    print(f"The next day's forecasts differ by {difference:.4f} on average")


if __name__ == "__main__":
    main()
