import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from epfgraph import Dataset, save_dataset, train
from epfgraph.cli.main import main
from epfgraph.common.errors import DataError, RunError, SettingsError
from epfgraph.data.metadata import Metadata
from epfgraph.live.day import delivery_day, next_auction
from epfgraph.workflows.forecast import LoadedRun, forecast
from tests.desk import train_without_page
from tests.leaks import AFTER_D, DAY, INFORMATION_SETS, first_unknown
from tests.support import MODELS, brussels, market, on_inputs, quick, slow_except, with_tables

COLUMNS = ["time", "zone", "forecast", "actual", "q05", "q10", "q25", "q50", "q75", "q90", "q95"]
SUMMARIES = ["mean", "p_negative"]
TWO_WINDOWS = {
    "validation": ("2024-10-16", "2024-10-22"),
    "test": ("2024-10-23", DAY),
    "recalibration.every_days": 2,
}


def cut(dataset, information):
    """Without anything that is unknown when the forecast for DAY is due."""
    tables = {}
    for variable, table in dataset.tables.items():
        known = {c: table[c][table.index < first_unknown(variable, c, information)] for c in table}
        tables[variable] = pd.DataFrame(known)
    orders = dataset.orders
    if orders is not None:
        orders = orders[orders["time"] < first_unknown("orders", None, information)]
    return replace(dataset, tables=tables, orders=orders)


def ending(dataset, variable, column, first_lacking):
    table = dataset.tables[variable].copy()
    table.loc[brussels(first_lacking) :, column] = np.nan
    return with_tables(dataset, **{variable: table})


def trained(folder, model, more=None, dataset=None):
    folder.mkdir(exist_ok=True)
    return train_without_page(dataset or market(), quick(model, more), folder / "run")


def assert_equals_backtest(folder, model, information, more):
    run = trained(folder, model, {"information": information, **more})
    expected = run.forecasts
    expected = expected[expected["time"].between(brussels(DAY), brussels(AFTER_D), "left")]
    moved = shutil.move(run.path, folder / "elsewhere")
    table = forecast(moved, cut(market(), information), DAY, allow_import="tests")

    assert list(table.columns) == COLUMNS + SUMMARIES
    assert len(table) >= 24
    assert table["actual"].isna().all()
    assert on_inputs(table.attrs["notices"]) == []
    assert table.attrs["information"] == information
    pd.testing.assert_frame_equal(
        table.drop(columns="actual"),
        expected.drop(columns="actual").reset_index(drop=True),
        rtol=0,
        atol=1e-3,  # single precision, in batches of another size
    )


@pytest.fixture(scope="module")
def naive(tmp_path_factory):
    return trained(tmp_path_factory.mktemp("naive"), "naive", TWO_WINDOWS)


@pytest.fixture(scope="module")
def gnn(tmp_path_factory):
    return LoadedRun(trained(tmp_path_factory.mktemp("gnn"), "gnn", {"flows": "atc"}))


@pytest.mark.parametrize("information", slow_except(["strict"], INFORMATION_SETS))
def test_equals_the_backtest_on_cut_data_from_a_moved_folder(tmp_path, information):
    assert_equals_backtest(tmp_path, "gnn", information, TWO_WINDOWS)


@pytest.mark.slow
@pytest.mark.parametrize("model", [name for name in MODELS if name != "gnn"])
def test_every_model_equals_its_backtest(tmp_path, model):
    assert_equals_backtest(tmp_path, model, "strict", {"test": (DAY, DAY), "flows": "atc"})


@pytest.mark.parametrize(("resolution", "intervals"), [("1h", 25), ("15min", 100)])
def test_autumn_has_its_real_intervals(tmp_path, resolution, intervals):
    dataset = market(resolution).through("2024-10-26")
    run = trained(tmp_path, "naive", {"test": "none"}, dataset)
    table = forecast(run, dataset, "2024-10-27")
    assert table.groupby("zone")["time"].nunique().to_dict() == dict.fromkeys(
        ["BE", "DE_LU", "FR"], intervals
    )


@pytest.mark.parametrize(
    ("day", "hours", "price", "limit"),
    [
        ("2022-03-27", 23, 3500, 3000),
        ("2022-05-11", 24, 4500, 4000),
        ("2026-05-28", 24, -700, -500),
    ],
)
def test_stays_within_the_limits_of_its_day(tmp_path, day, hours, price, limit):
    times = pd.date_range(end=brussels(day), periods=40 * 24, freq="h", inclusive="left")
    # Only an auction with limits of its own can have had such prices.
    dataset = Dataset({"price": pd.DataFrame({"RS": float(price)}, times)})
    run = train(dataset, model="naive", test="none", logger="none", output_dir=tmp_path)
    table = forecast(run, dataset, day)
    assert table["forecast"].tolist() == [limit] * hours
    assert table[COLUMNS[4:]].abs().max(axis=None) == abs(limit)


def test_names_late_and_missing_inputs_and_goes_on(gnn):
    dataset = cut(market(), "standard")
    dataset = ending(dataset, "load_forecast", "BE", "2024-10-26 12:00")
    dataset = ending(dataset, "price", "FR", "2024-10-24")
    dataset = ending(dataset, "price", "CH", DAY)
    dataset = ending(dataset, "gas_price", "TTF", "2024-10-11")
    table = gnn.forecast(with_tables(dataset, solar_forecast=None), DAY)

    assert table.attrs["notices"][0].startswith("Late: price of CH for 2024-10-26 itself")
    assert on_inputs(table.attrs["notices"])[1:] == [
        "Late: gas_price of TTF, complete through 2024-10-10, due through 2024-10-24.",
        "Late: load_forecast of BE, complete through 2024-10-25, due through 2024-10-26.",
        "Late: price of FR, complete through 2024-10-23, due through 2024-10-25.",
        "Missing: solar_forecast, which the model was trained with.",
    ]
    assert len(table) == 3 * 24
    assert table.drop(columns="actual").notna().all(axis=None)


@pytest.mark.parametrize(("first_lacking", "zones"), [("2024-10-20", 3), ("2024-10-19", 2)])
def test_a_zone_without_a_price_for_a_week_is_left_out(naive, first_lacking, zones):
    table = forecast(naive, ending(market(), "price", "FR", first_lacking), DAY)
    assert table["zone"].nunique() == zones
    left_out = "Not forecast, without a price for 7 days: FR." in table.attrs["notices"]
    assert left_out == (zones == 2)


def test_refuses_stale_data_and_names_the_day_that_works(naive):
    with pytest.raises(DataError, match=r"latest prices are of 2024-10-30.*the day 2024-10-31"):
        forecast(naive, market(), "2024-11-07")
    assert len(forecast(naive, market(), "2024-11-06")) == 3 * 24


def test_zones_and_tables_may_differ_from_training(gnn, caplog):
    expected = gnn.forecast(market(), DAY)
    prices = market().prices
    more = with_tables(market(), price=prices.assign(PL=1.0), external_export=prices)
    with caplog.at_level("INFO"):
        pd.testing.assert_frame_equal(gnn.forecast(more, DAY), expected)
    assert "trained without them: external_export, PL." in caplog.text

    fewer = gnn.forecast(market().with_zones(["CH", "DE_LU", "FR"]), DAY)
    assert set(fewer["zone"]) == {"DE_LU", "FR"}
    assert "Missing: price of BE, due through 2024-10-25." in fewer.attrs["notices"]

    other = Dataset({"price": prices[["FR"]].rename(columns={"FR": "ES"})})
    with pytest.raises(DataError, match="no prices of the zones that the model forecasts"):
        gnn.forecast(other, DAY)


def test_reads_nothing_that_the_dataset_declares_unknown(gnn):
    later = {**market().metadata.availability, "wind_forecast": "D-1 18:00"}
    declared = replace(market(), metadata=Metadata(simulated=True, availability=later))
    table = gnn.forecast(declared, DAY)
    without = gnn.forecast(ending(market(), "wind_forecast", slice(None), DAY), DAY)

    assert table.attrs["notices"][0].startswith("wind_forecast is known through D-1 in")
    assert table["forecast"].equals(without["forecast"])
    assert not table["forecast"].equals(gnn.forecast(market(), DAY)["forecast"])


def test_a_simulated_model_labels_its_forecasts_of_real_data(naive, caplog):
    real = replace(market(), metadata=market().metadata.model_copy(update={"simulated": False}))
    assert forecast(naive, real, DAY).attrs["simulated"]
    assert "learnt from simulated data, and its inputs are real" in caplog.text


def test_refuses_a_day_that_every_fit_has_seen(naive):
    with pytest.raises(RunError, match="has seen the prices of 2024-10-01"):
        forecast(naive, market(), "2024-10-01")


def test_a_loaded_run_takes_the_fit_of_each_day(naive):
    loaded = LoadedRun(naive)
    for day, cutoff in [(DAY, "2024-10-25"), ("2024-10-24", "2024-10-23")]:
        assert loaded.forecaster(pd.Timestamp(day)).cutoff == pd.Timestamp(cutoff)


@pytest.mark.parametrize(
    ("now", "day"),
    [
        ("2024-06-30 22:30Z", "2024-07-02"),  # already 1 July in Brussels
        ("2024-10-27 10:59Z", "2024-10-28"),  # 11:59 on the day that winter time begins
        ("2024-03-31 10:00Z", "2024-04-02"),  # noon on the day that summer time begins
        ("2024-01-15 11:30", "2024-01-16"),
    ],
)
def test_the_default_day_is_the_next_auction(now, day):
    assert delivery_day(None, now) == next_auction(now) == pd.Timestamp(day)


@pytest.mark.parametrize("day", ["soon", "2024-02-30", "01/02/2024", "0024-01-01", ""])
def test_refuses_what_is_no_day(day):
    with pytest.raises(SettingsError, match="is not a day such as"):
        delivery_day(day)


def test_the_probability_above_a_quantile_is_its_level(naive, capsys):
    price = forecast(naive, market(), DAY)["q75"][0]
    table = forecast(naive, market(), DAY, threshold=price)
    assert table.loc[0, ["p_above", "threshold"]].tolist() == [0.25, price]
    assert main(["forecast", str(naive.path), "--threshold", "nan"]) == 2
    assert "The threshold nan is not a price" in capsys.readouterr().err


def test_the_command_writes_by_the_ending(naive, tmp_path, capsys):
    save_dataset(market().through("2024-10-25"), tmp_path / "data")
    command = ["forecast", str(naive.path), "--data", str(tmp_path / "data"), "--day", DAY, "--out"]
    assert main([*command, str(tmp_path / "new" / "day.parquet")]) == 0
    assert main([*command, str(tmp_path / "day.CSV")]) == 0
    assert main([*command, str(tmp_path / "day.xlsx")]) == 2

    parquet = pd.read_parquet(tmp_path / "new" / "day.parquet")
    csv = pd.read_csv(tmp_path / "day.CSV", parse_dates=["time"])
    assert parquet.attrs["simulated"]
    assert list(csv) == [*COLUMNS, "simulated", "p_negative", "p_above", "threshold", "mean"]
    assert csv.pop("simulated").all()
    pd.testing.assert_frame_equal(parquet, forecast(naive, tmp_path / "data", DAY, threshold=200))
    pd.testing.assert_frame_equal(csv, parquet)
    yesterday = market().prices.loc[brussels("2024-10-25") :, "FR"][:24]
    np.testing.assert_allclose(csv.query("zone == 'FR'")["forecast"], yesterday, atol=1e-3)
    printed = capsys.readouterr()
    assert "2024-10-26, information=standard" in printed.out
    assert "SIMULATED" in printed.out
    assert "Late: load_forecast of BE, CH, DE_LU, FR" in printed.err
    assert "End its name in .parquet or .csv" in printed.err


def test_it_says_how_to_get_newer_prices_and_why_a_zone_is_left_out(naive, tmp_path, caplog):
    save_dataset(market().through("2024-10-22"), tmp_path)
    with caplog.at_level("INFO"):
        assert "CH" not in set(forecast(naive, tmp_path, DAY)["zone"])
    assert f"`epfgraph fetch --into {tmp_path}` adds what is out by now" in caplog.text
    assert "Not forecast: CH, whose earlier auction is an input." in caplog.text


@pytest.mark.slow
def test_the_command_loads_only_the_libraries_that_its_model_needs(naive, tmp_path):
    save_dataset(replace(market(), orders=None), tmp_path)
    code = "import sys; from epfgraph.cli.main import main; assert not main(); print(*sys.modules)"
    words = ["forecast", naive.path, "--data", tmp_path, "--day", DAY]
    job = subprocess.run([sys.executable, "-c", code, *words], capture_output=True, check=True)
    loaded = set(job.stdout.decode().split())
    assert not {"torch", "numba", "networkx", "scipy", "hydra", "plotly"} & loaded
