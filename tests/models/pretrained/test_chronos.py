import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from epfgraph import check_model, simulate, train
from epfgraph.backtest.walk import Walk, backtest
from epfgraph.common.errors import RunError, SettingsError
from epfgraph.data.layout import Layout
from epfgraph.data.quantities import hour_means
from epfgraph.explain.game import Game
from epfgraph.explain.methods import METHODS
from epfgraph.features.quarter_terms import distances
from epfgraph.models.pretrained import chronos, weights
from epfgraph.models.pretrained.quarters import quarter_shape
from epfgraph.models.pretrained.series import Series, regions_of
from tests.leaks import assert_no_leak
from tests.support import brussels, inputs_of, market, noon_market, plan_of, quick, with_tables
from tests.tiny_chronos import tiny_weights

DAY = pd.Timestamp("2024-10-26")
ONE_DAY = {"test": ("2024-10-26", "2024-10-26"), "validation": ("2024-10-24", "2024-10-25")}
STRICT = ONE_DAY | {"information": "strict"}


@pytest.fixture
def calls(monkeypatch, tmp_path):
    """What the library is asked, beginning with an empty cache."""
    monkeypatch.setenv("EPFGRAPH_CACHE", str(tmp_path / "cache"))
    asked = []

    class Watched:
        def __init__(self, *arguments):
            self.pipeline = weights.pipeline_of(*arguments)

        def predict_quantiles(self, items, **options):
            asked.append((items, options["prediction_length"]))
            return self.pipeline.predict_quantiles(items, **options)

    monkeypatch.setattr(chronos, "pipeline_of", Watched)
    return asked


def outcome(more=None, dataset=None, **options):
    return backtest(
        plan_of(dataset or market(), quick("chronos", STRICT | (more or {}))), **options
    )


def test_a_morning_is_one_call_which_other_runs_share(calls):
    first = outcome().forecasts
    assert [(len(items), hours) for items, hours in calls] == [(1, 24)] * 3
    assert all(items[0]["target"].shape == (3, 14 * 24) for items, _ in calls)
    other = outcome({"seed": 3, "quantiles": [1, 10, 33, 90]}).forecasts
    assert len(calls) == 3
    pd.testing.assert_frame_equal(other[["forecast"]], first[["forecast"]], atol=1e-3)


def test_the_later_days_are_one_more_call_which_also_serves_the_early_morning(calls):
    dataset = with_tables(market(), temperature=None)
    week = outcome({"horizon": 3}, dataset)
    assert sorted(hours for _, hours in calls) == [24] * 3 + [168] * 3
    assert week.forecasts.equals(outcome(dataset=dataset).forecasts)
    outcome({"issue_time": "08:30"}, dataset)
    assert len(calls) == 6


@pytest.mark.slow
def test_the_earlier_stages_are_forecast_for_two_weeks_only():
    records = outcome({"validation": ("2024-10-06", "2024-10-25")}, every_stage=True).records
    assert (len(records["record"].days), len(records["record_0830"].days)) == (21, 14)
    assert not np.allclose(records["record_0830"].issued[-1, 0], records["record_0830"].raw[-1, 0])


@pytest.mark.slow
def test_hours_and_quarter_hours_share_their_calls(calls):
    table = outcome(dataset=market("15min")).forecasts
    hours = outcome({"resolution": "1h"}, market("15min")).forecasts
    assert len(calls) == 3
    means = table.groupby([table["time"].dt.floor("h"), "zone"])["forecast"].mean()
    np.testing.assert_allclose(means, hours.set_index(["time", "zone"])["forecast"], atol=1e-3)


@pytest.mark.slow
def test_other_weights_and_a_corrected_price_are_forecast_anew(calls):
    first = outcome().forecasts["forecast"]
    price = market().prices.copy()
    price.loc[brussels("2024-10-25 12:00"), "FR"] += 1
    outcome(dataset=with_tables(market(), price=price))
    assert len(calls) == 4
    assert not outcome({"model.weights": tiny_weights(1)}).forecasts["forecast"].equals(first)


@pytest.mark.slow
def test_a_damaged_or_unwritable_cache_costs_only_time(calls, tmp_path, caplog):
    first = outcome().forecasts
    for file in (tmp_path / "cache" / "chronos").iterdir():
        file.write_bytes(b"PK")
    assert outcome().forecasts.equals(first)
    (tmp_path / "file").touch()
    assert outcome({"cache_dir": str(tmp_path / "file")}).forecasts.equals(first)
    assert len(calls) == 9
    assert caplog.text.count("Forecasts cannot be kept") == 1


@pytest.mark.parametrize(
    ("information", "minutes", "ahead", "count", "days"),
    [
        ("standard", 720, 1, 7, 1),  # EXAA, CH, 4 residual loads, the load
        ("strict", 720, 1, 3, 1),  # EXAA, CH, the load
        ("strict", 630, 1, 2, 1),
        ("strict", 510, 1, 0, 7),
        ("standard", 720, 2, 0, 7),
    ],
)
def test_covariates_are_what_is_known_of_the_days_ahead(information, minutes, ahead, count, days):
    early = noon_market().tables["early_price"][["DE_LU"]]
    dataset = with_tables(market(), early_price=early, temperature=None)
    inputs = inputs_of(dataset, information, ("CH",)).take(slice(-3, -2)).at(minutes).aimed(ahead)
    question = Series(inputs, 14).question(0, range(4), [0, 2, 3], True)
    assert question.covariates.shape == (count, (14 + days) * 24)
    assert not np.isnan(question.covariates).any()


def test_weather_reaches_the_later_days():
    inputs = inputs_of(noon_market(horizon=3), "strict").take(slice(-5, -4)).aimed(3)
    covariates = Series(inputs, 14).question(0, range(4), range(4), True).covariates
    assert (~np.isnan(covariates[:, 16 * 24 : 17 * 24])).all(axis=1).sum() >= 5


def test_regions_are_connected_zones_of_any_dataset():
    zones = ["BE", "DE_LU", "ES", "FR", "NL", "PT", "FI", "SE_1", "SE_2", "GR"]
    layout = Layout.of(simulate(days=2, zones=zones), "1h")
    for most in (1, 4, 10):
        regions = [{layout.zones[zone] for zone in own} for own in regions_of(layout, most)]
        assert sorted(zone for own in regions for zone in own) == sorted(zones)
        assert max(map(len, regions)) <= most
        assert (most > 1) == any({"FI", "SE_1", "SE_2"} <= own for own in regions)


def test_quarter_hours_follow_the_ramp_and_the_usual_pattern():
    times = market("15min").prices.index
    clock = times.tz_convert("Europe/Brussels")
    slope = np.random.default_rng(0).uniform(-1, 1, 367)[clock.day_of_year]
    series = 100 + slope * (clock.hour * 4 + clock.minute / 15) + 3 * (clock.minute == 0)
    dataset = with_tables(market("15min"), price=pd.DataFrame({"FR": series}, times))
    inputs = inputs_of(dataset.with_zones(["FR"]), resolution="15min").take(slice(40, 41))
    actual = 100 + 2 * np.arange(96.0) + np.tile([3, 0, 0, 0], 24)
    shape = quarter_shape(inputs, hour_means(actual)[None, None])[0, 0]
    np.testing.assert_allclose(shape[4:-4], distances(actual)[4:-4], atol=0.2)


def test_only_days_before_the_release_are_warned_of():
    def notices(released):
        model = plan_of(market(), quick("chronos", {"model.released": released})).forecaster.model
        return " ".join(model.notices(pd.date_range("2024-10-26", periods=3)))

    assert "2 of the 3 test days lie before the release" in notices("2024-10-28")
    assert not notices("2024-10-26")
    assert "model.released" in notices(None)
    assert str(weights.Weights("amazon/chronos-2", "0" * 40).released) == "2025-10-20"


@pytest.mark.parametrize("model", ["chronos", "combined"])
def test_without_the_extra_the_message_gives_the_command(monkeypatch, model):
    monkeypatch.setattr(weights, "find_spec", lambda name: None)
    with pytest.raises(SettingsError, match=r'pip install "\.\[pretrained\]"'):
        plan_of(market(), quick("naive") | {"model": model})


def test_weights_that_cannot_be_used_are_named(tmp_path):
    with pytest.raises(SettingsError, match="neither a folder nor a name"):
        outcome({"model.weights": str(tmp_path / "nothing")})
    shutil.copy(Path(tiny_weights()) / "config.json", tmp_path)
    (tmp_path / "pytorch_model.bin").touch()
    with pytest.raises(SettingsError, match="Pickled weights are not read"):
        outcome({"model.weights": str(tmp_path)})
    (tmp_path / "model.safetensors").write_text("cut off")
    with pytest.raises(SettingsError, match="does not load as a Chronos model"):
        outcome({"model.weights": str(tmp_path)})


@pytest.mark.slow
def test_a_run_records_its_weights_and_refuses_others(tmp_path, calls):
    folder = shutil.copytree(tiny_weights(), tmp_path / "weights")
    settings = quick("chronos", ONE_DAY | {"model.weights": str(folder)})
    run = train(market(), settings, output_dir=str(tmp_path / "run"))
    assert run.settings.model["revision"] == weights.Weights.pinned(str(folder), None).revision
    assert any("may have been trained" in notice for notice in run.metrics["notices"])
    shutil.copytree(tiny_weights(1), folder, dirs_exist_ok=True)
    weights.pipeline_of.cache_clear()
    forecaster = run.forecaster()
    with pytest.raises(RunError, match="not those of revision"):
        forecaster.predict(forecaster.scope.inputs(market(), *[DAY + pd.Timedelta(days=2)] * 2))


@pytest.mark.slow
def test_an_explanation_takes_few_calls_and_keeps_none_of_its_own(calls, tmp_path):
    forecaster = plan_of(market(), quick("chronos", STRICT)).forecaster
    Walk(forecaster, market(), DAY).fit(DAY)
    game = Game(forecaster, forecaster.scope.inputs(market(), DAY, DAY), ["BE"])
    found = METHODS["shap"](game, 1024)
    assert {"price", "load_forecast"} <= {player.variable for player in found.players}
    np.testing.assert_allclose(game.base + found.values.sum(axis=0), game.forecast, atol=1e-3)
    assert len(calls) <= 8
    assert not (tmp_path / "cache").exists()


@pytest.mark.slow
@pytest.mark.parametrize("model", ["chronos", "combined"])
def test_the_contract_is_kept(model):
    settings = {k: v for k, v in quick(model).items() if k.startswith("model.")}
    check_model(model, settings, information="strict", horizon=2, flows="none")


@pytest.mark.slow
@pytest.mark.parametrize("time", ["08:30", "10:30", "strict"])
def test_weather_and_early_prices_do_not_leak(time):
    assert_no_leak("chronos", time, dataset=noon_market())


@pytest.mark.slow
def test_the_real_weights_beat_yesterdays_price():
    settings = {"model": "chronos", "logger": "none", "model.context_days": 28}
    found = backtest(plan_of(market(), quick("naive") | ONE_DAY | settings))
    assert found.metrics["overall"]["mae"] < 0.8 * found.metrics["naive"]["overall"]["mae"]
    assert any("before the release of amazon/chronos-2" in n for n in found.metrics["notices"])
