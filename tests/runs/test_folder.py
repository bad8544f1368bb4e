"""A result belongs to the code, data and settings that made it."""

import hashlib
import json
import shutil
import sys
import types
from pathlib import Path

import pytest
import yaml

import epfgraph
from epfgraph.common.errors import RunError, SettingsError
from epfgraph.models.naive import Naive, NaiveOptions
from epfgraph.runs import code_digest, folder
from epfgraph.runs.migrations.steps import Step
from epfgraph.runs.run import RunWriter
from epfgraph.settings.presets import compose, preset
from epfgraph.workflows.multirun import train_each
from tests.outside import MINE, SETTINGS, forget, own_folder, trained
from tests.pages import without_run_page
from tests.support import market

FORMAT_1 = Path(__file__).parents[1] / "stored" / "format_1"
STUDY = {"model": "naive", "logger": "none", "test": ("2024-10-27", "2024-10-28")}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    with own_folder(tmp_path, monkeypatch), without_run_page():
        yield


@pytest.fixture
def upgrade(monkeypatch):
    return lambda: monkeypatch.setattr(code_digest, "_ours", lambda: "another")


def edit(file, text):
    Path(file).write_text(text)
    forget()


def values(run):
    return set(run.forecasts["forecast"])


def content(path):
    files = (file for file in Path(path).rglob("*") if file.is_file() and file.name != ".lock")
    return {file.relative_to(path).as_posix(): file.read_bytes() for file in files}


def interrupted(monkeypatch, *arguments, **settings):
    """A run that ends after it has saved two windows."""
    save = RunWriter.save_fit

    def save_two(self, *given):
        save(self, *given)
        if len(self.fit_days()) == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(RunWriter, "save_fit", save_two)
        trained(*arguments, **settings)


def as_format_1(path):
    file = Path(path) / "config.yaml"
    config = yaml.safe_load(file.read_text()) | {
        "format_version": 1,
        "packages": {"epfgraph": "0.1.0"},
    }
    file.write_text(
        yaml.safe_dump({k: v for k, v in config.items() if k not in ("code", "tuned_on")})
    )


def test_an_edited_class_or_helper_is_run_again_and_the_old_result_kept():
    assert values(trained()) == {78}
    before = content("run")
    edit("unrelated.py", "print()")
    trained()
    assert content("run") == before
    edit("my_helper.py", "SHIFT = 1000")
    assert values(trained()) == {1078}
    (kept,) = Path("run/superseded").iterdir()
    assert content(kept) == before
    edit("my_model.py", MINE.replace("+ SHIFT", "- 8"))
    assert values(trained()) == {70}


def test_comments_docstrings_and_layout_are_no_other_code():
    def digest(helper):
        edit("my_helper.py", helper)
        return code_digest.code_digest({"_target_": "my_model.Mine"})

    plain = "SHIFT = 0\nclass A:\n    def f(self): return 'a'"
    worded = '''"Doc."\nSHIFT = (0)  # why\nclass A:\n  "Doc."\n  def f(self): "Doc."; return "a"'''
    assert digest(plain) == digest(worded) != digest(plain.replace("'a'", "'b'"))


def test_modules_count_that_a_package_imports_relatively_or_late():
    Path("pack").mkdir()
    Path("pack/__init__.py").touch()
    Path("pack/own.py").write_text("class A:\n    def f(self):\n        from .late import K")
    digests = set()
    for value in (1, 2):
        Path("pack/late.py").write_text(f"K = {value}")
        digests.add(code_digest.code_digest({"_target_": "pack.own.A"}))
    assert len(digests) == 2


def test_an_edit_that_python_has_not_loaded_is_not_taken_for_the_new_code(caplog):
    trained()
    Path("my_helper.py").write_text("SHIFT = 1000")
    assert values(trained()) == {78} and "Restart Python" in caplog.text
    forget()
    assert values(trained()) == {1078}


def test_a_class_of_a_notebook_has_a_digest_too(monkeypatch):
    def digest(cell):
        module = types.ModuleType("notebook")
        module.__spec__ = None
        monkeypatch.setitem(sys.modules, "notebook", module)
        exec(cell, vars(module))
        return code_digest.code_digest({"_target_": "notebook.A"})

    cell = "K = 1\ndef f(): return K + 2\nclass A:\n    def predict(self): return f() + 3"
    assert digest(cell) == digest(f"{cell}\nunused = 4")
    assert len({digest(cell), *(digest(cell.replace(digit, "9")) for digit in "123")}) == 4


def test_a_resumed_run_never_mixes_two_versions(monkeypatch):
    interrupted(monkeypatch, recalibration="daily")
    edit("my_helper.py", "SHIFT = 1000")
    assert values(trained(recalibration="daily")) == {1078, 1079}
    assert not Path("run/superseded").exists()


def test_overwrite_replaces_only_our_files():
    trained({"logger": "csv"}, recalibration="daily")
    own = {"notes.txt": b"a", "state/notes.txt": b"b", "best.yaml": b"c"}
    for name, text in own.items():
        Path("run", name).write_bytes(text)
    with pytest.raises(RunError, match="add overwrite=true"):
        trained({"model.add": 2})
    run = trained({"model.add": 2}, overwrite=True)
    assert values(run) == {79} and "overwrite" not in run.config
    assert content("run").items() >= own.items()
    assert not {"log.csv", "state/2024-10-29.npz"} & set(content("run"))
    assert not Path("run/superseded").exists()


def test_overwrite_leaves_a_config_that_is_not_ours():
    Path("run").mkdir()
    Path("run/config.yaml").write_text("format_version: 1\nmine: true")
    with pytest.raises(RunError, match="names no dataset"):
        trained(overwrite=True)
    assert content("run") == {"config.yaml": b"format_version: 1\nmine: true"}


@pytest.mark.parametrize("more", [{"zones": "FX"}, {"model._target_": "my_model.Forgetful"}])
def test_an_overwrite_that_fails_before_or_during_the_fit_loses_nothing(more):
    trained()
    before = content("run")
    with pytest.raises(epfgraph.EpfgraphError, match=r"FX|cannot keep"):
        trained(more, overwrite=True)
    assert content("run") == before


def test_an_interrupted_overwrite_resumes(monkeypatch, caplog):
    trained()
    interrupted(monkeypatch, recalibration="daily", overwrite=True)
    assert values(epfgraph.Run("run/superseded/pending")) == {78}
    with caplog.at_level("INFO"):
        assert values(trained(recalibration="daily", overwrite=True)) == {78, 79}
    assert "Resuming after 2" in caplog.text and not Path("run/superseded").exists()


@pytest.mark.slow
def test_workers_overwrite_too():
    epfgraph.save_dataset(market(), "data")
    trained(output_dir="0")
    given = SETTINGS | {"model._target_": "my_model.Mine", "data.path": "data", "overwrite": True}
    given |= {"executor": "processes", "executor.workers": 1}

    trees = [compose("train", given | {"model.add": n, "output_dir": str(n)}) for n in (0, 5)]
    assert [values(run) for run in train_each(trees)] == [{77}, {82}]
    assert not Path("0/superseded").exists()


def test_flows_and_saved_models_of_other_code_are_made_again(upgrade):
    def make():
        epfgraph.estimate_flows(market(), flows="atc", output_dir="flows")
        epfgraph.fit(market(), model="naive").save("model")

    make()
    upgrade()
    make()
    for path in ("flows", "model"):
        assert folder.read_config(Path(path))["code"] == "another"
        assert len(list(Path(path).glob("superseded/*/metrics.json"))) == 1
    assert len(epfgraph.forecast("model", market(), "2024-10-31")) == 72
    assert epfgraph.estimate_flows(market(), flows="none", output_dir="flows", overwrite=True)


@pytest.mark.slow
def test_a_sweep_of_a_users_class_starts_again_after_an_edit():
    def swept(**more):
        given = SETTINGS | {"model._target_": "my_model.Mine", "sweep.trials": 2}
        space = {"sweep.space": {"model.add": [1.0, 500.0]}}
        return epfgraph.sweep(market(), given | space, output_dir="study", **more)

    first = swept()
    assert first.trials["model.add"].tolist() == [1, 500] and first.best["model"]["add"] == 1
    edit("my_helper.py", "SHIFT = -499")
    second = swept()
    assert second.best["model"]["add"] == 500
    assert second.trials["value"][1] == first.trials["value"][0]
    assert values(epfgraph.train(market(), second.best, logger="none", output_dir="run")) == {78}
    edit("my_helper.py", "SHIFT = None")
    before = content("study")
    with pytest.raises(SettingsError, match="Every trial failed"):
        swept(overwrite=True)
    assert content("study") == before


@pytest.mark.parametrize("output_dir", ["run", None])
def test_a_finished_run_of_format_1_is_returned_with_a_warning(output_dir, caplog):
    path = trained(model="naive", output_dir=output_dir).path
    as_format_1(path)
    if output_dir is None:
        path = path.rename(f"{str(path)[:-8]}0123abcd")
    before = content(path)
    assert trained(model="naive", output_dir=output_dir).path == path
    assert content(path) == before and "made by an earlier epfgraph" in caplog.text
    assert "code" in trained(model="naive", output_dir=output_dir, overwrite=True).config


def test_an_interrupted_run_of_format_1_starts_again(monkeypatch):
    interrupted(monkeypatch, recalibration="daily")
    as_format_1("run")
    edit("my_helper.py", "SHIFT = 1000")
    assert values(trained(recalibration="daily")) == {1078, 1079}


def test_a_study_of_format_1_says_which_trials_are_older(caplog):
    shutil.copytree(FORMAT_1, "old")
    for trials in (3, 4):
        caplog.clear()
        found = epfgraph.sweep(
            "old/dataset", {"sweep.trials": trials}, **STUDY, output_dir="old/study"
        )
        assert len(found.trials) == trials and found.trials.attrs["earlier_trials"] == [0, 1]
        assert "An earlier epfgraph scored 2 trials (0, 1)" in caplog.text
    assert "An earlier epfgraph" in Path("old/study/best.yaml").read_text()
    assert json.loads(Path("old/study/study.json").read_text())["format_version"] == 2


def test_the_essentials_of_format_1_are_what_its_store_is_keyed_by():
    settings = sorted(folder.essentials(folder.written_config(FORMAT_1 / "run")).items())
    key = hashlib.sha256(repr(settings).encode()).hexdigest()[:16]
    assert key.encode() in (FORMAT_1 / "store.sqlite").read_bytes()


def test_a_setting_that_was_added_later_is_equal_at_its_default(monkeypatch):
    class Later(NaiveOptions):
        days: tuple[int, ...] = (1, 2)

    monkeypatch.setattr(Naive, "options_type", Later)
    steps = [Step((0, 3), added={"": {"added": 1}})]
    monkeypatch.setattr("epfgraph.runs.migrations.upgrade.STEPS", steps)
    naive = preset("model", "naive")

    def config(member, **more):
        members = [{"model": "naive", "settings": naive | member}]
        return {"model": {"kind": "ensemble", "members": members}, **more}

    assert folder.difference(config({}), config({"days": [1, 2]}, added=1)) is None
    assert "added is 1 there and 7 here" in folder.difference(config({}), config({}, added=7))
    assert "model.members" in folder.difference(config({}), config({"days": [1]}))
