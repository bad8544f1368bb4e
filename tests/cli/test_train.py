import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from epfgraph import Run, save_dataset
from epfgraph.cli.main import main
from epfgraph.runs.trackers.wandb import wandb_mode
from tests.support import market

SCRIPT = Path(__file__).parents[2] / "scripts" / "train.py"


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data") / "my märket (copy)"
    save_dataset(market(), folder)
    return f"data.path={folder}"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("data.path=nowhere", "The dataset nowhere does not exist"),
        ("zones=[FX]", "Unknown zone 'FX'. Did you mean 'FR'?"),
        ("data=prices", "name the dataset as data.path=prices"),
        ("--data nowhere,else", "The dataset nowhere,else does not exist"),
        ("test.start=2024-08-21", "or set test=none"),
        ("zones=ES", "The data has no zone ES"),
        ("test.start=2024-08-20", "needs 28 days of prices before 2024-08-20"),
        ("test.start=2025-01-01 test.end=2025-01-31", "run from 2024-08-12 to 2024-10-30"),
        ("test.start=2024-10-20 test.end=2024-10-01", "is after its end"),
        ("test.start=2024-02-30", "write a day of the calendar"),
        ("validation.start=2024-10-01 validation.end=2024-10-29", "must end before 2024-10-15"),
        ("model=gmn", "Unknown model 'gmn'. Did you mean 'gnn'?"),
        ("model.widht=8", "Did you mean 'model.width'?"),
        ("modle=gnn", "Did you mean 'model'?"),
        ("+colour=red", "Unknown setting colour"),
        ("model.width=-1", "model.width=-1"),
        ("information=late", "'standard', 'strict' or 'early'"),
        ("resolution=5min", "'1h' or '15min'"),
        ("model=gnn,naive", "Add --multirun"),
        ("gnn", "Write settings as KEY=VALUE"),
        ("trainer.accelerator=abacus", "Lightning refuses"),
    ],
)
def test_a_mistake_gets_one_clear_line(data, words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["train", data, "logger=none", *words.split()]) != 0
    last_line = capsys.readouterr().err.splitlines()[-1]
    assert last_line.startswith("Error: ") and message in last_line


def test_the_main_job_gives_forecasts_scores_and_a_page(data, tmp_path, capsys):
    small = ["model.width=8", "model.members=1", "model.steps=4", "test.start=2024-10-28"]
    words = ["model=gnn", "flows=fos", "logger=none", f"output_dir={tmp_path}"]
    assert main(["train", data, *words, *small]) == 0
    run = Run(tmp_path)
    assert len(run.forecasts) == 3 * 3 * 24 and run.forecasts["forecast"].notna().all()
    error = (run.forecasts["forecast"] - run.forecasts["actual"]).abs().mean()
    assert run.metrics["overall"]["mae"] == pytest.approx(error)
    assert run.metrics["flows"] and (tmp_path / "report.html").exists()
    printed = capsys.readouterr().out
    assert "gnn, information=standard" in printed and f"{error:.2f}" in printed


@pytest.mark.slow
def test_a_multirun_makes_one_offline_wandb_run_a_job_and_prints_no_warnings(data, tmp_path):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("WANDB")}
    words = [data, "model=naive,gnn", "test.start=2024-10-25", "output_dir=grid", "--multirun"]
    done = subprocess.run(
        [sys.executable, SCRIPT, *words],
        cwd=tmp_path,
        env=environment | {"HOME": str(tmp_path), "NETRC": str(tmp_path / "absent")},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "naive has no use for the settings flows, features, seed" in done.stderr
    assert "Warning" not in done.stderr and "wandb:" not in done.stderr
    assert done.stdout.count("SIMULATED") == 2 and "DE_LU" in done.stdout
    for job in ("model=naive", "model=gnn"):
        (tracked,) = (tmp_path / "grid" / job).glob("wandb/offline-run-*")
        assert not (tracked / "files" / "forecasts.parquet").exists()
        content = next(tracked.glob("*.wandb")).read_bytes()
        assert all(key in content for key in (b"zones/FR/mae", b"window/mae", b"recalibration"))
    assert b"train/loss" in content


def test_wandb_goes_online_only_for_a_user_who_is_logged_in(tmp_path, monkeypatch):
    for name in ("WANDB_MODE", "WANDB_API_KEY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.setenv("WANDB_BASE_URL", "http://localhost:1")
    assert wandb_mode("auto") == "offline"
    (tmp_path / "netrc").write_text("machine localhost:1 login user password made-up\n")
    assert (wandb_mode("auto"), wandb_mode("offline")) == ("online", "offline")


def test_fitting_on_all_data(data, tmp_path, capsys):
    assert (
        main(["train", data, "model=naive", "test=none", "logger=none", f"output_dir={tmp_path}"])
        == 0
    )
    assert "Fitted on all data" in capsys.readouterr().out
    assert json.loads((tmp_path / "metrics.json").read_text())["fits"][-1] == "2024-10-31"


def test_flows_writes_the_test_period_and_its_scores(data, tmp_path, capsys):
    period = ["test.start=2024-10-27", "test.end=2024-10-27"]
    assert main(["flows", data, "flows=flsq", *period, f"output_dir={tmp_path}"]) == 0
    flows = pd.read_parquet(tmp_path / "flows.parquet")
    assert flows.shape == (25, 10) and list(flows) == list(market().tables["capacity"])
    error = (flows["FR>BE"] - market().tables["scheduled_exchange"]["FR>BE"]).abs().mean()
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert metrics["edges"]["FR>BE"]["mae"] == pytest.approx(error)
    assert "SIMULATED" in capsys.readouterr().out
