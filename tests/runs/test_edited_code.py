"""A stored fit that would forecast otherwise than it did in its backtest says so."""

from pathlib import Path

import pytest

from epfgraph import daily, forecast, save_dataset, train
from epfgraph.common.errors import RunError
from tests.outside import forget, own_folder, trained
from tests.pages import without_run_page
from tests.support import market, quick

DAY = "2024-10-28"
NET = """
import torch

class Net(torch.nn.Module):
    def __init__(self, shape, width=4):
        super().__init__()
        self.shape = shape
        self.first = torch.nn.LazyLinear(width)
        self.last = torch.nn.Linear(width, shape.periods * shape.quantiles)
        self.register_buffer("mix", torch.randn(width, width))

    def forward(self, batch):
        hidden = self.first(batch.x.flatten(1)).tanh() @ self.mix
        return self.last(hidden).unflatten(1, (self.shape.periods, -1))
"""


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    with own_folder(tmp_path, monkeypatch), without_run_page():
        yield


def trained_network(code):
    Path("my_model.py").write_text(code)
    more = {"model.net._target_": "my_model.Net", "flows": "none", "features": "basic"}
    return train(market(), quick("custom", more), output_dir="run")


def notices(start):
    forget()
    table = forecast("run", market(), DAY, allow_import="my_model")
    return [notice for notice in table.attrs["notices"] if notice.startswith(start)]


def test_an_edit_of_a_module_or_of_its_imports_is_named(caplog, no_dashboard):
    trained(information="strict")
    Path("my_helper.py").write_text("# Only a comment is new.\nSHIFT = 0\n")
    assert notices("Changed code") == []
    Path("my_helper.py").write_text("SHIFT = 12\n")
    (notice,) = notices("Changed code")
    assert "my_model" in notice and notice in caplog.text
    save_dataset(market(), "data")
    job = daily("run", "data", "store", "site", day=DAY, fetch=False, allow_import="my_model")
    assert notice in job.forecast.attrs["notices"]


@pytest.mark.slow
def test_an_edited_network_is_named_or_refused():
    trained_network(NET)
    assert notices(("Changed code", "Not stored")) == []
    Path("my_model.py").write_text(NET.replace("tanh", "sigmoid"))
    assert len(notices("Changed code")) == 1
    Path("my_model.py").write_text(NET.replace("width=4", "width=5"))
    with pytest.raises(RunError, match=r"its code has changed.*size mismatch"):
        notices("Changed code")


@pytest.mark.slow
def test_train_finds_a_tensor_that_is_not_stored(caplog):
    trained_network(NET.replace('self.register_buffer("mix", ', "self.mix = ("))
    assert "register_buffer" in caplog.text and len(notices("Not stored")) == 1
