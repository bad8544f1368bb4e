from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gaussian_kde
from statsmodels.tsa.stattools import pacf

from epfgraph import Dataset, analyse_market, save_dataset
from epfgraph.cli.main import main
from epfgraph.evaluation import price_series
from epfgraph.market.borders import Edge
from epfgraph.market.calendar import intervals
from tests.browser import assert_answers_first, open_page, pick
from tests.support import market

TIMES = intervals("2023-12-22", "2024-01-10", "1h")  # ten days in each year
HOUR = np.arange(len(TIMES)) % 24
IN_2024 = np.arange(len(TIMES)) >= 240


def three_zones(**more):
    """BE equals FR until 06:00 and is dearer afterwards. NL follows FR, then opposes it."""
    price = {"FR": HOUR, "BE": np.where(HOUR < 6, HOUR + 0.01, 2 * HOUR)}
    price["NL"] = np.where(IN_2024, -HOUR - 1, HOUR)
    physical = {"FR>BE": 100.0 * (price["BE"] - HOUR), "BE>FR": 0.0, "BE>NL": 1000.0}
    tables = {
        "price": pd.DataFrame(price, TIMES),
        "physical_flow": pd.DataFrame(physical, TIMES),
        "scheduled_exchange": pd.DataFrame({"BE>NL": 500.0}, TIMES[IN_2024]),
    }
    return analyse_market(Dataset(tables, **more))


def test_yearly_correlations_split_at_brussels_midnight():
    table = three_zones().yearly_correlations
    assert table.xs("FR", level="zone")["NL"].to_dict() == pytest.approx({2023: 1, 2024: -1})


def test_rolling_correlations_are_those_of_the_days_before():
    found = three_zones()
    table = found.rolling_correlations("FR")["NL"]
    assert found.rolling_days == 5
    assert table[:4].isna().all()
    assert (table["2023-12-31"], table["2024-01-05"]) == pytest.approx((1, -1))
    mixed = found.prices.iloc[7 * 24 : 12 * 24]
    assert table["2024-01-02"] == pytest.approx(mixed["FR"].corr(mixed["NL"]))


def test_convergence_counts_hours_in_service():
    assert three_zones().convergence.loc["BE>FR"].tolist() == [25, 25]
    borders = [Edge(*ends, 1000, since=date(2024, 1, 1)) for ends in (("BE", "FR"), ("FR", "BE"))]
    assert three_zones(borders=borders).convergence.loc["BE>FR"].dropna().to_dict() == {2024: 25}


def test_annual_flows_prefer_the_schedule():
    flows = three_zones().annual_flows.xs("BE>NL", level="edge")
    assert flows.to_dict("list") == {"twh": [0.24, 0.12], "hours": [240, 240]}


def test_a_flow_that_follows_the_price_gap():
    table = three_zones().flow_price_correlations("BE")
    assert list(table.index) == ["BE>FR"]  # BE>NL is known one way only
    assert table.loc["BE>FR", "price gap"] == pytest.approx(1)
    assert table.loc["BE>FR", "BE"] < -0.9


def test_decomposition_finds_a_level_and_a_daily_shape_around_a_gap():
    prices = pd.Series(50.0 + HOUR, TIMES)
    prices[240:264] = np.nan
    parts = price_series.decomposition(prices).dropna()
    np.testing.assert_allclose(parts.sum(axis=1), prices[parts.index])
    assert parts["trend"].median() == pytest.approx(61.5)
    assert parts["remainder"].abs().max() < 0.5


def test_autocorrelations_match_statsmodels():
    prices = market().prices["FR"]
    table = price_series.autocorrelations(prices)
    assert list(table.index) == list(range(1, 169))
    np.testing.assert_allclose(table["pacf"][:30], pacf(prices, 30, method="ywm")[1:], atol=1e-6)


def test_adf_tells_a_random_walk_from_noise_on_the_longest_run():
    times = intervals("2023-01-01", "2023-12-31", "1h")
    steps = np.random.default_rng(0).normal(size=len(times))
    prices = pd.DataFrame({"BE": steps, "FR": steps.cumsum(), "NL": 50.0}, times)
    prices.iloc[24 * 9 : 24 * 10, 0] = np.nan
    table = analyse_market(Dataset({"price": prices})).stationarity
    assert table["days"].tolist() == [355, 365, 365]
    assert table.loc["BE", "p"] < 0.01 < 0.1 < table.loc["FR", "p"]
    assert table.loc["FR", "p of changes"] < 0.01
    assert np.isnan(table.loc["NL", "p"])


def test_densities_are_scotts_kernel_estimate():
    prices = market().prices["FR"]
    found = price_series.hour_densities(prices)[18]
    wanted = gaussian_kde(prices.tz_convert("Europe/Brussels").at_time("18:00"))(found.index)
    np.testing.assert_allclose(found, wanted, atol=0.1 * wanted.max())


def test_one_day_of_one_constant_zone_gets_a_page(tmp_path):
    analyse_market(Dataset({"price": pd.DataFrame({"FR": 50.0}, TIMES[:24])}), tmp_path)
    page = (tmp_path / "market.html").read_text()
    assert "FR has no week of prices" in page and "never changes" in page


@pytest.mark.slow
def test_inspect_writes_the_page(tmp_path):
    save_dataset(market(), tmp_path / "data")
    assert main(["inspect", str(tmp_path / "data"), "--out", str(tmp_path)]) == 0
    with open_page(tmp_path / "market.html") as page:
        means = market().prices.mean()
        answer = assert_answers_first(page)
        assert f"cheapest in {means.idxmin()}, at a mean of {means.min():.1f} EUR/MWh" in answer
        assert page.locator("section").count() == 10
        assert "SIMULATED" in page.inner_text("body").upper()
        pick(page, "Zone", "FR")
        pick(page, "Month", "October")
        assert "FR>DE_LU" in page.locator("#flows-and-prices .plot:visible").text_content()
        assert "BE – FR" in page.locator("#price-convergence .plot").first.text_content()
        assert page.locator("#stationarity tbody tr").count() == 4
    with open_page(tmp_path / "market.html", "phone") as page:
        assert assert_answers_first(page) == answer
