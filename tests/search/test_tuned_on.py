"""What a search hands on to `train`, and what a result says of itself."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epfgraph
from epfgraph.cli.results import print_run
from epfgraph.market.calendar import delivery_days
from epfgraph.runs.folder import write_metrics
from epfgraph.runs.labels import periods_of_format_1
from tests.support import market

FRANCE = market().with_zones(["FR"])
NAIVE = {"model": "naive", "logger": "none", "test": ("2024-10-20", "2024-10-29")}
TUNED = {"start": "2024-10-10", "end": "2024-10-19"}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_a_test_on_the_days_of_any_earlier_search_is_labelled(capsys):
    first = epfgraph.sweep(FRANCE, NAIVE | {"sweep.trials": 1})
    assert first.best["tuned_on"] == [TUNED]
    more = {"logger": "none", "zones": "FR", "select": "filters", "select.trees": 2}
    second = epfgraph.select(FRANCE, first.best | more | {"validation.start": "2024-10-18"})
    assert second.best["tuned_on"] == [TUNED, TUNED | {"start": "2024-10-18"}]
    clean = epfgraph.train(FRANCE, second.best, logger="none")
    assert (clean.config["tuned_on"][0], clean.metrics["tuned_test_days"]) == (TUNED, 0)

    early = {"test.start": "2024-10-17", "validation.start": None, "logger": "none"}
    untold = epfgraph.train(FRANCE, second.best | early | {"tuned_on": []})
    assert untold.metrics["tuned_test_days"] == 0
    run = epfgraph.train(FRANCE, second.best | early)
    assert (run.path, run.metrics["tuned_test_days"]) == (untold.path, 3)
    print_run(run)
    epfgraph.make_report([run, clean], "report", names=["early", "clean"], figures="none")
    pages = [run.path / "report.html", *Path("report").glob("*.html")]
    for text in (capsys.readouterr().out, *(page.read_text() for page in pages)):
        assert "covers 3 days of the test" in text
    assert "early: Not out of sample" in text
    assert "Not out of sample" not in (clean.path / "report.html").read_text()


def test_a_best_yaml_of_format_1_has_its_period_in_a_comment_or_beside_it():
    study = shutil.copytree(Path(__file__).parents[1] / "stored/format_1/study", Path("study"))
    period = [{"start": "2024-10-25", "end": "2024-10-26"}]
    assert periods_of_format_1(Path(shutil.copy(study / "best.yaml", "moved.yaml"))) == period
    for file in (study / "best.yaml", study / "mine.yaml", Path("best.yaml")):
        file.write_text("seed: 1")
        assert periods_of_format_1(file) == (period if file == study / "best.yaml" else [])


def test_a_sweep_tunes_at_the_resolution_that_train_takes():
    price = market("15min").prices[["FR"]]
    is_kept = (price.index.minute == 0) | (delivery_days(price.index) >= pd.Timestamp("2024-10-20"))
    data = replace(FRANCE, tables={"price": price[np.asarray(is_kept)]})
    found = epfgraph.sweep(data, NAIVE | {"sweep.trials": 1})
    assert found.config["resolution"] == found.best["resolution"] == "15min"


@pytest.mark.slow
def test_hindsight_and_notices_stand_beside_the_scores(capsys):
    path = epfgraph.train(FRANCE, NAIVE).path
    facts = {"hindsight": ["wind_speed_forecast"], "notices": ["Gas ends in <June>."]}
    write_metrics(path, epfgraph.Run(path).metrics | facts)
    run, label = epfgraph.Run(path), "standard, with hindsight: wind_speed_forecast"
    print_run(run)
    printed = capsys.readouterr().out
    assert f"information={label}" in printed and "Gas ends in <June>." in printed
    table = epfgraph.forecast(run, FRANCE, "2024-10-29", out="day.csv")
    assert {table.attrs["information"], *pd.read_csv("day.csv")["information"]} == {label}
    changed = epfgraph.what_if(run, "FR load +1%", "2024-10-29", data=FRANCE)
    assert changed.attrs["information"] == label
    epfgraph.make_report([run], "report", figures="none")
    page = next(Path("report").glob("*.html")).read_text()
    assert "Gas ends in &lt;June&gt;." in page and "for forecasts: wind_speed_forecast" in page
