"""The probabilities of a negative and of a high price, and their scores."""

import numpy as np
import pandas as pd
import pytest

from epfgraph.common.errors import SettingsError
from epfgraph.evaluation.metrics import quantile_column
from epfgraph.evaluation.probabilities import (
    brier_scores,
    climatology,
    events,
    reliability,
    with_probabilities,
)
from epfgraph.evaluation.threshold import check_threshold
from epfgraph.market.calendar import delivery_days, wall_clock
from tests.forecast_tables import forecast_table

LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)


def chances(quantiles, threshold=200, levels=LEVELS):
    table = pd.DataFrame(np.atleast_2d(quantiles), columns=list(map(quantile_column, levels)))
    table = with_probabilities(table.assign(time=pd.Timestamp("2024-07-01", tz="UTC")), threshold)
    return table["p_negative"].to_numpy(), table["p_above"].to_numpy()


@pytest.mark.parametrize("levels", [LEVELS, (0.1, 0.9), (0.5, 0.99), (0.01, 0.2, 0.5)])
def test_they_agree_with_every_band_and_fall_with_the_threshold(levels):
    rng = np.random.default_rng(0)
    spread = rng.choice([1, 10, 100], (500, 1))
    quantiles = np.sort((spread * rng.normal(0.5, 1, (500, len(levels)))).round())  # with ties
    shares, before = np.array(levels), 1
    for threshold in (-400, -30, -1, 0, 0.5, 1, 7, 200, 3000):
        negative, above = chances(quantiles, threshold, levels)
        assert (above >= ((quantiles > threshold) * (1 - shares)).max(axis=1) - 1e-9).all()
        assert (above <= np.where(quantiles <= threshold, 1 - shares, 1).min(axis=1) + 1e-9).all()
        assert (above <= before).all()
        before = above
    assert (negative >= ((quantiles < 0) * shares).max(axis=1)).all()
    assert (negative <= np.where(quantiles >= 0, shares, 1).min(axis=1)).all()


def test_at_a_quantile_it_is_the_level_and_beyond_them_not_nothing():
    quantiles = [1, 20, 40, 50, 70, 90, 100]
    above = [chances(quantiles, price)[1][0] for price in quantiles]
    assert above == pytest.approx([1 - level for level in LEVELS])
    assert chances(quantiles, 150)[1] == pytest.approx(0.0095, abs=1e-4)
    assert 0.005 < chances(np.add(quantiles, 20))[0] < 0.0125


def test_a_price_of_exactly_zero_is_neither_negative_nor_above_zero():
    negative, above = chances([-5, 0, 0, 0, 0, 10, 20], threshold=0)
    assert 0.05 < negative < 0.1 < above < 0.25
    assert chances([0] * 7, threshold=0) == (0, 0)
    happened = events(pd.Series([-0.01, 0, 0.01, np.nan]), 0)
    np.testing.assert_equal(happened["p_negative"].to_numpy(), [1, 0, 0, np.nan])
    np.testing.assert_equal(happened["p_above"].to_numpy(), [0, 0, 1, np.nan])


def test_no_price_passes_the_limits_of_the_auction():
    wide = [-500, -400, 0, 100, 2000, 3900, 4000]
    assert [chances(wide, price)[1][0] for price in (-501, 4000)] == [1, 0]


def test_no_bands_give_none_and_crossed_ones_are_put_in_order():
    assert np.isnan(chances([50], levels=[0.5])).all()
    assert np.isnan(chances([1, 2, np.nan, 4, 5, 6, 7])).all()
    assert chances([200, 5], levels=(0.1, 0.9)) == chances([5, 200], levels=(0.1, 0.9))


@pytest.mark.parametrize("threshold", [np.nan, np.inf, "200", True, None])
def test_a_threshold_must_be_a_price(threshold):
    with pytest.raises(SettingsError, match="is not a price"):
        check_threshold(threshold)


@pytest.mark.parametrize(("step", "ahead"), [("1h", 1), ("15min", 3)])
def test_the_climatology_knows_its_zone_and_hour_on_earlier_days_alone(step, ahead):
    rows = forecast_table(days=("2024-10-10", "2024-10-31"), step=step).assign(days_ahead=ahead)
    day, hour = delivery_days(rows["time"]).day, wall_clock(rows["time"]).hour
    noon = (rows["zone"] == "FR") & (hour == 12)
    usual = pd.Series(climatology(rows, (noon & (day == 16)).astype(float)))
    by_day = usual[noon].groupby(day[noon]).mean()
    last_known = range(16, 32 - ahead)
    expected = [1 / min(known - 9, 14) if known < 30 else 0 for known in last_known]
    assert by_day.dropna().to_dict() == pytest.approx(
        {known + ahead: share for known, share in zip(last_known, expected, strict=True)}
    )
    assert (usual[~noon].dropna() == 0).all()


def test_the_skill_compares_on_the_same_intervals():
    cases = pd.DataFrame(
        {"probability": [0, 0.75, 0.7], "happened": [1, 1, 0], "climatology": [np.nan, 0, 1]}
    )
    scores = brier_scores(cases).iloc[0]
    assert scores["brier"] == pytest.approx((1 + 0.0625 + 0.49) / 3)
    assert scores["skill"] == pytest.approx(1 - (0.0625 + 0.49) / 2)
    assert brier_scores(cases.assign(climatology=cases["happened"]))["skill"].isna().all()
    expected = [[0, 0.01, 1, 0, 1], [0.7, 0.8, 2, 0.725, 0.5]]
    np.testing.assert_allclose(reliability(cases), expected)
