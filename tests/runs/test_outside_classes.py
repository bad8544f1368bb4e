import pickle
import shutil
import sys
from importlib.machinery import PathFinder
from pathlib import Path

import pytest
import yaml

import epfgraph
from epfgraph.cli.main import main
from epfgraph.common.errors import RunError, SettingsError
from epfgraph.models.base import build_model
from epfgraph.runs.run import as_run
from epfgraph.settings.plugins import locate, modules_to_allow
from tests.outside import SETTINGS, forget, own_folder, trained
from tests.pages import without_run_page
from tests.support import market

DAY = "2024-10-29"


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    with own_folder(tmp_path, monkeypatch), without_run_page():
        yield


def values(table):
    return set(table["forecast"])


def with_config(run, **sections):
    file = run.path / "config.yaml"
    file.write_text(yaml.safe_dump(yaml.safe_load(file.read_text()) | sections))
    return run.path


def test_a_class_from_the_current_folder_opens_only_where_it_is_allowed(capsys):
    run = trained({"model.add": 3})
    assert values(run.forecasts) == values(epfgraph.forecast(run, market(), DAY)) == {80}
    assert (run.metrics["model"], run.config["model"]["_target_"]) == ("Mine", "my_model.Mine")
    epfgraph.save_dataset(market(), "data")
    forget()
    assert values(epfgraph.Run("run").forecasts) == {80}
    epfgraph.make_report(["run"], "report", figures="none")
    given = ["run", "--data", "data", "--day", DAY]
    commands = [["forecast", *given], ["explain", *given], ["whatif", *given, "FR load +1%"]]
    for words in commands:
        assert main([*words, "--allow-import", "my"]) == 1
        assert "add --allow-import my_model" in capsys.readouterr().err
    with pytest.raises(RunError, match=r"allow_import=\['my_model'\]"):
        epfgraph.load_model("run")
    assert "my_model" not in sys.modules
    for words in (commands[0], commands[2]):
        assert main([*words, "--allow-import", "my_model"]) == 0
    model = pickle.loads(pickle.dumps(epfgraph.load_model("run", allow_import="my_model")))
    assert values(model.forecast(market(), DAY)) == {80}


def test_an_estimator_and_a_member_may_be_the_users():
    members = [{"_target_": "my_model.Flow"}, {"_target_": "my_model.Mine", "weight": 3}]
    trained({"model.members": members, "flows._target_": "my_model.Steady"}, model="ensemble")
    with pytest.raises(RunError, match="--allow-import my_model"):
        epfgraph.forecast("run", market(), DAY)
    table = epfgraph.forecast("run", market(), DAY, allow_import=["my_model"])
    assert values(table) == {(42 + 3 * 78) / 4}


@pytest.mark.slow
def test_worker_processes_find_the_class():
    more = {"recalibration": "daily", "executor": "processes", "executor.workers": 1}
    assert values(trained(more).forecasts) == {78, 79}


def test_an_entry_point_needs_no_flag():
    info = Path("site/mine-1.dist-info")
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[epfgraph.models]\nmine = my_model:Mine\n")
    for name in ("my_model.py", "my_helper.py"):
        shutil.move(name, "site")
    sys.path.append(str(Path("site").resolve()))
    epfgraph.train(market(), SETTINGS | {"model.add": 2}, model="mine", output_dir="run")
    forget()
    assert values(epfgraph.forecast("run", market(), DAY)) == {79}
    assert modules_to_allow({"_target_": "my_model.Mine"}) == []
    assert modules_to_allow({"_target_": "my_model.Flow"}) == ["my_model"]


def test_lightnings_callbacks_need_the_flag_only_for_a_fit():
    run = trained(model="naive")
    stock = {"callbacks": [{"_target_": "pytorch_lightning.callbacks.ModelCheckpoint"}]}
    path = with_config(run, trainer=stock | {"devices": 1})
    assert epfgraph.load_model(path).forecaster().task.trainer == {"devices": 1}
    with pytest.raises(RunError, match="--allow-import pytorch_lightning"):
        as_run(path)
    assert as_run(path, "pytorch_lightning").forecaster().task.trainer == stock | {"devices": 1}
    with pytest.raises(RunError, match="--allow-import my_model"):
        epfgraph.load_model(with_config(run, trainer={"logger": {"_target_": "my_model.Log"}}))


@pytest.mark.parametrize(
    "target",
    [
        "os.system",
        "epfgraph.common.files.os.system",
        "epfgraph.models.naive.np.load",
        "epfgraph.models.naive.naive_forecast",
        "epfgraph.workflows.train.train",
        "my_model.np.ndarray",
        "subprocess.Popen",
    ],
)
def test_only_a_model_is_taken_for_one(target):
    assert modules_to_allow({"_target_": target}) == [target.rpartition(".")[0]]
    with pytest.raises(SettingsError, match=r"is not a (class|subclass of Model)"):
        trained(model={"_target_": target})


def test_a_stored_fit_cannot_choose_the_class_of_a_part():
    task = trained(model="naive").forecaster().model.task
    with pytest.raises(RunError, match="A stored fit names code in my_model"):
        build_model({"_target_": "my_model.Mine"}, task)
    assert "my_model" not in sys.modules


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("Mine", "write MODULE.CLASS"),
        ("nowhere.Mine", "folder that holds nowhere.py"),
        ("my_model.Nope", "is not a class of .*my_model.py"),
        ("broken.Mine", r"ZeroDivisionError.*broken.py:2"),
        ("epfgraph.Model", "lacks the method predict"),
        ("my_model.Forgetful", r"Forgetful.table is a dict.*define `state`"),
    ],
)
def test_a_mistake_in_a_class_is_named(target, message):
    Path("broken.py").write_text("\n1 / 0\n")
    with pytest.raises(SettingsError, match=message):
        trained(model={"_target_": target})


def test_the_current_folder_shadows_no_installed_module():
    Path("colorsys.py").write_text("raise SystemExit")
    locate("my_model.Mine")
    assert Path(PathFinder.find_spec("colorsys").origin).parent != Path.cwd()
