import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from epfgraph.data.cache import Cache
from epfgraph.data.derived_table import DerivedTable
from epfgraph.data.information import History, InformationRule, Inputs
from epfgraph.explain.variants import variants
from epfgraph.features import graphs
from epfgraph.features.stand_ins import StandIns
from epfgraph.models.base import model_type
from tests.support import brussels, forecasts_of, inputs_of, market, noon_market, quick, with_tables


@pytest.fixture
def wind():
    def work(inputs):
        work.days += len(inputs)
        return {"wind": inputs.read("wind_forecast", inputs.first_lag("wind_forecast"))}

    work.days = 0
    return DerivedTable("wind", work)


def test_each_day_is_worked_out_once_in_any_order(wind):
    inputs = inputs_of(market())
    for rows in (slice(10, 30), slice(20, 40), np.array([45, 3, 25]), slice(0, 0)):
        part = inputs.take(rows)
        np.testing.assert_array_equal(wind.of(part)["wind"], part.read("wind_forecast", 0))
    assert wind.compute.days == 32


def test_another_rule_dataset_or_variant_gets_its_own_rows(wind):
    inputs = inputs_of(market()).take(slice(20, 21))
    known = wind.of(inputs)["wind"]

    strict = Inputs(inputs._panel, InformationRule("strict"), inputs.days)
    np.testing.assert_array_equal(wind.of(strict)["wind"], inputs.read("wind_forecast", 1))

    doubled = with_tables(market(), wind_forecast=2 * market().tables["wind_forecast"])
    np.testing.assert_allclose(wind.of(inputs_of(doubled).take(slice(20, 21)))["wind"], 2 * known)

    calm = variants(inputs, 1, lambda *_: 0 * known)
    assert known.any() and not wind.of(calm)["wind"].any()


def test_work_that_is_shared_cannot_see_flow_estimates():
    inputs = inputs_of(market())
    inputs = inputs.with_flows(inputs.read("capacity", 0))
    seen = DerivedTable("seen", lambda days: {"flows": np.full(len(days), days.flows is not None)})
    assert not seen.of(inputs)["flows"].any()


def test_a_table_that_reads_flows_follows_them_and_the_aim():
    inputs = inputs_of(market()).take(slice(20, 23))
    flows = inputs.read("capacity", 0)
    table = DerivedTable(
        "sum", lambda days: {"sum": days.flows[:, 0, 0] + days.days_ahead}, reads_flows=True
    )
    for factor, ahead in ((1, 1), (2, 1), (2, 3), (1, 1)):
        found = table.of(inputs.with_flows(factor * flows).aimed(ahead))["sum"]
        np.testing.assert_array_equal(found, factor * flows[:, 0, 0] + ahead)


def test_a_fit_knows_only_days_before_its_rows_in_whatever_batch():
    def last_price_day(history):
        return history.inputs.ordinals[~np.isnan(history.outcome("price")).all(axis=(1, 2))].max()

    table = DerivedTable("last", lambda days, day: {"day": np.full(len(days), day)}, last_price_day)
    inputs = inputs_of(market()).take(np.array([70, 30, 45, 31, 79]))
    wanted = inputs.ordinals // 28 * 28 - 1
    np.testing.assert_array_equal(table.of(inputs)["day"], wanted)
    assert len(set(wanted)) > 1


def test_rows_are_kept_under_stand_ins_too(wind):
    inputs = inputs_of(market())
    stand_ins = StandIns.fit(History(inputs.take(slice(70)), inputs.days[70]))
    assert stand_ins.arrays
    for _ in range(2):
        wind.of(stand_ins.completing(inputs.take(slice(70, 75))))
    assert wind.compute.days == 5


def test_threads_that_begin_together_get_the_right_rows():
    inputs, together = inputs_of(market()), threading.Barrier(8)

    def slowly(days):
        time.sleep(0.002)
        return {"day": days.ordinals}

    def work(first):
        part = inputs.take(slice(first, first + 15))
        together.wait()
        return (DerivedTable("days", slowly).of(part)["day"] == part.ordinals).all()

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(work, range(0, 64, 8)))


def on_disk(dataset, folder, information="standard"):
    """2024-10-20 and the day after, as a new process would have them."""
    inputs = inputs_of(dataset, information)
    inputs = Inputs(replace(inputs._panel, cache=Cache(folder)), inputs.rule, inputs.days)
    return inputs.take(inputs.days.isin(pd.date_range("2024-10-20", periods=2)))


def changed(name, day):
    table = market().tables[name].copy()
    table.loc[brussels(f"{day} 12:00")] += 1
    return with_tables(market(), **{name: table})


@pytest.mark.parametrize(
    ("name", "day", "worked_again"),
    [
        ("price", "2024-10-21", 0),
        ("price", "2024-10-20", 1),
        ("wind_forecast", "2024-10-21", 1),
        ("wind_forecast", "2024-10-22", 0),
        ("load_forecast", "2024-08-15", 2),
    ],
)
def test_a_row_on_disk_serves_until_what_was_known_changes(wind, tmp_path, name, day, worked_again):
    wind.of(on_disk(market(), tmp_path))
    inputs = on_disk(changed(name, day), tmp_path)
    np.testing.assert_array_equal(wind.of(inputs)["wind"], inputs.read("wind_forecast", 0))
    assert wind.compute.days == 2 + worked_again


def test_another_version_or_rule_and_a_damaged_file_are_worked_out_again(wind, tmp_path):
    first = wind.of(on_disk(market(), tmp_path))["wind"]
    min(tmp_path.iterdir()).write_bytes(b"cut short")
    np.testing.assert_array_equal(wind.of(on_disk(market(), tmp_path))["wind"], first)
    assert wind.compute.days == 3
    replace(wind, version="2").of(on_disk(market(), tmp_path))
    wind.of(on_disk(market(), tmp_path, "strict"))
    assert wind.compute.days == 7


@pytest.fixture
def days_built(monkeypatch):
    """Of the day graphs that were made to learn from."""
    days, day_graphs = [], graphs.day_graphs
    for name in ("gnn", "gbm"):  # loaded first, their forecasts keep the real function
        model_type({"kind": name})

    def counting(inputs, options):
        days.extend(zip(inputs.days, inputs.cases, strict=True))
        return day_graphs(inputs, options)

    monkeypatch.setattr(graphs, "day_graphs", counting)
    return days


@pytest.mark.slow
def test_the_members_of_an_ensemble_share_their_day_graphs(days_built):
    members = [
        {"model": "gnn", "settings": {"steps": 2, "members": 1}},
        {"model": "dnn", "settings": {"steps": 2}},
        {"model": "gbm", "settings": {"trees": 2}},
    ]
    forecasts_of(market(), quick("ensemble", {"model.members": members, "flows": "atc"}))
    assert len(days_built) == len(set(days_built)) and len(dict(days_built)) == 75


@pytest.mark.slow
def test_a_second_run_reads_the_cache_folder_and_forecasts_the_same(days_built, tmp_path):
    settings = quick("gbm", {"information": "strict", "flows": "flin"})
    plain = forecasts_of(noon_market(), settings)
    for _ in range(2):
        days_built.clear()
        assert forecasts_of(noon_market(), settings | {"cache_dir": str(tmp_path)}).equals(plain)
    assert not days_built
