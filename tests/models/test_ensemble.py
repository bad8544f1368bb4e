import numpy as np
import pytest

from epfgraph.backtest.walk import backtest
from epfgraph.common.errors import SettingsError
from tests.support import forecasts_of, market, plan_of, quick

GNN = {"steps": 3, "width": 8, "layers": 1, "members": 1}


def forecast(model, **more):
    return forecasts_of(market(), {**quick("naive"), "model": model, **more})["forecast"]


def ensemble(*members):
    return {"name": "ensemble", "members": list(members)}


def test_different_models_are_averaged_by_weight():
    weekly = {"model": "naive", "weight": 3, "settings": {"rule": "last_week"}}
    expected = (forecast("naive") + 3 * forecast({"name": "naive", "rule": "last_week"})) / 4
    np.testing.assert_allclose(forecast(ensemble("naive", weekly)), expected, atol=1e-3)


@pytest.mark.slow
def test_an_ensemble_takes_a_horizon_if_all_its_members_do():
    def outlook(model):
        plan = plan_of(market(), {**quick("naive"), "model": model, "horizon": 3})
        return backtest(plan).outlook["forecast"]

    gnn = {"name": "gnn", **GNN}
    both = outlook(ensemble({"model": "gnn", "settings": GNN}, {"model": "gnn", "settings": GNN}))
    np.testing.assert_allclose(both, outlook(gnn), atol=1e-3)
    with pytest.raises(SettingsError, match="forecasts only the next day"):
        outlook(ensemble("naive", "gat"))


@pytest.mark.slow
def test_seeds_are_the_single_runs_of_those_seeds():
    singles = [forecast({"name": "gnn", **GNN}, seed=seed) for seed in (0, 1)]
    both = forecast(ensemble({"model": "gnn", "seeds": 2, "settings": GNN}))
    np.testing.assert_allclose(both, sum(singles) / 2, atol=1e-3)


@pytest.mark.slow
def test_windows_are_the_single_runs_with_those_windows():
    """With `atc`, since a run's window is also that of its flow estimator, which members share."""
    singles = [
        forecast({"name": "gnn", **GNN}, flows="atc", **{"recalibration.window_days": d})
        for d in (30, 50)
    ]
    members = [{"model": "gnn", "window_days": days, "settings": GNN} for days in (30, 50)]
    np.testing.assert_allclose(
        forecast(ensemble(*members), flows="atc"), sum(singles) / 2, atol=1e-3
    )


def test_a_run_stores_its_members_settings_in_full():
    plan = plan_of(market(), quick("naive") | {"model": ensemble("naive")})
    assert plan.forecaster.settings.model["members"][0]["settings"]["rule"] == "yesterday"


def test_a_wrong_member_is_named():
    with pytest.raises(SettingsError, match="Did you mean 'gnn'"):
        forecast(ensemble("gmn"))
