import numpy as np
import pandas as pd
import pytest

from epfgraph import Dataset
from epfgraph.evaluation.metrics import scores
from epfgraph.market.calendar import intervals
from tests.support import brussels, forecasts_of


def coverage(noise, since, **more):
    times = intervals("2024-01-01", "2024-10-26", "1h")
    price = pd.DataFrame({"FR": 80 + noise(np.random.default_rng(0), len(times))}, index=times)
    settings = {"model": "naive", "test": ("2024-03-01", "2024-10-26"), **more}
    table = forecasts_of(Dataset({"price": price}), settings)
    return scores(table[table["time"] >= brussels(since)])


@pytest.mark.parametrize(
    "noise",
    [
        lambda rng, n: rng.uniform(-30, 30, n),
        lambda rng, n: 5 * rng.standard_t(1.5, n).clip(-99, 99),
    ],
    ids=["light tails", "heavy tails"],
)
def test_a_point_model_gets_bands_that_cover_what_they_say(noise):
    result = coverage(noise, "2024-03-01")
    assert result["coverage_10_90"] == pytest.approx(80, abs=1.5)
    assert result["coverage_25_75"] == pytest.approx(50, abs=2)


def test_adapting_recovers_sooner_from_a_rise_in_volatility():
    def noise(rng, count):
        return rng.normal(0, np.where(np.arange(count) < count - 24 * 20, 0.3, 3))

    fixed, adaptive = (
        coverage(noise, "2024-10-12", **{"calibration.rate": rate})["coverage_10_90"]
        for rate in (0, 0.03)
    )
    assert fixed + 5 < adaptive < 85
