"""Days 2 to 7 in `forecast` and `daily` are those of the backtest."""

import numpy as np
import pandas as pd
import pytest

from epfgraph import Dataset, forecast, load_model, save_dataset, simulate
from epfgraph.backtest.walk import backtest
from epfgraph.cli.main import main
from epfgraph.common.errors import SettingsError
from epfgraph.market.calendar import DAY, day_range, day_start, delivery_days
from tests.desk import FIRST, Desk, train_without_page
from tests.support import noon_market, on_inputs, plan_of, quick, with_tables

WEEK = {"horizon": 7, "information": "strict"}
# Short enough to drop errors within a test, so that a window a few days off would show.
SHORT_MEMORY = {"calibration.window_days": 8}
LEAR = {"model.windows": [None], "model.design": "arx"}


def weather_market():
    return noon_market(horizon=7).with_zones(["BE", "DE_LU"])


def on_the_morning(dataset, day):
    """Prices end the day before, and the weather of each lead reaches as far as it does then."""
    tables = {}
    for name, table in dataset.tables.items():
        reach = int(name[-2]) if name.endswith("d") else int(name != "price")
        tables[name] = table[table.index < day_start(pd.Timestamp(day) + reach * DAY)]
    return with_tables(dataset, **tables)


def issued_for(outlook, day):
    first = delivery_days(outlook["time"]) - pd.to_timedelta(outlook["days_ahead"] - 1, "D").array
    return outlook[first == day].reset_index(drop=True)


def assert_same(table, expected):
    assert len(expected)
    pd.testing.assert_frame_equal(
        *(rows[expected.columns.drop("actual")] for rows in (table, expected)), atol=0.005, rtol=0
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "trained_under", "more"),
    [("naive", "strict", {}), ("lear", "standard", LEAR), ("gnn", "strict", {})],
)
def test_the_job_equals_the_backtest_on_every_lead(
    tmp_path, no_dashboard, model, trained_under, more
):
    """Across refits, for a first fit under another set, and whatever `days` earlier jobs had."""
    days, dataset = day_range("2024-10-17", "2024-10-20"), weather_market()
    kept = ("price", "load", "wind") if model == "lear" else ("price", "load")  # to be quick
    dataset = Dataset({n: table for n, table in dataset.tables.items() if n.startswith(kept)})
    schedule = {"recalibration.every_days": 2, "validation": ("2024-10-01", "2024-10-16")}
    if trained_under != "strict":
        days, schedule["validation"] = days[:3], (None, None)
    settings = quick(model, WEEK | SHORT_MEMORY | schedule | more)
    desk = Desk(tmp_path)
    own = settings | {"test": "none", "information": trained_under}
    run = train_without_page(on_the_morning(dataset, days[0]), own, tmp_path / "week")
    expected = backtest(plan_of(dataset, settings | {"test": (days[0].date(), "2024-10-26")}))
    for day, wanted in zip(days, (None, 2, 7, 7), strict=False):
        data = tmp_path / f"{day:%d}"
        save_dataset(on_the_morning(dataset, day), data)
        table = desk.job(day, run=run, data=data, days=wanted).forecast
        rows = issued_for(expected.outlook, day)
        assert rows["days_ahead"].max() == 7
        rows = rows[rows["days_ahead"] <= (wanted or 1)]
        assert_same(table, rows if wanted else rows.drop(columns="days_ahead"))
    assert desk.query("SELECT fit FROM issues")["fit"].iloc[-1] == "2024-10-19"
    # The released views hold the first day alone.
    assert desk.scored().groupby("day").size().tolist() == [48] * len(days)
    leads = desk.query("SELECT days_ahead FROM scored_outlooks WHERE actual IS NOT NULL")
    assert leads["days_ahead"].value_counts()[2] == 48 * (len(days) - 2)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    periods = {"validation": ("2024-10-01", "2024-10-16"), "test": ("2024-10-17", "2024-10-30")}
    settings = quick("naive", WEEK | periods)
    return train_without_page(weather_market(), settings, tmp_path_factory.mktemp("run"))


def test_a_forecast_of_a_test_day_equals_the_outlook(run):
    table = load_model(run.path).forecast(
        on_the_morning(weather_market(), "2024-10-24"), "2024-10-24", days=7
    )
    assert_same(table, issued_for(run.outlook, "2024-10-24"))
    assert table.groupby("days_ahead").size().tolist() == [48, 48, 48, 50, 48, 48, 48]
    assert on_inputs(table.attrs["notices"]) == []


def test_the_command_writes_quarter_hours_and_prints_each_day(tmp_path, capsys):
    dataset = simulate(start="2024-03-01", days=28, zones=["FR"], resolution="15min")
    save_dataset(dataset, tmp_path / "data")
    settings = {"model": "naive", "logger": "none", "test": "none", "horizon": 3}
    run = train_without_page(tmp_path / "data", settings, tmp_path / "run")
    words = ["forecast", str(run.path), "--day", "2024-03-29", "--out", str(tmp_path / "f.csv")]
    assert main([*words, "--days", "3"]) == 0
    table = pd.read_csv(tmp_path / "f.csv")
    assert table.groupby("days_ahead")["time"].nunique().tolist() == [96, 96, 92]
    assert "Fri 29  Sat 30  Sun 31" in capsys.readouterr().out
    assert main([*words, "--days", "4"]) == 2
    assert (
        "Train it with horizon=4 into another output_dir, or ask for no more than 3"
        in capsys.readouterr().err
    )


@pytest.mark.parametrize("days", [0, 8, 2.5, "3", True])
def test_a_number_of_days_that_cannot_be_is_refused(run, days):
    with pytest.raises(SettingsError, match="Give 1 to 7"):
        forecast(run, weather_market(), "2024-10-24", days=days)


def test_the_job_refuses_days_beyond_the_horizon_before_it_begins(tmp_path, no_dashboard):
    desk = Desk(tmp_path)
    with pytest.raises(SettingsError, match="trained with horizon=1"):
        desk.job(FIRST, days=2)
    assert not desk.store.exists()
    assert set(desk.job(FIRST, days=1).forecast["days_ahead"]) == {1}


def test_late_and_missing_weather_of_later_days_is_named(run):
    dataset, tables = on_the_morning(weather_market(), "2024-10-24"), {}
    for name, day in (("radiation_forecast_3d", "10-26"), ("temperature_forecast_7d", "10-30")):
        tables[name] = dataset.tables[name].copy()
        tables[name].loc[day_start(f"2024-{day}") :, "BE/centre"] = np.nan
    dataset = with_tables(dataset, **tables)
    assert on_inputs(forecast(run, dataset, "2024-10-24", days=7).attrs["notices"]) == [
        "Late for 2024-10-26: radiation_forecast_3d of BE/centre. "
        "An older weather forecast stands in.",
        "Missing for 2024-10-30: temperature_forecast_7d of BE/centre. "
        "That day is forecast without it.",
    ]
    assert on_inputs(forecast(run, dataset, "2024-10-24", days=2).attrs["notices"]) == []


def test_a_short_history_of_the_weather_is_named(run):
    wind = weather_market().tables["wind_speed_forecast"][day_start("2024-10-04") :]
    dataset = with_tables(weather_market(), wind_speed_forecast=wind)
    (notice,) = on_inputs(forecast(run, dataset, "2024-10-24").attrs["notices"])
    assert notice.startswith("Only 20 days of history: wind_speed_forecast.")
