import json

import numpy as np
import pandas as pd
import pytest

from epfgraph import select, train
from epfgraph.common.errors import SettingsError
from epfgraph.search.selection.fanova import functional_anova
from epfgraph.search.selection.filters import forward_folds
from epfgraph.search.validation import Validation
from tests.browser import DEVICES, assert_answers_first, open_page
from tests.search.planted import SETTINGS, planted, with_other_test_period
from tests.support import forecasts_of, with_tables

METHODS = {
    "countries": {},
    "features": {"select.trials": 36},
    "filters": {"select.trees": 12, "select.folds": 3, "select.most_features": 4},
}


@pytest.fixture(scope="module")
def selections(tmp_path_factory):
    return {
        name: select(
            planted(), SETTINGS | own, select=name, output_dir=tmp_path_factory.mktemp(name)
        )
        for name, own in METHODS.items()
    }


@pytest.mark.slow
def test_the_greedy_search_adds_the_useful_neighbours_in_order(selections):
    selection = selections["countries"]
    assert selection.zones == ["BE", "FR", "NL"]
    steps = selection.tables["steps"]
    assert list(steps.groupby("step").size()) == [1, 3, 2, 1]
    assert steps.iloc[-1][["zone", "added"]].tolist() == ["DE_LU", False]
    assert 2.3 < selection.value < 3.2  # the noise alone has an MAE of 2.4


@pytest.mark.slow
def test_the_screening_weighs_the_useful_neighbours(selections):
    shares = selections["countries"].tables["screening"].set_index("zone")
    assert shares.loc[["FR", "NL"], "lasso"].tolist() == pytest.approx(
        [1 / 1.8, 0.8 / 1.8], abs=0.02
    )
    assert set(shares["forest"].nlargest(2).index) == {"FR", "NL"}
    assert shares["capacity"].sum() == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["features", "filters"])
def test_the_useful_series_are_kept_and_the_rest_dropped(selections, method):
    assert selections[method].zones == ["BE", "FR", "NL"]
    assert sorted(selections[method].without) == [
        "load_forecast/BE",
        "load_forecast/NL",
        "price/FR",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("device", DEVICES)
def test_the_page_opens_with_the_choice(selections, device):
    with open_page(selections["countries"].path / "report.html", device) as page:
        assert assert_answers_first(page).startswith("Read BE together with FR, NL.")


@pytest.mark.slow
def test_forest_and_f_test_rank_the_useful_series_first(selections):
    ranking = selections["filters"].tables["ranking"]
    assert list(ranking["feature"][:2]) == ["load_forecast/FR", "price/NL"]
    assert list(ranking.nlargest(2, "f")["feature"]) == ["load_forecast/FR", "price/NL"]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_selection_is_labelled_and_continues_whatever_the_test_period_holds(
    selections, method, monkeypatch
):
    """The folder would refuse other data, so all that a method can see is the same."""
    first, runs, run = selections[method], [], Validation.run
    monkeypatch.setattr(Validation, "run", lambda *given: runs.append(given) or run(*given))
    changed = with_other_test_period(planted(), "2023-12-21")
    again = select(changed, SETTINGS | METHODS[method], select=method, output_dir=first.path)
    assert len(runs) <= 1  # the choice itself may be scored again
    assert (again.best, again.value) == (first.best, first.value)
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table)
    assert "BE (simulated)</title>" in (first.path / "report.html").read_text()
    assert json.loads((first.path / "selection.json").read_text())["simulated"] is True


@pytest.mark.slow
def test_a_trained_selection_never_reads_what_was_dropped(selections, tmp_path):
    best = selections["features"].best
    run = train(planted(), best, logger="none", output_dir=tmp_path)
    price = planted().prices.assign(FR=1.0, DE_LU=2.0)
    changed, day = with_tables(planted(), price=price), pd.Timestamp("2023-12-31")
    np.testing.assert_array_equal(
        forecasts_of(changed, best)["forecast"], run.forecasts["forecast"]
    )
    assert np.isnan(run.forecaster().scope.inputs(changed, day, day).read("price", 1)[0, 1]).all()


def test_each_set_of_zones_is_tuned(tmp_path):
    tuning = {"trials": 2, "candidates": "FR", "space": {"model.variable_lags": [[7], [0]]}}
    settings = SETTINGS | {"model.variable_lags": [7]}
    selection = select(planted(), settings, select=tuning, output_dir=tmp_path)
    assert (selection.zones, selection.best["model"]["variable_lags"]) == (["BE", "FR"], [0])


@pytest.mark.slow
def test_hyper_parameters_are_ranked_beside_the_series(tmp_path):
    space = {"model.variable_lags": [[7], [0]], "seed": {"low": 0, "high": 99}}
    options = {"name": "features", "trials": 16, "candidates": "FR", "space": space}
    options |= {"variables": ["load_forecast"], "sampler": "random"}
    selection = select(planted(), SETTINGS, select=options, output_dir=tmp_path)
    decisions = selection.tables["effects"].set_index("dimension")["decision"]
    assert (decisions["model.variable_lags"], decisions["load_forecast/FR"]) == ("[0]", "keep")
    strongest = selection.tables["pairs"].iloc[0]
    assert (strongest["first"], strongest["second"]) == ("load_forecast/FR", "model.variable_lags")


def test_the_anova_of_a_known_function():
    grid = np.array([(a, b, c) for a in (0, 1) for b in (0, 1) for c in range(3)] * 20)
    a, b = 2 * grid[:, 0] - 1, 2 * grid[:, 1] - 1
    anova = functional_anova(grid, 10 + 2.0 * a + a * b, [2, 2, 3], seed=0)
    np.testing.assert_allclose(anova.main, [4 / 5, 0, 0], atol=1e-9)
    np.testing.assert_allclose(anova.pairs, [[0, 1 / 5, 0], [1 / 5, 0, 0], [0, 0, 0]], atol=1e-9)
    np.testing.assert_allclose(anova.marginals[0], [8, 12])
    assert not functional_anova(grid, np.full(len(grid), 0.1), [2, 2, 3], seed=0).main.any()


def test_folds_learn_from_earlier_days_only():
    days = np.arange(6.0)[:, None].repeat(2, axis=1)
    first, second = forward_folds(days[..., None], days, 2)
    assert (set(first.y), set(first.later_y), set(second.later_y)) == ({0, 1}, {2, 3}, {4, 5})
    assert first.later_x.max() == 3  # on the scale of days 0 and 1


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"zones": ["BE", "FR"]}, "for one zone"),
        ({"select.candidates": "XX"}, "XX"),
        ({"data.without": "price/BE"}, "hides the prices of a zone to forecast"),
        ({"data.without": "lode_forecast/FR"}, "Did you mean 'load_forecast'"),
        ({"select": "features", "select.variables": ["wind"]}, "the data has no 'wind'"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(more, message, tmp_path):
    with pytest.raises(SettingsError, match=message):
        select(planted(), SETTINGS | more, output_dir=tmp_path / "out")
    assert not (tmp_path / "out").exists()
