"""Paths from made-up records, whose true dependence is known."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from epfgraph import Layout
from epfgraph.common.errors import SettingsError
from epfgraph.market.borders import Edge
from epfgraph.market.calendar import intervals, periods_per_day
from epfgraph.uncertainty.dependence import PastErrors
from epfgraph.uncertainty.paths import Paths, product_table
from epfgraph.uncertainty.record import Record
from epfgraph.uncertainty.scenarios import Sampler

LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
ZONES = ("ES", "FI", "FR", "PT")


def record(last, errors):
    """Forecasts of 100 with a standard deviation of 10, and those errors in such units."""
    days = np.datetime64(last) - np.arange(len(errors))[::-1]
    point = np.full(errors.shape, 100, np.float32)
    quantiles = point[..., None] + [10 * NormalDist().inv_cdf(level) for level in LEVELS]
    return Record(days, point, point / 10, quantiles, quantiles, point + 10 * errors)


def sampler(day="2024-07-01", resolution="1h", leads=1, mornings=60):
    """PT has the price of ES, FR half of its variance, and FI none. So has each day and morning."""
    rng, periods = np.random.default_rng(0), periods_per_day(resolution)
    shape = mornings + 1, 3, periods
    common = rng.normal(size=(*shape[:2], 1))
    issued, pasts = {}, {}
    for ahead in range(1, leads + 1):
        own = (common + rng.normal(size=shape)) / 2**0.5
        errors = np.stack([own[:, 0], own[:, 1], (own[:, 0] + own[:, 2]) / 2**0.5, own[:, 0]], 1)
        pasts[ahead] = record(np.datetime64(day) + ahead - 1, errors)
        issued[ahead] = pasts[ahead].take(slice(-1, None))
    return Sampler(Layout(ZONES, (), resolution, {}, {}), issued, PastErrors(LEVELS, 60, pasts))


def test_each_interval_keeps_its_quantiles():
    own = sampler()
    quantiles = np.quantile(own.draw(1000).prices, LEVELS, axis=0)
    np.testing.assert_allclose(np.moveaxis(quantiles, 0, -1), own.issued[1].issued[0], atol=0.5)


def test_intervals_zones_and_days_go_together_as_their_errors_did():
    paths = sampler(leads=2).draw(1000)
    spain = np.corrcoef(paths.of("ES").T)
    assert np.median(spain[:24, :24]) == pytest.approx(0.5, abs=0.12)
    assert np.median(spain[:24, 24:]) == pytest.approx(0.5, abs=0.12)
    between = np.corrcoef(paths.prices.swapaxes(0, 1).reshape(4, -1))[0]
    assert between.tolist() == pytest.approx([1, 0, 0.71, 1], abs=0.15)
    assert len(np.unique(paths.of("FI"), axis=0)) == 1000


def test_coupled_zones_share_a_price_though_their_forecasts_differ_a_little():
    own = sampler()
    apart = own.issued[1].issued + np.array([0, 0, 0, 1])[:, None, None]
    paths = replace(own, issued={1: replace(own.issued[1], issued=apart)}).draw()
    assert (paths.of("ES") == paths.of("PT")).mean() > 0.9
    assert (paths.of("ES") == paths.of("FR")).mean() < 0.05


@pytest.mark.parametrize("leads", [1, 3])
def test_prices_that_were_not_out_are_not_read(leads):
    own, day = sampler(leads=leads), np.datetime64("2024-07-01")

    def with_other_prices(since):
        pasts = {
            ahead: replace(past, actual=np.where(past.days[:, None, None] >= since, 7, past.actual))
            for ahead, past in own.errors.records.items()
        }
        return replace(own, errors=replace(own.errors, records=pasts)).draw(50).prices

    assert np.array_equal(own.draw(50).prices, with_other_prices(day))
    assert not np.array_equal(own.draw(50).prices, with_other_prices(day - 1))


@pytest.mark.parametrize(("day", "count"), [("2026-03-29", 92), ("2025-10-26", 100)])
def test_a_day_has_its_real_intervals_and_a_seed_repeats(day, count):
    own = sampler(day, "15min")
    assert own.draw(3).prices.shape == (3, 4, count)
    assert own.draw(3).table().equals(own.draw(3, 0).table())
    assert not own.draw(3).table().equals(own.draw(3, 1).table())


def test_without_errors_the_dependence_is_assumed_and_said_to_be():
    own = sampler(mornings=0)
    assert "only 0 earlier forecasts" in own.notices()[0] and not sampler().notices()
    assert np.diag(np.corrcoef(own.draw().of("FI").T), 1).mean() > 0.6


@pytest.mark.parametrize("bad", [(0, 0), (2.5, 0), (True, 0), (10, -1), (10, None), (10**9, 0)])
def test_a_bad_count_or_seed_is_refused(bad):
    with pytest.raises(SettingsError, match=r"whole number|memory"):
        sampler().draw(*bad)


def test_products_follow_the_wall_clock_on_a_day_of_25_hours():
    times = intervals("2024-10-27", "2024-10-27", "1h")
    hours = np.arange(25.0)  # 08:00 is the tenth
    paths = Paths(times, ("BE", "FR"), np.array([[hours, 2 * hours]]))
    table = product_table(paths, [Edge("BE", "FR", 1), Edge("FR", "BE", 1), Edge("BE", "NL", 1)])
    means = table.set_index(["zone", "product"])["mean"]
    off_peak = round((sum(range(9)) + sum(range(21, 25))) / 13, 2)
    assert means["BE"].to_dict() == {
        "base": 12,
        "peak": 14.5,
        "off_peak": off_peak,
        "daily_spread": 24,
    }
    assert means["BE-FR"].to_dict() == {"zone_spread": -12} and len(table) == 9
    assert (table["day"] == pd.Timestamp("2024-10-27")).all()
