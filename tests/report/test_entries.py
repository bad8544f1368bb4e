from pathlib import Path

import pytest

from epfgraph.common.errors import SettingsError
from epfgraph.report.entries import named
from tests.forecast_tables import entry, forecast_table

TABLE = forecast_table()


def run(path, model="gnn", **settings):
    config = {"model": {"name": model}, "flows": {"name": "fos", "cost": 1}, "seed": 0} | settings
    return entry(model, TABLE, path=Path(path), config=config, metrics={"model": model})


def names(*entries):
    return [found.name for found in named(entries)]


def test_runs_of_one_model_are_named_by_what_differs():
    assert names(run("a"), run("b", seed=1), run("c", "lear", seed=2)) == [
        *("gnn seed=0", "gnn seed=1", "lear")
    ]
    assert names(
        run("a"), run("b", flows={"name": "fos", "cost": 2}), run("c", flows={"name": "atc"})
    ) == ["gnn flows=fos flows.cost=1", "gnn flows=fos flows.cost=2", "gnn flows=atc"]


def test_paths_tell_apart_what_settings_cannot():
    assert names(run("x/a"), run("y/a"), run("z", "lear")) == ["gnn (x/a)", "gnn (y/a)", "lear"]
    assert names(run("a"), entry("gnn", TABLE, path=Path("gnn.csv"))) == [
        "gnn (a)",
        "gnn (gnn.csv)",
    ]


def test_a_run_given_twice_and_names_that_do_not_fit_are_refused():
    with pytest.raises(SettingsError, match="given twice"):
        names(run("a"), run("b/../a"))
    for given in (["one"], ["one", "one"], ["one", ""]):
        with pytest.raises(SettingsError, match="2 different names"):
            named([run("a"), run("b")], given)
