import gc
import subprocess
import sys

import pandas as pd
import pytest

from epfgraph import fit, forecast, load_model, save_dataset
from epfgraph.common.errors import RunError, SettingsError
from tests.support import market

WITHOUT_A_TRACE = """
import sys, epfgraph
data = epfgraph.simulate(days=40, zones=["FR", "BE"])
assert len(epfgraph.fit(data, model="naive").forecast(data, "2024-07-11")) == 48
assert not {"wandb", "torch"} & set(sys.modules)
"""
FROM_A_FOLDER = """
import sys, epfgraph
assert len(epfgraph.load_model("model").forecast("data", "2024-10-31")) == 72
assert not {"hydra", "omegaconf", "wandb", "torch"} & set(sys.modules)
"""


def test_a_saved_model_forecasts_as_before(tmp_path):
    model = fit(market(), model="naive", information="strict")
    expected = model.forecast(market(), "2024-10-31")
    assert "naive for 3 zone(s), information=strict, fitted on the days before 2024-10-31" in repr(
        model
    )
    for _ in range(2):
        model.save(tmp_path / "new" / "model")
    run, scratch = model.run, model.run.path
    del model
    gc.collect()
    assert run.is_finished
    del run
    gc.collect()
    assert not scratch.exists()
    for table in (
        load_model(tmp_path / "new" / "model").forecast(market(), "2024-10-31"),
        forecast(tmp_path / "new" / "model", market(), "2024-10-31"),
    ):
        pd.testing.assert_frame_equal(table, expected)


def test_saving_replaces_nothing(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    model = fit(market(), model="naive")
    for path in (tmp_path, tmp_path / "notes.txt"):
        with pytest.raises(RunError, match="holds something else"):
            model.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
    with pytest.raises(RunError, match="not a run folder"):
        load_model(tmp_path)
    with pytest.raises(SettingsError, match="is not at hand"):
        model.forecast(day="2024-10-31")


@pytest.mark.slow
def test_a_fit_leaves_no_files_and_a_forecast_needs_no_hydra(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    subprocess.run([sys.executable, "-c", WITHOUT_A_TRACE], cwd=tmp_path, check=True)
    assert not list(tmp_path.iterdir())
    fit(market(), model="naive").save(tmp_path / "model")
    save_dataset(market(), tmp_path / "data")
    subprocess.run([sys.executable, "-c", FROM_A_FOLDER], cwd=tmp_path, check=True)
