import numpy as np
import pandas as pd
import pytest

from epfgraph import EpfgraphError, forecast, what_if
from epfgraph.cli.main import main
from epfgraph.ingest.storage.folder import save_dataset
from tests.browser import assert_answers_first, open_page, pick
from tests.explain.cases import DAY, edited, steady, trained
from tests.support import market, with_tables


@pytest.fixture(scope="module")
def naive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("naive")
    save_dataset(steady(), folder / "data")
    return trained(folder / "run", folder / "data", "naive")


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """With nominal capacities only."""
    dataset = with_tables(market(), capacity=None)
    return trained(tmp_path_factory.mktemp("network"), dataset, "gnn"), dataset


def test_changes_apply_in_order_and_an_unread_one_is_named(naive, tmp_path, capsys):
    changes = ["BE price +10", "BE price *2 0-12h", "FR wind -15%"]
    assert main(["whatif", str(naive.path), "--day", DAY, *changes, "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert ["BE", "50.00", "90.00", "+40.00", "+10.00", "+70.00"] in map(
        str.split, printed.out.splitlines()
    )
    assert printed.err.count("moves no price") == 1
    assert "the model does not read wind_forecast of d" in printed.err
    prices = pd.read_parquet(tmp_path / "whatif.parquet")
    assert prices.groupby("zone")["change"].mean().to_dict() == {"BE": 40, "FR": 0}
    assert prices.attrs["simulated"]


@pytest.mark.slow
def test_a_change_equals_a_forecast_from_changed_data(network):
    run, dataset = network
    found = what_if(run, "FR load +9 GW", "2024-10-27", data=dataset)
    changed = edited(dataset, ("load_forecast", "FR", "2024-10-27", 9000))
    for column, data in (("forecast", dataset), ("changed", changed)):
        wanted = forecast(run, data, "2024-10-27")
        np.testing.assert_allclose(found[column], wanted["forecast"], atol=0.001)
    assert len(found) == 3 * 25
    assert found["change"].abs().max() > 0.01


@pytest.mark.slow
def test_a_nominal_capacity_can_be_closed_and_flows_go_round(network, tmp_path):
    run, dataset = network
    prices = what_if(run, "FR<>BE closed", DAY, data=dataset, out=tmp_path)
    flows = pd.read_parquet(tmp_path / "whatif_flows.parquet").groupby("edge").max()
    assert flows.loc[["FR>BE", "BE>FR"], "flow"].sum() > 0
    assert flows.loc[["FR>BE", "BE>FR"], "changed"].sum() == 0
    assert flows.drop(["FR>BE", "BE>FR"])["change"].max() > 1
    assert prices["change"].any()


@pytest.mark.slow
def test_an_unchanged_nominal_capacity_changes_nothing(network):
    run, dataset = network
    prices = what_if(run, "FR>BE *1", DAY, data=dataset)
    assert not prices["change"].any()
    np.testing.assert_allclose(prices["forecast"], run.forecasts["forecast"][:72], atol=0.001)


def test_noise_repeats_with_its_seed(naive):
    first, again, other = (what_if(naive, "BE price noise 5", DAY, seed=s) for s in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)
    spread = first.groupby("zone")["change_std"].mean().to_dict()
    assert spread == pytest.approx({"BE": 5, "FR": 0}, abs=0.4)


def test_a_missing_input_cannot_be_scaled(naive):
    data = edited(steady(), ("wind_forecast", "FR", DAY, np.nan))
    with pytest.raises(EpfgraphError, match="the data has no such wind_forecast of d"):
        what_if(naive, "FR wind -15%", DAY, data=data)


@pytest.mark.slow
def test_the_page_shows_a_cleared_market_too(tmp_path):
    run = trained(tmp_path / "run", market(), "coupled")
    prices = what_if(run, ["FR<>BE closed", "wind noise 20%"], DAY, data=market(), out=tmp_path)
    with open_page(tmp_path / "whatif.html") as page:
        assert page.inner_text("h1") == "What if FR<>BE closed, wind noise 20%"
        change = prices.loc[prices["zone"] == "BE", "change"].mean()
        assert f"BE{change:z.2f}" in page.locator("#every-zone .plot").first.text_content()
        assert "moves most" in assert_answers_first(page)
        pick(page, "Zone", "FR")
        before, after = prices.loc[prices["zone"] == "FR", ["forecast", "changed"]].mean()
        assert f"from {before:.2f} to {after:.2f} EUR/MWh" in assert_answers_first(page)
        assert "congested" in page.locator("#curves-and-congestion .answer").inner_text()
        assert "range of 32 draws" in page.locator("#one-zone .plot:visible").text_content()
        assert page.locator("#curves-and-congestion .plot:visible").count() == 3

    what_if(run, "FR load +1 MW", DAY, data=market(), out=tmp_path)
    with open_page(tmp_path / "whatif.html", "phone") as page:
        assert assert_answers_first(page).startswith("Prices barely move")
        scales = """plots => plots.map(p => p.data.at(-1)).map(t => t.zmax ?? t.marker.cmax)"""
        assert page.locator("#every-zone .plot").evaluate_all(scales) == [5, 5]
        assert "12:00" in page.locator("#every-zone .plot").last.text_content()
