"""The dense, convolutional and recurrent networks: what each reads, forecasts and stores."""

import numpy as np
import pandas as pd
import pytest
import torch

from epfgraph.backtest.plan import Plan
from epfgraph.backtest.walk import Walk
from epfgraph.common.errors import SettingsError
from epfgraph.features.table_series import table_series
from epfgraph.models.base import model_options
from epfgraph.models.baselines.body import BodySize
from epfgraph.models.baselines.lstm import Recurrent, ReluCells
from epfgraph.runs.forecaster import Forecaster
from epfgraph.runs.settings import TrainSettings
from epfgraph.settings import presets
from tests.leaks import assert_no_leak
from tests.support import MODELS, market, plan_of, quick, with_tables

DAY = pd.Timestamp("2024-10-26")
KINDS = {"naive", "gat", "svr", "forest", "dnn", "cnn", "lstm"}
PRESETS = [
    name
    for name in presets.choices("model")
    if presets.preset("model", name)["kind"].removeprefix("table_") in KINDS and name not in MODELS
]


def walk_of(name, dataset=None, **options):
    more = {f"model.{key}": value for key, value in options.items()}
    settings = quick(name, {"zones": "BE", "known_zones": [], "flows": "none", **more})
    plan = plan_of(dataset or market(), settings)
    return Walk(plan.forecaster, plan.dataset, DAY)


def fitted(name, dataset=None, **options):
    walk = walk_of(name, dataset, **options)
    walk.fit(DAY)
    return walk.forecaster


def inputs_of(forecaster, dataset=None):
    return forecaster.scope.inputs(dataset or market(), DAY, DAY)


def belgian(forecaster, dataset=None):
    return forecaster.model.predict(inputs_of(forecaster, dataset)).point[0, 0]


def zones_read(forecaster):
    """Those whose prices move the Belgian forecast."""
    read = set()
    for zone in market().zones:
        price = market().prices.copy()
        price[zone] = price[zone].to_numpy()[::-1]
        if (belgian(forecaster, with_tables(market(), price=price)) != belgian(forecaster)).any():
            read.add(zone)
    return read


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "markets"),
    [("dnn", "pooled"), ("dnn", "single"), ("dnn", "multi"), ("table_dnn", "single")],
)
@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        ("own", {"BE"}),
        (["CH"], {"BE", "CH"}),
        ("neighbours", {"BE", "DE_LU", "FR"}),
        ("all", {"BE", "CH", "DE_LU", "FR"}),
    ],
)
def test_only_the_chosen_zones_are_read(name, markets, inputs, expected):
    more = {"model.inputs": inputs, "model.markets": markets, "features": "basic"}
    plan = plan_of(
        market(), quick(name, {"zones": "BE", "known_zones": [], "flows": "none"} | more)
    )
    Walk(plan.forecaster, plan.dataset, DAY).fit(DAY)
    assert zones_read(plan.forecaster) == expected


@pytest.mark.parametrize("name", ["dnn", "table_dnn"])
@pytest.mark.parametrize(
    ("options", "learnt"),
    [
        ({"markets": "single"}, ["BE"]),
        ({"markets": "multi"}, ["BE", "FR"]),
        ({"markets": "multi", "zone_weights": {"FR": 0}}, ["BE"]),
    ],
)
@pytest.mark.slow
def test_the_zones_in_the_loss(name, options, learnt):
    walk = walk_of(name, inputs=["FR"], **options)
    walk.fit(DAY)
    model, history = walk.forecaster.model, walk.fit_flows(DAY)
    weight = model.labels(history, model.tensors(history.inputs))["weight"].sum(axis=(0, 2))
    assert np.array(market().zones)[weight > 0].tolist() == learnt


@pytest.mark.parametrize(
    ("name", "inputs", "outputs"),
    [
        ("lago2018_nofr", 72, 24),
        ("lago2018_single", 192, 24),
        ("lago2018_dual", 192, 48),
        ("demloj2023_flat_dnn", 3 * 24, 24),
        ("table_dnn", 24 * (4 + 4 * 3) + 7, 24),  # four series beside the price, and weekdays
    ],
)
def test_the_published_sizes(name, inputs, outputs):
    layers = fitted(name).model.network.markets.bodies[0].layers
    assert (layers[0].in_features, layers[-1].out_features) == (inputs, outputs)


def test_the_target_zone_can_be_left_out():
    assert zones_read(fitted("demloj2023_pca_lstm")) == {"CH", "DE_LU", "FR"}


def test_a_longer_sequence_begins_on_earlier_days():
    forecaster = walk_of("table_lstm", hour_harmonics=1).forecaster
    inputs = inputs_of(forecaster)
    series = table_series(inputs, forecaster.model.options, [["BE"]], earlier_days=1)
    prices = np.hstack([inputs.read("price", lag)[0, 0] for lag in (2, 1)])
    np.testing.assert_array_equal(series.values[0, :, 0], prices)
    np.testing.assert_allclose(series.values[0, [6, 30, 42], -2], [1, 1, -1])


@pytest.mark.parametrize("scaler", ["median_asinh", "symmetric"])
def test_a_table_network_learns_a_daily_shape_in_euros(scaler):
    price = market().prices * 0
    hours = price.index.tz_convert("Europe/Brussels").hour.to_numpy()
    dataset = with_tables(market(), price=price.add(500 + 10 * hours, axis=0))
    training = {"steps": 150, "learning_rate": 0.01, "hidden": [], "variables": []}
    forecaster = fitted("table_dnn", dataset, target_scaler=scaler, own_tables=False, **training)
    np.testing.assert_allclose(belgian(forecaster, dataset), 500 + 10 * np.arange(24), atol=5)


@pytest.mark.parametrize("name", ["lstm", "table_lstm"])
@pytest.mark.slow
def test_a_warm_fit_from_a_stored_state_equals_an_unbroken_one(name):
    unbroken, resumed = (walk_of(name, pca=0.9, cell="relu", l1=0.01) for _ in range(2))
    unbroken.fit(DAY - pd.Timedelta(days=5))
    resumed.forecaster.restore(unbroken.forecaster.state())
    for walk in (unbroken, resumed):
        walk.fit(DAY)
    restored = Forecaster.from_state(resumed.forecaster.settings, resumed.forecaster.state())
    np.testing.assert_array_equal(belgian(restored), belgian(unbroken.forecaster))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("lstm", {}),
        ("table_lstm", {"model.sequence_hours": 48, "model.early_prices": True}),
    ],
)
def test_components_and_long_sequences_do_not_leak(name, more):
    assert_no_leak(name, "strict", {"model.pca": 0.9, "flows": "none", **more})


def test_the_relu_cell_by_hand():
    cells = ReluCells(1, 1)
    with torch.no_grad():
        for weight in cells.parameters():
            weight.zero_()  # every gate is half open
        cells.lstm.weight_ih_l0[2] = 1
        cells.lstm.weight_hh_l0[2] = 1
    # The memory is 8/2 = 4, then 4/2 + (6 + 2)/2 = 6, then 6/2 + 0.
    assert cells(torch.tensor([[[8.0], [6], [-9]]])).flatten().tolist() == [2, 3, 1.5]


@pytest.mark.parametrize(
    ("changed", "moved"),
    [
        ({}, range(10, 24)),
        ({"bidirectional": True}, range(24)),
        ({"read_out": "last_state"}, range(24)),
        ({"bidirectional": True, "sequence_hours": 1}, [10]),
    ],
)
def test_which_hours_see_hour_ten(changed, moved):
    plain = {"units": [4, 3], "cell": "tanh", "hidden": [], "dropout": 0, "sequence_hours": 24}
    plain |= {"bidirectional": False, "read_out": "each_hour"}
    options = model_options(presets.preset("model", "table_lstm") | plain | changed)
    torch.manual_seed(0)
    body = Recurrent(BodySize(24, 2, 1), options)
    x = torch.zeros(1, 24, 2)
    difference = body(x.index_fill(1, torch.tensor(10), 1)) - body(x)
    assert difference.flatten().nonzero().flatten().tolist() == list(moved)


def test_the_penalty_shrinks_the_input_weights():
    sizes = []
    for l1 in (0, 1):
        forecaster = fitted("table_lstm", l1=l1, steps=40, learning_rate=0.03)
        cells = forecaster.model.network.markets.bodies[0].layers[0].ahead
        sizes.append(cells.lstm.weight_ih_l0.abs().sum().item())
    assert sizes[1] < sizes[0] / 10


@pytest.mark.slow
@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_runs_with_its_own_layers(name):
    options = presets.preset("model", name)
    assert options["name"] == name
    short = {f"model.{key}": 2 for key in ("steps", "batch_days", "trees") if key in options}
    settings = {"model": name, "zones": "BE", "flows": "none", "features": "basic", "test": None}
    tree = presets.compose("train", settings | short)
    if "HU" in options.get("by_zone", {}):  # which the small market lacks
        tree["model"]["by_zone"] = {"FR": options["by_zone"]["HU"]}
    plan = Plan.of(market(), TrainSettings.parse(tree))
    Walk(plan.forecaster, plan.dataset, DAY).fit(DAY)
    assert np.isfinite(belgian(plan.forecaster)).all()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("dnn", {"inputs": ["ES"]}, "no zone ES"),
        ("dnn", {"batch_norm": True, "batch_days": 1}, "batch_days of 2"),
        ("cnn", {"kernels": [[1, 3], [1, 3]]}, "one for each of the 3"),
        ("table_dnn", {"missing_share": 0.1}, "leave them at 0"),
        ("table_dnn", {"battery.weight": 1}, "leave them at 0"),
        ("table_lstm", {"sequence_hours": 1, "read_out": "last_state"}, "24 or more"),
        ("table_lstm", {"sequence_hours": 168, "price_lags": [60]}, "63 days back"),
        ("demloj2023_lstm", {"inputs": "own"}, "no series is left"),
    ],
)
def test_settings_that_cannot_work(name, options, message):
    with pytest.raises(SettingsError, match=message):
        fitted(name, **options)
