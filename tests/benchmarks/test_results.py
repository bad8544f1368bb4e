from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from epfgraph import load_dataset, make_report, save_dataset, train
from epfgraph.models.base import model_options
from epfgraph.runs.settings import TrainSettings
from epfgraph.search.space import applied, load_space
from epfgraph.settings.presets import compose
from tests.support import brussels, market, quick


@pytest.fixture
def places(script, tmp_path):
    (tmp_path / "data" / "europe").mkdir(parents=True)
    return script("result_jobs").Places(tmp_path / "data", tmp_path / "runs", Path("absent"))


def test_every_table_and_job_names_jobs_that_exist_once(script):
    headline = script("headline")
    in_tables = {n for tables in headline.TABLES.values() for t in tables for n in t.jobs}
    needed = {name for job in headline.ALL_JOBS for name in job.needs}
    assert sorted(in_tables | needed) == sorted(job.name for job in headline.ALL_JOBS)
    assert set(headline.TABLES).isdisjoint(headline.JOBS)


def test_the_settings_and_spaces_of_the_jobs_are_understood(script, places):
    headline = script("headline")
    names = ["gnn-noon", "window-true-0", "2019-no-coupling", "2019-adamw", "ensemble-BE"]
    names += ["coupled-cleared", "outage-bare"]
    for name in [*names, *(f"tune-{model}" for model in headline.RIVALS)]:
        verb, *settings = headline.JOBS[name].arguments(places)[3:]
        pairs = (setting.split("=") for setting in settings)
        tree = compose(verb, {key: yaml.safe_load(value) for key, value in pairs})
        space = load_space(tree.pop("sweep")["space"], tree) if verb == "sweep" else {}
        model_options(TrainSettings.parse(tree).model)
        for key, dimension in space.items():
            for value in dimension.choices or dimension.bounds:
                model_options(applied(tree, {key: value})["model"])
        assert len(space) >= 3 or verb == "train"


def test_jobs_run_after_their_needs_and_only_once(script, places, capsys):
    module = script("result_jobs")
    listed = [
        module.Job("copy", "europe", "cp {runs}/first.txt {result}", ("first",), ".txt"),
        module.Job("first", "europe", "touch {result}", suffix=".txt"),
        module.Job("broken", "europe", "false", suffix=".txt"),
        module.Job("after", "europe", "touch {result}", ("broken",), ".txt"),
        module.Job("abroad", "italy", "touch {result}", suffix=".txt"),
        module.Job("foreign", "europe", "{outside}", suffix=".txt"),
    ]
    jobs = {job.name: job for job in listed}
    assert module.run_all(module.still_to_run(jobs, jobs, places), places, 2) == ["broken", "after"]
    assert [job.name for job in listed if job.is_done(places)] == ["copy", "first"]
    assert 0 <= jobs["copy"].cpu_minutes(places) < 0.1
    notices = capsys.readouterr().out
    assert "Skipping abroad: there is no dataset" in notices
    assert "Skipping foreign: there is no absent" in notices
    jobs["first"].result(places).unlink()
    assert module.still_to_run(["copy"], jobs, places) == []


def test_a_sweep_is_finished_with_its_last_trial(script, places):
    job = script("headline").JOBS["tune-gbm"]
    job.result(places).mkdir(parents=True)
    for count in (3, 4):
        pd.DataFrame({"number": range(count)}).to_parquet(job.result(places) / "trials.parquet")
        assert job.is_done(places) == (count == 4)


@pytest.mark.slow
def test_a_table_of_adopted_runs_has_the_figures_of_the_report(script, places, tmp_path):
    days = {"test": ("2024-10-10", "2024-10-28"), "validation": (None, None), "logger": "none"}
    run = train(market(), model="naive_last_week", output_dir=places.runs / "gnn", **days)
    rival = run.forecasts.assign(forecast=run.forecasts["actual"] + 50)
    rival[["time", "zone", "forecast"]].to_parquet(file := places.runs / "NBEATSx.parquet")
    (places.runs / "NBEATSx.cpu").write_text("60\n30\n")
    script("rebuild").main([str(places.data), "zones", "--no-run", "--out", str(tmp_path)])
    text = (tmp_path / "zones.md").read_text(encoding="utf-8")
    make_report([run, file], tmp_path / "report", names=["gnn", "NBEATSx"], figures="none")
    tests = pd.read_csv(tmp_path / "report" / "tests.csv").set_index(["run", "rival"])
    p = tests.loc[("gnn", "NBEATSx"), "DM correlated days"]
    assert f"| `gnn` | {run.metrics['overall']['mae']:.2f} |" in text
    assert f"NBEATSx | 50.00 |  | 1.5 | < 0.0001, {p:.2g} | 3 of 3 |" in text
    assert "SIMULATED" in text
    assert "Not run: ensemble, gbm" in text


@pytest.mark.slow
def test_an_hourly_forecast_stands_for_its_quarters_in_todays_table(script, places, tmp_path):
    settings = quick("naive", {"horizon": 2})
    run = train(market("15min"), settings, output_dir=places.runs / "gnn-2026")
    hours = run.forecasts.assign(time=run.forecasts["time"].dt.floor("h"))
    means = hours.groupby(["time", "zone"])["actual"].transform("mean")
    rival = hours.assign(forecast=means)[["time", "zone", "forecast"]].drop_duplicates()
    rival.to_parquet(places.runs / "NBEATSx-2026.parquet")
    script("rebuild").main([str(places.data), "today", "--no-run", "--out", str(tmp_path)])
    text = (tmp_path / "today.md").read_text(encoding="utf-8")
    assert f"by the hour | {(hours['actual'] - means).abs().mean():.2f} | 0.00 |" in text
    assert text.count(f"| {run.metrics['overall']['mae']:.2f} |") == 3  # itself, naive and day 1


def test_an_unknown_name_is_refused(script, places):
    with pytest.raises(SystemExit, match="gmb is no table"):
        script("rebuild").main([str(places.data), "gmb"])


@pytest.mark.slow
def test_the_bound_gives_the_days_own_flows_and_is_labelled(script, tmp_path):
    save_dataset(script("true_flows").with_true_flows(market()), tmp_path / "copy")
    settings = quick("gbm", {"flows._target_": "true_flows.TrueFlows", "zones": "FR"})
    run = train(load_dataset(tmp_path / "copy"), settings, output_dir=tmp_path / "run")
    assert run.information_label == "standard, with hindsight: true_flow"
    flows, noon = pd.read_parquet(run.path / "flows.parquet"), brussels("2024-10-26 12:00")
    found = flows.loc[noon]
    observed = market().tables["physical_flow"].loc[noon].copy()
    observed.update(market().tables["scheduled_exchange"].loc[noon])
    np.testing.assert_allclose(found, observed[found.index], rtol=1e-5)
