"""Lightning's settings and tools, as a fit meets them."""

import copy
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pytorch_lightning as pl
import torch

from epfgraph.common.errors import SettingsError
from epfgraph.data.information import History
from epfgraph.features.outages import with_outages
from epfgraph.models.base import FitContext
from epfgraph.models.neural import training
from epfgraph.models.neural.learner import Learner
from epfgraph.models.neural.optimizer import MixedOptimizer
from epfgraph.models.neural.schedule import Schedule
from epfgraph.models.neural.trainer import build_trainer
from tests.support import forecasts_of, market, plan_of, quick

CUTOFF = pd.Timestamp("2024-10-01")  # after 50 days, of which the first has no past prices
SCHEDULE = Schedule(torch.arange(8).view(4, 2), 0.01, 0.02, 0.1, epoch_steps=2)


def stock(name, **arguments):
    return {"_target_": f"pytorch_lightning.{name}", **arguments}


def fit(trainer=(), **options):
    """The model, its inputs and its curves."""
    settings = {f"model.{name}": value for name, value in options.items()}
    settings |= {f"trainer.{name}": value for name, value in dict(trainer).items()}
    forecaster = plan_of(market(), quick("gnn", {"flows": "none"} | settings)).forecaster
    inputs, curves = forecaster.scope.inputs(market(), *market().price_days), []
    history = History(inputs.take(inputs.days < CUTOFF), CUTOFF)
    forecaster.model.fit(history, FitContext(False, curves.append))
    return forecaster.model, history.inputs, curves


@pytest.fixture
def trainers(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    built = []

    def recording(*arguments):
        built.append(build_trainer(*arguments))
        return built[-1]

    monkeypatch.setattr(training, "build_trainer", recording)
    return built


@pytest.mark.parametrize(
    ("trainer", "options", "epochs", "steps"),
    [
        ({}, {"steps": 10}, 2, 10),
        ({"max_epochs": 1}, {"steps": 10}, 1, 7),
        ({"max_epochs": 3}, {"steps": 10}, 3, 21),
        ({"max_epochs": 2}, {"validation_days": 10}, 2, 10),
        ({"max_steps": 14}, {}, 2, 14),
        ({"max_epochs": 2, "accumulate_grad_batches": 2}, {}, 2, 8),
    ],
)
@pytest.mark.slow
def test_the_learning_rate_cycle_spans_the_asked_epochs(trainers, trainer, options, epochs, steps):
    fit(trainer, batch_days=8, **options)
    assert (trainers[0].current_epoch, trainers[0].global_step) == (epochs, steps)
    cycle = trainers[0].lr_scheduler_configs[0].scheduler.lr_lambdas[0]
    assert cycle(steps - 1) > 0 == cycle(steps)
    assert not list(Path().iterdir())


def test_validation_days_are_the_last_of_the_history_and_are_not_learnt(trainers):
    _, inputs, curves = fit(validation_days=10, steps=7)
    rows = with_outages(History(inputs, CUTOFF), 0.4).inputs
    plan = trainers[0].lightning_module.plan
    assert rows.days[plan.held_out.numpy()].equals(inputs.days[40:])
    assert not rows.cases[plan.held_out.numpy()].any()
    assert rows.days[int(plan.schedule.draws.max())] == inputs.days[39]
    assert [name for curve in curves for name in curve] == ["val/loss", "val/loss", "train/loss"]


def test_early_stopping_stops_each_member(trainers):
    stopping = stock("callbacks.EarlyStopping", monitor="val_loss", patience=1, min_delta=100)
    fit({"callbacks": [stopping], "max_epochs": 9}, validation_days=10, members=2)
    assert [trainer.current_epoch for trainer in trainers] == [2, 2]


def test_the_best_checkpoint_gives_the_weights(trainers):
    first = stock("callbacks.ModelCheckpoint", monitor="epoch", mode="min")
    model = fit({"callbacks": {"best": first}, "max_epochs": 2})[0]
    (file,) = Path().glob("lightning_logs/gnn-seed0/2024-10-01/checkpoints/epoch=0-*.ckpt")
    stored = torch.load(file, weights_only=True)["state_dict"]
    assert model.network[0].head.linear.weight.equal(stored["network.head.linear.weight"])


@pytest.mark.slow
def test_each_member_and_refit_has_its_own_files(trainers):
    settings = {
        "trainer.callbacks": [
            stock("callbacks.LearningRateMonitor"),
            stock("callbacks.ModelCheckpoint", monitor="val_loss"),
        ],
        "trainer.logger": stock("loggers.CSVLogger"),
        "trainer.profiler": "simple",
        "trainer.default_root_dir": "here",
        "model.members": 2,
        "model.width": 16,
        "model.validation_days": 5,
        "flows": "none",
    }
    forecasts_of(market(), quick("gnn", settings))
    folders = sorted(Path("here").glob("gnn-seed0/*/*"))
    assert [folder.parts[-2:] for folder in folders] == [
        (day, member) for day in ("2024-10-20", "2024-10-26") for member in ("member0", "member1")
    ]
    for folder in folders:
        names = {file.name for file in folder.rglob("*.*")}
        assert {"fit-profile.txt", "epoch=0-step=4.ckpt"} <= names
        logged = set(pd.read_csv(next(folder.rglob("metrics.csv"))).columns)
        assert {"train_loss_step", "val_loss", "lr-MixedOptimizer/muon"} <= logged


def test_the_spike_classifiers_take_callbacks_too(trainers):
    stopping = stock("callbacks.EarlyStopping", monitor="val_loss", patience=1, min_delta=100)
    forecasts_of(market(), quick("spike", {"trainer.callbacks": [stopping], "model.steps": 99}))
    assert {trainer.current_epoch for trainer in trainers} == {2}


@pytest.mark.parametrize(
    ("trainer", "options", "message"),
    [
        (
            {"callbacks": [stock("callbacks.EarlyStopping", monitor="val_loss")]},
            {},
            "Set model.validation_days",
        ),
        ({"callbacks": [stock("callbacks.EarlyStopping", monitor="loss")]}, {}, "only train_loss"),
        ({"callbacks": [stock("callbacks.EarlyStopping")]}, {}, "missing.*'monitor'"),
        ({"callbacks": ["EarlyStopping"]}, {}, "trainer.callbacks needs a class"),
        (
            {"callbacks": [{"_target_": "logging.FileHandler", "filename": "x"}]},
            {},
            "not a subclass",
        ),
        ({"callbacks": [stock("callbacks.LearningRateMonitor")], "logger": False}, {}, "no logger"),
        ({"max_epochs": -1}, {}, "above 0"),
        ({}, {"validation_days": 49}, "leaves none of a fit's 49 days"),
    ],
)
def test_bad_settings_get_one_line(trainers, trainer, options, message):
    with pytest.raises(SettingsError, match=message) as caught:
        fit(trainer, **options)
    assert "\n" not in str(caught.value) and not list(Path().iterdir())


def test_a_cluster_job_with_several_tasks_trains_as_one_process(trainers, monkeypatch):
    monkeypatch.setenv("SLURM_NTASKS", "4")
    fit()
    assert (trainers[0].world_size, trainers[0].global_step) == (1, 4)


def test_auto_passes_over_apples_gpu(trainers, monkeypatch):
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    asked = []
    monkeypatch.setattr(pl, "Trainer", lambda **settings: asked.append(settings["accelerator"]))
    for accelerator in ("auto", "mps"):
        build_trainer({"accelerator": accelerator}, SCHEDULE, Path(), validates=False)
    assert asked == ["cpu", "mps"]


@pytest.mark.slow
def test_members_train_side_by_side_and_the_cores_change_nothing(monkeypatch):
    step, weights, threads = Learner.training_step, [], torch.get_num_threads()
    seen = {1: set(), 2: set()}
    for cores, own in seen.items():

        def watched(*arguments, own=own):
            own.add((threading.get_ident(), torch.get_num_threads()))
            return step(*arguments)

        monkeypatch.setattr(Learner, "training_step", watched)
        torch.set_num_threads(cores)
        try:
            weights.append(fit(members=3, steps=9, missing_share=0.3)[0].state())
            assert torch.get_num_threads() == cores
        finally:
            torch.set_num_threads(threads)
        assert [count for _, count in own] == [1] * cores
    np.testing.assert_equal(*weights)


def test_muons_weights_are_in_the_optimizers_groups_and_state():
    def step(network, optimizer):
        optimizer.zero_grad()
        network(torch.eye(16)).sin().sum().backward()
        optimizer.step()

    network = torch.nn.Sequential(torch.nn.Linear(16, 16), torch.nn.Linear(16, 1))
    optimizer = MixedOptimizer(network, SCHEDULE, fused=True)
    groups = [(g["name"], g["lr"], len(g["params"])) for g in optimizer.param_groups]
    assert groups == [("adamw", 0.01, 3), ("muon", 0.02, 1)]
    step(network, optimizer)
    twin = copy.deepcopy(network)
    resumed = MixedOptimizer(twin, SCHEDULE, fused=True)
    resumed.load_state_dict(copy.deepcopy(optimizer.state_dict()))
    step(network, optimizer)
    step(twin, resumed)
    assert twin[0].weight.equal(network[0].weight)
