"""Scenarios and the whole distribution, from a run to the command, the report and the dashboard."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epfgraph
from epfgraph.cli.main import main
from epfgraph.common.errors import SettingsError
from epfgraph.runs.scenarios import backtest_paths
from epfgraph.uncertainty.paths import product_table
from epfgraph.workflows.forecast import LoadedRun
from tests.desk import Desk, train_without_page
from tests.leaks import DAY, with_other_future
from tests.pages import without_dashboard
from tests.support import forecasts_of, market, quick

SETTINGS = {"information": "strict", "horizon": 2, "validation": ("2024-10-05", "2024-10-25")}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return train_without_page(market(), quick("naive", SETTINGS), tmp_path_factory.mktemp("run"))


def test_no_scenario_sees_past_its_morning(run, tmp_path):
    other = with_other_future(market(), "strict")
    again = train_without_page(other, quick("naive", SETTINGS), tmp_path)
    plain = epfgraph.scenarios(run, market(), DAY, days=2)
    assert len(plain) == 200 * 3 * 49 and plain.notna().all(axis=None)
    pd.testing.assert_frame_equal(
        plain, epfgraph.scenarios(again, other, DAY, days=2), check_exact=True
    )
    np.testing.assert_array_equal(*(next(backtest_paths(own))[0].prices for own in (run, again)))


def test_a_test_day_has_the_paths_of_its_morning(run):
    days = list(backtest_paths(run, 30, seed=2))
    assert [len(paths.times) for paths, _ in days] == [24, 25, 24]
    paths, actual = days[1]
    again = epfgraph.scenarios(run, market(), "2024-10-27", count=30, seed=2)
    pd.testing.assert_frame_equal(paths.table(), again)
    prices = market().prices.loc[paths.times, list(paths.zones)]
    np.testing.assert_allclose(actual, prices.T, atol=1e-3)


@pytest.mark.slow
def test_a_run_that_keeps_few_errors_has_paths_for_all_its_days(tmp_path):
    more = {"recalibration": "daily", "recalibration.keep_fits": 1, "calibration.window_days": 3}
    settings = quick("naive", more | {"test": ("2024-10-20", "2024-10-28"), "validation": None})
    del settings["validation"]
    run = train_without_page(market(), settings, tmp_path)
    days = [paths for paths, _ in backtest_paths(run, 101)]
    medians = np.concatenate([np.median(paths.prices, axis=0).T.ravel() for paths in days])
    assert len(run.record().days) < len(days) == 9
    assert np.abs(medians - run.forecasts["q50"]).mean() < 0.5


def test_the_command_prints_the_products_and_writes_the_paths(run, tmp_path, capsys):
    epfgraph.save_dataset(market(), tmp_path / "data")
    file = tmp_path / "paths.csv"
    words = ["scenarios", run.path, "--data", tmp_path / "data", "--day", DAY, "--count", "20"]
    assert main([*map(str, words), "--out", str(file)]) == 0
    table = pd.read_csv(file)
    assert list(table) == ["time", "zone", "scenario", "price", "simulated"]
    base = table[table["zone"] == "FR"].groupby("scenario")["price"].mean()
    line = next(line for line in capsys.readouterr().out.splitlines() if line.startswith("FR"))
    assert float(line.split()[1]) == pytest.approx(base.mean(), abs=0.06) and len(base) == 20


@pytest.mark.slow
def test_the_report_scores_them(run, tmp_path):
    epfgraph.make_report([run], tmp_path, figures="none")
    scores = pd.read_csv(tmp_path / "scenario_scores.csv", index_col="path")
    assert (
        scores.loc["a zone's day", "variogram"] < scores.loc["a zone's day", "variogram_shuffled"]
    )
    products = pd.read_csv(tmp_path / "products.csv", index_col="product")["series"].to_dict()
    assert products == dict.fromkeys(["base", "peak", "off-peak", "daily spread", "zone spread"], 3)
    assert pd.read_csv(tmp_path / "products_by_zone.csv")["kupiec"].between(0, 1).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("error::pandas.errors.PerformanceWarning")
def test_the_daily_job_stores_and_shows_the_products_and_the_mean(tmp_path):
    desk = Desk(tmp_path, settings={"quantiles": 99, "horizon": 2}, through="2024-10-20")
    result = desk.job("2024-10-21")
    with closing(sqlite3.connect(desk.store)) as store:
        products = pd.read_sql("SELECT * FROM products ORDER BY rowid", store)
        means = pd.read_sql("SELECT mean FROM forecasts ORDER BY time, zone", store)["mean"]
    paths, _ = LoadedRun(desk.run).paths(desk.data, "2024-10-21", count=1000)
    expected = product_table(paths, desk.run.scope().layout.edges).drop(columns="day")
    pd.testing.assert_frame_equal(products.drop(columns="issue"), expected)
    assert means.tolist() == result.forecast["mean"].tolist()
    assert "base of BE less FR" in result.dashboard.read_text()
    last = json.loads((result.feeds / "FR.json").read_text())["prices"][-1]
    epfgraph.forecast(desk.run, desk.data, "2024-10-21", tmp_path / "f.csv", threshold=100)
    assert last["q01"] < last["mean"] == round(means.iloc[-1], 2) < last["q99"]


@pytest.mark.slow
@pytest.mark.parametrize("version", ["format_1", "format_2"])
def test_stored_runs_and_stores_get_them(version, tmp_path, monkeypatch):
    monkeypatch.chdir(
        shutil.copytree(Path(__file__).parents[1] / "stored" / version, tmp_path / "c")
    )
    run = epfgraph.Run("run")
    assert run.forecasts["mean"].between(run.forecasts["q10"], run.forecasts["q90"]).all()
    paths = epfgraph.scenarios(run, "dataset", "2024-10-28")
    medians = paths.groupby(["time", "zone"])["price"].median()
    assert np.abs(medians.to_numpy() - run.forecasts["q50"][-len(medians) :]).mean() < 0.5
    with without_dashboard():
        epfgraph.daily(run, "dataset", "store.sqlite", "site", fetch=False, now="2024-10-30 11:30")
    with closing(sqlite3.connect("store.sqlite")) as store:
        assert store.execute("SELECT count(*) FROM products").fetchone() == (9,)


def test_a_count_of_quantiles_fills_in_those_between_the_usual_ones():
    usual, many = (forecasts_of(market(), quick("naive", more)) for more in ({}, {"quantiles": 99}))
    quantiles = many.filter(regex=r"q\d\d")
    assert list(quantiles) == [f"q{percent:02d}" for percent in range(1, 100)]
    assert (np.diff(quantiles) >= 0).all() and (many["q99"] > many["q95"]).all()
    pd.testing.assert_frame_equal(
        many[usual.columns].drop(columns="mean"), usual.drop(columns="mean")
    )
    np.testing.assert_allclose(many["mean"], usual["mean"], rtol=0.01)
    with pytest.raises(SettingsError, match="9, 19 or 99"):
        forecasts_of(market(), quick("naive", {"quantiles": 50}))


def test_a_run_without_quantiles_is_refused(tmp_path):
    run = train_without_page(market(), quick("naive", {"quantiles": []}), tmp_path)
    with pytest.raises(SettingsError, match="only the median"):
        epfgraph.scenarios(run, market(), DAY)
    assert not list(backtest_paths(run))
