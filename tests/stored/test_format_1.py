"""What version 0.1 stored, from the simulator. These files must keep opening as they are."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import epfgraph
from tests.support import brussels

TEST = ("2024-10-27", "2024-10-28")


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "copy"))


def test_the_dataset_is_the_one_that_the_run_was_trained_on():
    dataset = epfgraph.load_dataset("dataset")
    assert dataset.simulated and dataset.zones == ("BE", "CH", "FR")
    assert dataset.fingerprint() == epfgraph.Run("run").config["dataset"]["fingerprint"]


def test_the_run_forecasts_what_it_did():
    stored = epfgraph.Run("run").forecasts
    last_day = stored[stored["time"] >= brussels(TEST[1])].reset_index(drop=True)
    again = epfgraph.forecast("run", "dataset", TEST[1])
    pd.testing.assert_frame_equal(again, last_day, atol=0.01, rtol=0)


def test_the_run_still_gives_a_report():
    epfgraph.make_report(["run"], "report", figures="none")
    assert (
        f"{epfgraph.Run('run').metrics['overall']['mae']:.3f}"
        in next(Path("report").glob("*.html")).read_text()
    )


def test_the_store_has_its_forecasts_and_takes_more():
    def morning(now):
        return epfgraph.daily("run", "dataset", "store.sqlite", "site", fetch=False, now=now)

    stored = morning("2024-10-29 11:40")
    assert not stored.is_new and len(stored.forecast) == 48
    again = epfgraph.forecast("run", "dataset", "2024-10-30")["forecast"]
    assert stored.forecast["forecast"].tolist() == pytest.approx(again.tolist(), abs=0.01)
    assert morning("2024-10-30 11:30").is_new


def test_the_study_continues():
    before = pd.read_parquet("study/trials.parquet")
    settings = {"model": "naive", "logger": "none", "test": TEST, "output_dir": "study"}
    after = epfgraph.sweep("dataset", {"sweep.trials": 3}, **settings).trials
    assert (len(before), len(after)) == (2, 3)
    pd.testing.assert_frame_equal(after[:2], before)
