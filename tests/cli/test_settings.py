"""Composing settings, on the command line and in Python."""

import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
import yaml

from epfgraph.cli.main import main
from epfgraph.common.errors import SettingsError
from epfgraph.settings import presets
from epfgraph.settings.preset_files import CONF_DIR


@pytest.fixture
def printed(capsys):
    def run(*words, command="train"):
        assert main([command, *words, "--cfg"]) == 0, capsys.readouterr().err
        return list(yaml.safe_load_all(capsys.readouterr().out))

    return run


@pytest.mark.slow
def test_every_released_model_keeps_its_name_and_no_name_comes_twice():
    released = Path(__file__).with_name("released_models.txt").read_text().split()
    assert [presets.preset("model", name)["name"] for name in released] == released
    names = [file.stem for file in (CONF_DIR / "model").rglob("*.yaml")]
    assert len(names) == len(set(names))


@pytest.mark.parametrize(
    ("command", "chosen"),
    [
        ("train", {}),
        ("train", {"model": "tschora2024_multi_dnn", "flows": "learned", "executor": "ray"}),
        ("sweep", {"model": "ensemble", "recalibration": "daily", "seed": 3}),
        ("select", {"select": "features"}),
        ("flows", {"flows": "atc"}),
    ],
)
def test_the_command_line_and_python_get_the_same_settings(printed, command, chosen):
    words = [f"{key}={value}" for key, value in chosen.items()]
    assert printed(*words, command=command) == [presets.compose(command, chosen)]


@pytest.mark.parametrize(
    ("word", "key", "value"),
    [
        ("quantiles.0=1", "quantiles", [1, 10, 25, 50, 75, 90, 95]),
        (
            "~calibration.rate=0.03",
            "calibration",
            {"window_days": 60, "scale_quantile": 5, "shrinkage": True, "zero_mass": True},
        ),
        ("++seed=3", "seed", 3),
        ("test={end:2024-01-01}", "test", {"start": None, "end": "2024-01-01"}),
    ],
)
def test_hydras_kinds_of_override_mean_the_same_in_python(printed, word, key, value):
    (tree,) = printed(word)
    assert tree[key] == value
    name, _, text = word.partition("=")
    given = {"end": "2024-01-01"} if name == "test" else yaml.safe_load(text)
    assert presets.compose("train", {name: given}) == tree


def test_a_later_override_replaces_an_earlier_one(printed):
    assert printed("test.start=2024-01-01", "test=none")[0]["test"] == "none"


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("trainer.acelerator=cpu", "Did you mean 'trainer.accelerator'?"),
        ("model.zone_weights.FR=1", "zone_weights.FR. To add a key to model.zone_weights, write +"),
        ("quantiles.7=1", "Unknown setting quantiles.7"),
        ("~seed=1", "its value is 0"),
    ],
)
def test_the_command_line_adds_or_deletes_no_key_by_mistake(word, message, capsys):
    assert main(["train", word, "--cfg"]) == 2
    assert message in capsys.readouterr().err


def test_folders_can_be_named_after_the_overrides_and_the_presets(printed):
    name = "hydra.sweep.subdir=${hydra:runtime.choices.model}/${hydra.job.override_dirname}"
    trees = printed("-m", "model=naive", "seed=0,1", "hydra.sweep.dir=grid", name)
    found = [Path(tree["output_dir"]).parts[-2:] for tree in trees]
    assert found == [("naive", "model=naive,seed=0"), ("naive", "model=naive,seed=1")]


def test_a_users_preset_builds_on_ours_by_their_plain_names(printed, tmp_path):
    folder = tmp_path / "it's mine, too"
    (folder / "model").mkdir(parents=True)
    text = "defaults: [lago2018_dual, _enriched, _self_]\nname: mine"
    (folder / "model" / "mine.yaml").write_text(text)
    (tree,) = printed("--config-dir", str(folder), "model=mine")
    changes = {"name": "mine", "inputs": "neighbours"}
    changes |= dict.fromkeys(["early_prices", "fuel_prices", "cyclic_calendar"], True)
    assert tree["model"] == presets.preset("model", "lago2018_dual") | changes


def test_a_users_preset_with_one_of_our_names_is_not_passed_over_in_silence(tmp_path, capsys):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "far.yaml").write_text("name: mine")
    assert main(["train", "--config-dir", str(tmp_path), "model=far", "--cfg"]) == 0
    assert "far.yaml is not read" in capsys.readouterr().err


def test_cfg_shows_a_section_or_hydras_own(printed, capsys):
    assert printed("-p", "flows.name", "-m", "flows=glob(fl*)") == ["flin", "flsq"]
    assert main(["train", "--cfg", "hydra", "hydra.run.dir=there"]) == 0
    assert yaml.safe_load(capsys.readouterr().out)["hydra"]["run"] == {"dir": "there"}


def test_classes_and_their_arguments_are_plain_data(printed):
    stop = {"_target_": "pkg.Stop", "patience": 2}
    (typed,) = printed(
        *("model._target_=pkg.Mine", "+model.width=3", "model.net._target_=pkg.Net"),
        *("+model.net.width=64", "flows._target_=pkg.Flow", "trainer.logger._target_=pkg.Log"),
        "trainer.callbacks=[{_target_: pkg.Stop, patience: 2}]",
    )
    given = {"model.net.width": 64, "model.width": 3, "model._target_": "pkg.Mine"}
    given |= {"model.net._target_": "pkg.Net", "flows": {"_target_": "pkg.Flow"}}
    given |= {"trainer.logger._target_": "pkg.Log", "trainer.callbacks": [stop]}
    assert typed == presets.compose("train", given)
    net = {"_target_": "pkg.Net", "width": 64}
    mine = {"name": "Mine", "kind": "Mine", "_target_": "pkg.Mine", "width": 3, "net": net}
    assert typed["model"] == mine
    assert typed["trainer"]["callbacks"] == [stop]


def test_a_class_builds_on_a_preset_that_is_named(printed):
    expected = presets.preset("model", "lear") | {"_target_": "pkg.Mine"}
    assert printed("model=lear", "model._target_=pkg.Mine")[0]["model"] == expected
    in_python = presets.compose("train", {"model": "lear", "model._target_": "pkg.Mine"})
    assert in_python["model"] == expected


def test_an_installed_model_needs_no_preset(printed, tmp_path, monkeypatch):
    package = tmp_path / "weekly-1.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: weekly\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[epfgraph.models]\nweekly = not_imported:Weekly\n")
    monkeypatch.syspath_prepend(tmp_path)
    expected = {"name": "weekly", "kind": "weekly", "x": 1}
    assert printed("model=weekly", "+model.x=1")[0]["model"] == expected
    assert presets.compose("train", {"model": "weekly", "+model.x": 1})["model"] == expected
    with pytest.raises(SettingsError, match="Unknown flows 'weekly'"):
        presets.compose("train", {"flows": "weekly"})


def test_python_values_arrive_as_they_are():
    given = {"test": (date(2024, 1, 1), date(2024, 2, 1)), "output_dir": Path("${oc.env:HOME}")}
    tree = presets.compose("train", given | {"model": {"name": "naive", "rule": "mixed"}})
    assert {key: tree[key] for key in given} == given
    assert tree["model"] == presets.preset("model", "naive") | {"rule": "mixed"}
    with pytest.raises(SettingsError, match=r"Did you mean 'model\.width'"):
        presets.compose("train", {"model.widht": 8})


def test_paths_on_the_command_line_are_interpolated_unless_they_cannot_be_meant_so(
    printed, tmp_path
):
    (tmp_path / "${odd}").mkdir()
    (tree,) = printed(f"data.path={tmp_path}/${{odd}}", "output_dir=runs/${model.name}")
    assert (tree["data"]["path"], tree["output_dir"]) == (f"{tmp_path}/${{odd}}", "runs/gnn")
    assert printed("output_dir=Jo's ${ (1)")[0]["output_dir"] == "Jo's ${ (1)"


APP = """
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
import hydra
from hydra.core.config_store import ConfigStore
from epfgraph.settings import presets

@dataclass
class Own:
    depth: int = 1

ConfigStore.instance().store("train", Own)
ConfigStore.instance().store("gnn", Own, group="model")

@hydra.main(config_name="train", version_base="1.2")
def app(config):
    with ThreadPoolExecutor() as threads:
        trees = threads.map(lambda name: presets.compose("train", {"model": name}), ["gnn", "far"])
    print(*(tree["model"]["kind"] for tree in trees), hydra.compose("train"))
    print(hydra.version.getbase(), hydra.compose("train", [], True).hydra.job.name)

app()
"""


@pytest.mark.slow
def test_a_caller_may_be_in_its_own_hydra_app_and_in_threads(tmp_path):
    (tmp_path / "app.py").write_text(APP)
    done = subprocess.run([sys.executable, "app.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("gnn farx {'depth': 1}\n1.2 app\n", "")
