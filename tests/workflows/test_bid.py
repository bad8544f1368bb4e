import json
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from epfgraph import Battery, EpfgraphError, bid, make_report, save_dataset, simulate
from epfgraph.cli.main import main
from tests.desk import train_without_page
from tests.leaks import DAY, with_other_future
from tests.support import market, quick, slow_except, with_tables

STRICT = {"information": "strict"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return train_without_page(market(), quick("naive", STRICT), tmp_path_factory.mktemp("run"))


def assert_same(first, second):
    assert first.order == second.order and first.order
    for name in ("schedule", "alternatives", "blocks", "profits"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)


def test_the_command_writes_the_bid_of_a_day_of_25_hours(run, tmp_path, capsys):
    save_dataset(market(), tmp_path / "data")
    words = ["bid", run.path, "--data", tmp_path / "data", "--day", "2024-10-27", "--zone", "de-lu"]
    words += ["--battery-power", 5, "--battery-energy", 10, "--out", tmp_path / "bid"]
    words += ["--battery-start", 4, "--battery-end", 4, "--portfolio", "=mine"]
    assert main(list(map(str, words))) == 0
    printed = capsys.readouterr()
    assert "no exchange has accepted these files" in printed.out and "Give --area." in printed.err

    schedule, offered, blocks = (
        pd.read_csv(tmp_path / "bid" / f"{name}.csv")
        for name in ("schedule", "alternatives", "blocks")
    )
    assert list(schedule) == ["time", "power_mw", "energy_mwh", "simulated"]
    assert list(offered) == ["alternative", "time", "power_mw", "simulated"]
    assert offered.groupby("alternative").size().to_dict() == {1: 25, 2: 25, 3: 25}
    assert schedule["time"].iloc[0] == "2024-10-26 22:00:00+00:00"
    assert 4 <= schedule["energy_mwh"].iloc[-1] < 4.11
    assert (schedule["energy_mwh"].diff() * schedule["power_mw"]).max() <= 0  # selling empties it

    order = json.loads((tmp_path / "bid" / "nordpool.json").read_text())
    assert (order["portfolio"], order["areaCode"]) == ("=mine", "AREA")
    assert "SIMULATED" in order["comment"]
    assert [block["price"] for block in order["blocks"]] == blocks["limit_price"].tolist()
    sold = {
        25 * (int(block["name"][-1]) - 1) + int(period["contractId"][-2:]) - 1: -period["volume"]
        for block in order["blocks"]
        for period in block["periods"]
    }
    assert sold == offered.query("power_mw != 0")["power_mw"].to_dict()


def test_a_day_without_a_trade_leaves_no_earlier_order_behind(run, tmp_path):
    first = bid(run, market(), DAY, "FR", alternatives=1, out=tmp_path)
    assert first.alternatives["power_mw"].tolist() == first.schedule["power_mw"].tolist()
    assert (tmp_path / "nordpool.json").exists()
    idle = bid(run, market(), DAY, "FR", Battery(wear_eur_per_mwh=9000), out=tmp_path)
    assert idle.alternatives.empty and not idle.profits.any(axis=None)
    assert not (tmp_path / "nordpool.json").exists()
    assert any("no trade is expected to pay" in notice for notice in idle.attrs["notices"])


def test_a_home_battery_gets_a_schedule_and_no_order(run):
    home = bid(run, market(), DAY, "FR", Battery(0.005, 0.01), lot=0.0001)
    assert home.schedule["power_mw"].min() == -0.005 and home.order is None


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"zone": None}, "one of: BE, DE_LU, FR"),
        ({"zone": "CH"}, "does not forecast CH"),
        ({"zone": "NL"}, "no zone NL"),
        ({"alternatives": 0}, "from 1 to 24"),
        ({"risk": 50}, "from 0 to 1"),
        ({"tail": 0}, "a share such as 0.1"),
        ({"lot": 0}, "above zero"),
        ({"battery": Battery(0.005, 0.01)}, "below the lot of 0.1 MW"),
    ],
)
def test_refuses_what_makes_no_bid(run, tmp_path, given, message):
    with pytest.raises(EpfgraphError, match=message):
        bid(run, market(), DAY, **{"zone": "FR"} | given, out=tmp_path / "bid")
    assert not (tmp_path / "bid").exists()


@pytest.mark.parametrize("model", slow_except(["naive"], ["naive", "gnn"]))
def test_no_bid_sees_past_the_cut_off(model, tmp_path):
    # Both runs are tested beyond the day, so each holds errors that the bid must not read.
    bids = [
        bid(
            train_without_page(data, quick(model, STRICT), tmp_path / name),
            data,
            DAY,
            "FR",
            risk=0.3,
        )
        for name, data in [("a", market()), ("b", with_other_future(market(), "strict"))]
    ]
    assert_same(*bids)


def test_that_comparison_notices_a_price_that_was_known(run):
    changed = with_tables(market(), price=market().prices.shift(3))
    with pytest.raises(AssertionError):
        assert_same(*(bid(run, data, DAY, "FR") for data in (market(), changed)))


@pytest.mark.slow
def test_the_report_scores_the_bids_that_the_command_writes(run, tmp_path):
    battery = Battery(wear_eur_per_mwh=3)
    page = make_report(
        run, tmp_path, battery=battery, alternatives=2, figures="none"
    ).page.read_text()
    assert "2 alternatives, upper bound" in page
    scored = pd.read_csv(tmp_path / "bids_by_zone.csv").set_index("zone").loc["FR"]
    earned = 0
    for day in ("2024-10-26", "2024-10-27", "2024-10-28"):
        offered = bid(run, market(), day, "FR", battery, 2).alternatives
        power, price = offered["power_mw"], market().prices["FR"][offered["time"]].to_numpy()
        earned += max(0, *(power * price - 3 * power.clip(0)).groupby(offered["alternative"]).sum())
    assert scored["best_share"] == pytest.approx(100 * earned / scored["perfect"], abs=0.01)

    assert (
        "1 of the 3 days" in make_report(run, tmp_path, bid_days=1, figures="none").page.read_text()
    )
    assert (
        "cannot bid"
        in make_report(run, tmp_path, battery=Battery(0.005, 0.01), figures="none").page.read_text()
    )


@pytest.mark.slow
def test_the_guide_leads_from_a_dataset_to_an_order(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "bidding.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    save_dataset(simulate(start="2025-01-01", days=120, zones=["BE", "NL"]), "data/west")
    quicker = {
        "train": ["model=naive", "logger=none"],
        "report": ["--bid-days", "2"],
        "bid": ["--day", "2025-05-01"],
    }
    for line in re.findall(r"(?m)^epfgraph (.*)", page.replace("\\\n", "")):
        words = shlex.split(line)
        assert main([*words, *quicker[words[0]]]) == 0
    assert pd.read_csv("outputs/desk-report/bids.csv")["days"].tolist() == [4]
    order = json.loads(Path("bids/nordpool.json").read_text())
    assert (order["auctionId"], order["areaCode"]) == ("CWE_H_DA_1-20250430", "NL")


@pytest.mark.slow
@pytest.mark.parametrize("release", ["format_1", "format_2", "version_0_3"])
def test_a_stored_run_bids(release, tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "stored" / release, tmp_path / "copy")
    offer = bid(folder / "run", folder / "dataset", "2024-10-27", "FR", Battery(efficiency=1))
    assert len(offer.schedule) == 25 and offer.profits["expected"].min() > 0
