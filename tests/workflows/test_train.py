import json
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml

import epfgraph
from epfgraph.backtest.walk import Walk
from epfgraph.common.errors import RunError
from tests.support import brussels, forecasts_of, market, quick, with_tables

QUANTILES = ["q05", "q10", "q25", "q50", "q75", "q90", "q95"]
DAILY = quick("gnn", {"recalibration": "daily"})


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return epfgraph.train(market(), DAILY, output_dir=tmp_path_factory.mktemp("run"), logger="csv")


@pytest.fixture(scope="module")
def plain():
    return forecasts_of(market(), quick("gnn", {"trainer.precision": "32-true"}))["forecast"]


def test_the_forecasts_hold_each_real_interval_of_each_unknown_zone_once(run):
    table = pd.read_parquet(run.path / "forecasts.parquet")
    assert list(table) == ["time", "zone", "forecast", "actual", *QUANTILES, "mean", "p_negative"]
    assert str(table["time"].dt.tz) == "UTC" and not table.duplicated(["time", "zone"]).any()
    day = table[table["time"].between(brussels("2024-10-27"), brussels("2024-10-28"), "left")]
    assert day.groupby("zone").size().to_dict() == {"BE": 25, "DE_LU": 25, "FR": 25}
    french = table[table["zone"] == "FR"].set_index("time")["actual"]
    assert french.tolist() == market().prices.loc[french.index, "FR"].tolist()
    assert (np.diff(table[QUANTILES], axis=1) >= 0).all()
    assert table["q50"].equals(table["forecast"])


def test_the_folder_names_its_settings_data_and_scores(run):
    config = yaml.safe_load((run.path / "config.yaml").read_text())
    assert (config["format_version"], config["known_zones"]) == (3, ["CH"])
    assert config["dataset"]["fingerprint"] == market().fingerprint()
    metrics = json.loads((run.path / "metrics.json").read_text())
    assert metrics["simulated"] and metrics["information"] == "standard"
    errors = (run.forecasts["forecast"] - run.forecasts["actual"]).abs()
    assert metrics["overall"]["mae"] == pytest.approx(errors.mean())
    naive = metrics["naive"]["overall"]["mae"]
    assert metrics["overall"]["rmae"] == pytest.approx(errors.mean() / naive)
    assert "simulated" in (run.path / "report.html").read_text().lower()
    logged = pd.read_csv(run.path / "log.csv")
    assert {"train/loss", "window/mae", "test/mae", "zones/FR/mae"} <= set(logged["name"])


@pytest.mark.slow
def test_the_same_seed_gives_the_same_forecasts_and_another_does_not(run):
    assert forecasts_of(market(), DAILY)["forecast"].equals(run.forecasts["forecast"])
    assert not forecasts_of(market(), DAILY | {"seed": 1})["forecast"].equals(
        run.forecasts["forecast"]
    )


@pytest.mark.slow
def test_an_interrupted_backtest_resumes_to_the_same_result(run, tmp_path, monkeypatch):
    fit, cutoffs = Walk.fit, []

    def interrupted_once(self, cutoff, *rest):
        cutoffs.append(cutoff.day)
        if cutoffs == [20, 26, 27]:
            raise KeyboardInterrupt
        fit(self, cutoff, *rest)

    monkeypatch.setattr(Walk, "fit", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        epfgraph.train(market(), DAILY, output_dir=tmp_path)
    with pytest.raises(RunError, match="not finished"):
        epfgraph.Run(tmp_path).forecaster()
    for _ in range(2):  # the second call finds it finished
        resumed = epfgraph.train(market(), DAILY, output_dir=tmp_path)
    assert cutoffs == [20, 26, 27, 27, 28]
    pd.testing.assert_frame_equal(resumed.forecasts, run.forecasts, check_exact=True)


def test_a_folder_with_another_run_is_left_alone(run):
    with pytest.raises(RunError, match="seed is 0 there and 3 here"):
        epfgraph.train(market(), DAILY, output_dir=run.path, seed=3)
    with pytest.raises(RunError, match="other data"):
        epfgraph.train(with_tables(market(), price=market().prices + 1), DAILY, output_dir=run.path)


@pytest.mark.parametrize(
    "name",
    [
        "config.yaml",
        "metrics.json",
        "forecasts.parquet",
        "state/2024-10-28.npz",
        "state/record.npz",
    ],
)
def test_a_truncated_file_is_named(run, tmp_path, name):
    copy = epfgraph.Run(shutil.copytree(run.path, tmp_path / "copy"))
    content = (copy.path / name).read_bytes()
    (copy.path / name).write_bytes(content[: len(content) // 2])
    with pytest.raises(RunError, match=name):
        copy.forecasts, copy.forecaster(), copy.record()


def test_a_stored_run_cannot_name_foreign_code(run, tmp_path):
    copy = shutil.copytree(run.path, tmp_path / "copy")
    config = copy / "config.yaml"
    config.write_text(config.read_text().replace("kind: gnn", "kind: os.path"))
    with pytest.raises(epfgraph.EpfgraphError, match="Unknown kind"):
        epfgraph.Run(copy).forecaster()


@pytest.mark.parametrize(
    ("more", "zones"),
    [
        ({"information": "early"}, ["BE", "CH", "DE_LU", "FR"]),
        ({"known_zones": []}, ["BE", "CH", "DE_LU", "FR"]),
        ({"known_zones": ["FR"]}, ["BE", "CH", "DE_LU"]),
        ({"zones": ["ch", "DE-LU"]}, ["CH", "DE_LU"]),
        ({"data.zones": ["CH", "FR"]}, ["FR"]),
    ],
)
def test_which_zones_are_forecast(more, zones):
    assert sorted(set(forecasts_of(market(), quick("naive", more))["zone"])) == zones


def test_a_zone_that_begins_late_is_forecast_from_its_second_day():
    price = market().prices.copy()
    price.loc[price.index < brussels("2024-10-27"), "BE"] = np.nan
    table = forecasts_of(with_tables(market(), price=price), quick("gnn"))
    assert table.groupby("zone").size().to_dict() == {"BE": 24, "DE_LU": 73, "FR": 73}


@pytest.mark.slow
def test_a_table_of_the_users_own_reaches_the_forecast(plain):
    warmer = with_tables(market(), temperature=market().tables["temperature"] ** 2)
    assert not forecasts_of(warmer, quick("gnn"))["forecast"].equals(plain)


def test_the_gnn_beats_yesterdays_price():
    settings = {"model.steps": 120, "model.width": 16, "test": ("2024-10-17", "2024-10-30")}
    settings["validation"] = ("2024-10-16", "2024-10-16")
    table = forecasts_of(market(), quick("gnn", settings))
    errors = table[["forecast", "naive"]].sub(table["actual"], axis=0).abs().mean()
    assert errors["forecast"] < 0.6 * errors["naive"]


@pytest.mark.slow
@pytest.mark.parametrize("precision", ["bf16-mixed", "64-true"])
def test_lightnings_precision_passes_through(plain, precision):
    other = forecasts_of(market(), quick("gnn", {"trainer.precision": precision}))["forecast"]
    assert not plain.equals(other)
    assert (plain - other).abs().mean() < 2


@pytest.mark.slow
def test_a_rolling_window_forgets_older_days():
    price = market().prices.copy()
    price.loc[: brussels("2024-08-14")] += 50
    changed = with_tables(market(), price=price)

    def same(window):
        # With price areas, the inputs of the days in the window would reach back that far.
        short = {"flows": "atc", "features.price_areas": False}
        settings = quick("gnn", {"recalibration.window_days": window} | short)
        return forecasts_of(market(), settings).equals(forecasts_of(changed, settings))

    assert same(30) and not same(None)
