"""`explain`: its files, its page and its refusals."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
import shap

import epfgraph
from epfgraph import EpfgraphError, forecast, save_dataset
from epfgraph.cli.main import main
from tests.browser import assert_answers_first, open_page, pick
from tests.explain.cases import DAY, edited, steady, trained
from tests.support import brussels, market, quick, with_tables

pytestmark = pytest.mark.slow

COLUMNS = ["time", "zone", "source", "variable", "lag", "input_time", "contribution"]
ODD_NAME = "<img src=x onerror=alert(1)>"

# So few that even a small network is explained by its gradients, as a large one is.
explain_forecast = partial(epfgraph.explain_forecast, evaluations=2)


def rows_in(folder, name="contributions.parquet"):
    return pd.read_parquet(folder / name)


def assert_sums(rows, forecasts):
    sums = rows.groupby(["time", "zone"])["contribution"].sum()
    wanted = forecasts.set_index(["time", "zone"])["forecast"].sort_index()
    pd.testing.assert_series_equal(sums, wanted, check_names=False, atol=0.001, rtol=0)


@pytest.fixture(scope="module")
def naive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("naive")
    save_dataset(edited(steady(), ("price", "BE", "2024-10-25", np.arange(24))), folder / "data")
    return trained(folder / "run", folder / "data", "naive")


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    return trained(folder / ODD_NAME, market(), "gnn", {"recalibration": "daily"})


def test_yesterdays_price_explains_the_naive_forecast(naive, tmp_path, capsys):
    words = ["explain", str(naive.path), "--day", DAY, "--zone", "Belgium", "--out", str(tmp_path)]
    assert main(words) == 0
    printed = capsys.readouterr().out
    assert "SIMULATED" in printed
    assert "BE: forecast 61.50, base value 50.00" in printed
    rows = rows_in(tmp_path)
    assert list(rows.columns) == COLUMNS
    assert rows.attrs["simulated"] and rows.attrs["information"] == "standard"
    assert rows["input_time"].isna().all()
    assert rows.attrs["estimated_error"]["BE"]["waterfall"] == 0
    at_five = rows[rows["time"] == brussels(f"{DAY} 05:00")]
    assert at_five[["source", "variable", "lag", "contribution"]].fillna(-1).values.tolist() == [
        ["base", "base", -1, 50],
        ["BE", "price", 1, 5],
    ]


def test_the_result_is_a_shap_explanation(naive):
    found = explain_forecast(naive, DAY)
    assert isinstance(found, shap.Explanation)
    assert found.instance_names[5] == "BE 2024-10-26T03:00:00+00:00"
    price = found[:, "BE price d-1"]
    assert price.values.tolist() == [*range(24), *[0] * 24]
    assert (price.data[5], found.base_values[5], found.base_values[24]) == (55, 50, 40)


def test_a_range_sums_to_each_days_own_fit_across_the_clock_change(network, tmp_path):
    explain_forecast(network, DAY, end="2024-10-28", data=market(), by_period=2, out=tmp_path)
    rows = rows_in(tmp_path)
    assert_sums(rows, network.forecasts)
    assert rows["time"].nunique() == 24 + 25 + 24
    layout = network.forecaster().scope.layout
    assert set(rows["source"]) <= {"base", *layout.zones, *layout.edge_names}
    assert {"flow_estimate", "gas_price", "temperature"} <= set(rows["variable"])
    assert not rows.duplicated(COLUMNS[:-1]).any()


@pytest.mark.parametrize(("day", "hours"), [("2024-04-01", 23), ("2024-10-28", 24)])
def test_input_times_are_real_after_a_clock_change(day, hours, tmp_path):
    before = pd.Timestamp(day) - pd.Timedelta(days=1)
    dataset = edited(steady(first="2024-02-01"), ("price", "BE", before, 10))
    periods = {"test": (day, day), "validation": ("2024-03-01", "2024-03-02")}
    run = trained(tmp_path / "run", dataset, "naive", periods)
    explain_forecast(run, day, "BE", data=dataset, by_period=1, out=tmp_path)
    rows = rows_in(tmp_path).dropna(subset="lag").set_index("time")
    assert rows["contribution"].tolist() == [10] * 24
    assert rows["input_time"].nunique() == hours
    assert rows.loc[brussels(f"{day} 18:00"), "input_time"] == brussels(f"{before:%Y-%m-%d} 18:00")


def test_tomorrow_needs_no_prices_and_names_late_inputs(network, tmp_path, caplog):
    price, wind = (market().through("2024-10-29").tables[n] for n in ("price", "wind_forecast"))
    known = with_tables(market(), price=price, wind_forecast=wind)
    explain_forecast(network, "2024-10-30", "FR", data=known, out=tmp_path)
    assert "Late: wind_forecast" in caplog.text
    assert_sums(rows_in(tmp_path), forecast(network, known, "2024-10-30").query("zone == 'FR'"))


def test_the_estimated_error_is_printed_and_kept(network, tmp_path, capsys):
    save_dataset(market(), tmp_path / "data")
    words = ["explain", str(network.path), "--day", DAY, "--zone", "BE", "--evaluations", "2"]
    assert main([*words, "--data", str(tmp_path / "data"), "--out", str(tmp_path)]) == 0
    error = rows_in(tmp_path).attrs["estimated_error"]["BE"]["single inputs"]
    assert error > 0
    assert f"in each interval {error:.0f} Contributions:" in " ".join(
        capsys.readouterr().out.split()
    )


def test_what_was_not_known_changes_nothing(network):
    later = edited(market(), ("price", "FR", DAY, 500), ("wind_forecast", "FR", "2024-10-27", 9e3))
    first, second = (explain_forecast(network, DAY, "FR", data=d) for d in (market(), later))
    np.testing.assert_array_equal(first.values, second.values)
    np.testing.assert_array_equal(first.base_values, second.base_values)


def test_quarter_hours_keep_their_gradients(tmp_path):
    hourly = market().with_zones(["BE", "FR"])
    run = trained(tmp_path / "run", hourly, "gnn", {"resolution": "15min", "flows": "none"})
    explain_forecast(run, "2024-10-27", "BE", data=hourly, out=tmp_path)
    rows = rows_in(tmp_path)
    assert rows.attrs["explainer"] == "Shapley values from gradients"
    assert rows["time"].nunique() == 100
    assert_sums(rows, forecast(run, hourly, "2024-10-27").query("zone == 'BE'"))


def test_a_forecast_at_the_price_limit_still_sums(naive, tmp_path, caplog):
    data = edited(steady(), ("price", "BE", "2024-10-25", 3950))
    found = explain_forecast(naive, DAY, "BE", data=data)
    assert (found.base_values + found.values.sum(axis=1)).tolist() == [4000] * 24
    assert "differ from those stored" in caplog.text


def test_a_wholly_usual_day_is_all_base(naive, tmp_path):
    for method in ("shap", "lime"):
        explain_forecast(naive, DAY, "FR", data=steady(), method=method, out=tmp_path)
        assert rows_in(tmp_path)["contribution"].tolist() == [40] * 24


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"zone": "CH"}, "does not forecast CH. Choose from: BE, DE_LU, FR"),
        ({"zone": "XX"}, "Unknown zone 'XX'"),
        ({"day": "2024-09-01"}, "has seen the prices of 2024-09-01"),
        ({"day": "26.10.2024"}, "not a day such as"),
        ({"end": "2024-10-01"}, "is before --day"),
        ({"end": "2025-10-01"}, "too stale to forecast 2025-10-01"),
        ({"method": "lim"}, "Did you mean 'lime'"),
        ({"method": "lime", "by_period": 3}, "LIME has no lags"),
        ({"evaluations": 0}, "positive number"),
        ({"out": __file__}, "is a file"),
        ({"data": None}, "not at hand"),
    ],
)
def test_mistakes_are_named(network, arguments, message):
    with pytest.raises(EpfgraphError, match=message):
        explain_forecast(network, **({"day": DAY, "data": market()} | arguments))


def test_the_page_compares_two_runs(network, tmp_path):
    other = trained(tmp_path / "atc", market(), "gnn", {"flows": "atc"})
    explain_forecast(network, DAY, ["BE", "FR"], data=market(), against=other, out=tmp_path)
    day = other.forecasts.query("zone != 'DE_LU'").head(48)
    assert_sums(rows_in(tmp_path, "against.parquet"), day)
    with open_page(tmp_path / "explanation.html", "phone") as page:
        assert_answers_first(page)
    with open_page(tmp_path / "explanation.html") as page:
        assert page.locator("section h2").all_text_contents() == [
            "One forecast",
            "Where it came from",
            "Shares",
            "Hour by hour",
            "Over time",
            "Accuracy",
            "Difference between the runs",
            "Difference by zone",
        ]
        assert "SIMULATED" in page.inner_text("body").upper()
        assert ODD_NAME in page.inner_text("body")
        pick(page, "Zone", "FR")
        pick(page, "Interval in FR", f"{DAY} 07:00 CEST")
        stored = network.forecasts.set_index(["zone", "time"])["forecast"]
        value = stored["FR", brussels(f"{DAY} 07:00")]
        assert f"{value:.2f}" in page.locator("#one-forecast .plot:visible").text_content()
        answer = assert_answers_first(page)
        assert answer.startswith(f"At 07:00 on {DAY}, the forecast for FR is {value:.1f} EUR/MWh")
        assert re.search(r"The main driver is the .+ \(.+ (MW|EUR/MWh)\), which", answer)
        errors = [
            rows_in(tmp_path, name).attrs["estimated_error"]["FR"]
            for name in ("contributions.parquet", "against.parquet")
        ]
        cells = page.locator("#accuracy tbody tr:visible").last.locator("td").all_text_contents()
        assert cells[1:3] == [f"{own['single inputs']:.0f}" for own in errors]
        assert f"{errors[0]['waterfall']:.0f} %" in page.inner_text("#one-forecast")
        assert "forecast − price" in page.locator("#over-time .plot:visible").text_content()


def test_lime_is_shown_by_zone(naive, tmp_path):
    explain_forecast(naive, DAY, "BE", method="lime", evaluations=50, out=tmp_path)
    rows = rows_in(tmp_path)
    assert_sums(rows, naive.forecasts.query("zone == 'BE'").head(24))
    assert rows["lag"].isna().all()
    assert rows.attrs["estimated_error"] == {"BE": {}}
    assert "R² of the surrogate" in (tmp_path / "explanation.html").read_text()


def test_a_run_without_a_test_period_explains_the_day_after_its_data(tmp_path):
    dataset = edited(steady(), ("price", "FR", "2024-10-30", -4))
    run = epfgraph.train(
        dataset, model="naive", test="none", logger="none", output_dir=str(tmp_path)
    )
    found = explain_forecast(run, "2024-10-31", "FR", data=dataset)
    assert found[:, "FR price d-1"].values.tolist() == [-4] * 24


def test_worker_processes_give_a_long_range_the_same_values(tmp_path, monkeypatch):
    period = {"test": ("2024-10-08", "2024-10-30"), "validation": ("2024-10-01", "2024-10-07")}
    settings = quick("naive", {**period, "recalibration": "weekly"})
    run = epfgraph.train(market(), settings, output_dir=tmp_path)

    def values(threads):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        return explain_forecast(run, "2024-10-08", "FR", end="2024-10-30", data=market()).values

    alone = values("1")
    assert np.abs(alone).sum() > 0
    np.testing.assert_array_equal(values("2"), alone)
