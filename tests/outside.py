"""A user's folder with classes of their own, which no other test sees."""

import sys
from contextlib import contextmanager
from pathlib import Path

from epfgraph import train
from tests.support import market

MINE = """
import numpy as np
from epfgraph import FlowEstimator, Model, ModelOptions, Prediction
from my_helper import SHIFT

class Options(ModelOptions):
    add: float = 1.0

class Mine(Model):
    options_type = Options
    continues = False

    def fit(self, history, context):
        self.days = len(history)

    def predict(self, inputs):
        return Prediction(inputs.read("price", 1) * 0 + self.days + self.options.add + SHIFT)

class Flow(Model):
    uses = frozenset({"flows"})

    def predict(self, inputs):
        return Prediction(inputs.read("price", 1) * 0 + inputs.flows[:, :1])

class Steady(FlowEstimator):
    def fit(self, history):
        self.level = 42.0

    def estimate(self, inputs):
        return np.full((len(inputs), len(self.layout.edges), self.layout.periods), self.level)

class Forgetful(Mine):
    def fit(self, history, context):
        self.days, self.table = 0, {}
"""
# The one fit of the test period has seen 77 days.
SETTINGS = {"logger": "none", "zones": "FR", "test": ("2024-10-28", "2024-10-29")}


@contextmanager
def own_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("my_model.py").write_text(MINE)
    Path("my_helper.py").write_text("SHIFT = 0\n")
    try:
        yield
    finally:
        forget()


def forget():
    """As in a new process."""
    for name in ("my_model", "my_helper"):
        sys.modules.pop(name, None)


def trained(more=None, **settings):
    settings = {"model": {"_target_": "my_model.Mine"}, "output_dir": "run"} | settings
    return train(market(), SETTINGS | (more or {}), **settings)
