import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.models.fitting import DAY, Fitting

SMALL = {"trees": 10, "rows": 3000, "least_leaf_rows": 20, "leaves": 8, "warm_share": 0.5}


def days_before(count):
    return DAY - pd.Timedelta(days=count)


def trees(fitting):
    return fitting.model.state()["trees"].tobytes().count(b"\\nTree=")


def test_warm_fits_add_trees_by_the_day_until_there_are_twice_as_many():
    fitting = Fitting("gbm", **SMALL | {"warm_share": 1.0}).fit(days_before(32))
    counts = [trees(fitting.fit(days_before(days), warm=True)) for days in (17, 2, 0)]
    assert counts == [15, 20, 10]


@pytest.mark.slow
def test_a_restored_model_continues_alike_on_other_threads(monkeypatch):
    original, restored = Fitting("gbm", **SMALL).fit(days_before(12)), Fitting("gbm", **SMALL)
    restored.model.restore(original.model.state())
    expected = original.fit(warm=True).forecast()
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    np.testing.assert_array_equal(restored.fit(warm=True).forecast(), expected)


def test_it_beats_the_price_of_the_day_before_on_the_simulated_market():
    days = [days_before(count) for count in range(10)]
    gbm, naive = (Fitting("gbm", **SMALL).fit(days[-1]), Fitting("naive"))
    actual = [naive.forecast(day + pd.Timedelta(days=1)) for day in days]
    errors = [np.abs(np.subtract([f.forecast(d) for d in days], actual)) for f in (gbm, naive)]
    assert errors[0].mean() < 0.8 * errors[1].mean()


@pytest.mark.slow
def test_the_models_without_a_network_do_not_import_torch():
    modules = ", ".join(
        f"epfgraph.models.{name}"
        for name in ("regressors.gbm", "linear.lear", "linear.farx", "linear.sarimax")
    )
    subprocess.run(
        [sys.executable, "-c", f"import sys, {modules}; assert 'torch' not in sys.modules"],
        check=True,
    )
