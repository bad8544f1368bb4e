from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from epfgraph import Dataset, Model, Prediction
from epfgraph.evaluation.metrics import scores
from epfgraph.market.calendar import intervals
from epfgraph.uncertainty.calibration import Calibration, corrections
from epfgraph.uncertainty.record import Record
from tests.support import brussels, forecasts_of, market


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


class Wild(Model):
    """Normal quantiles, but for the 1st and 99th percentile, which swing from hour to hour."""

    def predict(self, inputs):
        point, levels = inputs.read("price", 1), np.array(self.task.quantiles)
        sigmas = np.array([NormalDist().inv_cdf(level) for level in levels])
        swing = np.where(np.abs(levels - 0.5) > 0.48, 1 + point[..., None] % 9, 1)
        return Prediction(point, point[..., None] + 3 * sigmas * swing)


def test_asking_for_the_outermost_quantiles_does_not_move_the_others():
    settings = {"model._target_": f"{__name__}.Wild", "test": ("2024-10-20", "2024-10-26")}
    few, more = (
        forecasts_of(market(), settings | {"quantiles": [5, 10, 90, 95, *outer]})
        for outer in ([], [1, 99])
    )
    assert (few["q90"] - few["q10"]).min() > 0
    pd.testing.assert_frame_equal(few[["q10", "q90"]], more[["q10", "q90"]])


class Unbounded(Model):
    """Wide normal quantiles around a little less than the last week's mean price."""

    def predict(self, inputs):
        point = np.mean([inputs.read("price", lag) for lag in range(1, 8)], axis=0) - 0.2
        sigmas = np.array([NormalDist().inv_cdf(level) for level in self.task.quantiles])
        return Prediction(point, point[..., None] + 10 * sigmas)


def test_the_probability_of_a_negative_price_learns_where_prices_stop_at_zero():
    times = intervals("2024-01-01", "2024-04-30", "1h")
    free = np.random.default_rng(0).normal(8, 10, len(times))
    price = pd.DataFrame({"DE_LU": free, "IT_SUD": free.clip(0), "NO_4": 0.0}, index=times)
    settings = {"model._target_": f"{__name__}.Unbounded", "test": ("2024-03-01", "2024-04-30")}
    table = forecasts_of(Dataset({"price": price}), settings)
    said = table.groupby("zone")["p_negative"].mean()
    assert said["DE_LU"] == pytest.approx((free < 0).mean(), rel=0.15)
    assert max(said["IT_SUD"], said["NO_4"]) < 0.02
    assert (table["forecast"] == table["q50"]).all()
    assert (table.loc[table["zone"] == "NO_4", "forecast"] == 0).all()
    assert ((table["q10"] < 0) == (table["p_negative"] > 0.1)).all()


def test_a_late_lead_covers_though_its_errors_overlap():
    rng, levels = np.random.default_rng(0), (0.1, 0.5, 0.9)
    errors = (
        pd.DataFrame(rng.normal(size=(300, 20))).ewm(halflife=7).mean().to_numpy()[30:, :, None]
    )
    actual, point = errors / errors.std(), np.zeros_like(errors)
    raw = point[..., None] + [-1, 0, 1]

    def covered(shrinkage):
        options = Calibration(
            window_days=60, rate=0.03, scale_quantile=5, shrinkage=shrinkage, zero_mass=False
        )
        record = Record(np.arange(len(raw)), point, point + 1, raw, raw.copy(), actual)
        for day in range(7, len(raw)):
            known = record.take(slice(max(day - 66, 0), day - 6))
            record.issued[day] += corrections(known, levels, options, 7, True)[:, None]
        return ((record.issued[..., 0] < actual) & (actual < record.issued[..., 2]))[60:].mean()

    assert covered(False) < 0.76 < covered(True) < 0.84
