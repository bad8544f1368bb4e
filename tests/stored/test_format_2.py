"""What version 0.2 stored, from the simulator. These files must keep opening as they are."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

import epfgraph
from tests.pages import without_run_page
from tests.support import brussels


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("format_2"), tmp_path / "copy"))


def test_the_dataset_keeps_its_declarations():
    dataset = epfgraph.load_dataset("dataset")
    assert dataset.metadata.hindsight == ["radiation_forecast"]
    assert dataset.metadata.series["wind_forecast"]["FR"][0].available == "D-1 07:00"
    assert dataset.fingerprint() == epfgraph.Run("run").config["dataset"]["fingerprint"]


def test_the_run_forecasts_both_days_as_it_did():
    stored = epfgraph.Run("run").outlook
    second = stored["time"] >= brussels("2024-10-28")
    expected = stored[second == (stored["days_ahead"] == 2)].reset_index(drop=True)
    again = epfgraph.forecast("run", "dataset", "2024-10-27", days=2)
    pd.testing.assert_frame_equal(again, expected, atol=0.01, rtol=0)
    assert again.attrs["information"] == "strict, with hindsight: radiation_forecast"


def test_the_run_still_gives_a_report():
    epfgraph.make_report(["run"], "report", figures="none")
    mae = epfgraph.Run("run").metrics["overall"]["mae"]
    assert f"{mae:.3f}" in Path("report/report.html").read_text()


def test_the_store_has_its_outlook_and_takes_more():
    def morning(now, **more):
        return epfgraph.daily(
            "run", "dataset", "store.sqlite", "site", fetch=False, now=now, **more
        )

    stored = morning("2024-10-28 13:00", day="2024-10-29", days=2)
    assert not stored.is_new and len(stored.forecast) == 2 * 2 * 24
    again = epfgraph.forecast("run", "dataset", "2024-10-29", days=2)["forecast"]
    assert stored.forecast["forecast"].tolist() == pytest.approx(again.tolist(), abs=0.01)
    assert morning("2024-10-29 11:30").is_new


def test_the_study_gives_its_best_settings_and_the_days_they_were_tuned_on():
    best, trials = (
        yaml.safe_load(Path("study/best.yaml").read_text()),
        pd.read_parquet("study/trials.parquet"),
    )
    period = best["tuned_on"][0]
    test = {"test": (period["start"], period["end"]), "logger": "none", "output_dir": "again"}
    with without_run_page():
        run = epfgraph.train("dataset", best | test)
    assert run.metrics["overall"]["mae"] == pytest.approx(trials["value"].min())
    assert run.metrics["tuned_test_days"] == 2
