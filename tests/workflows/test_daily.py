"""The morning job, against a local stand-in for ENTSO-E."""

import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from epfgraph import Dataset, daily, load_dataset, save_dataset
from epfgraph.common.errors import RunError
from epfgraph.data.metadata import Metadata
from epfgraph.market.calendar import DAY, day_range, day_start, delivery_days
from tests.desk import FIRST, LAST, Desk, europe, train_without_page
from tests.pages import without_dashboard
from tests.servers.entsoe import OUTAGE, EntsoeServer

NUMBERS = ["forecast", "actual", "q05", "q10", "q25", "q50", "q75", "q90", "q95"]


@pytest.fixture
def server(monkeypatch):
    with EntsoeServer(europe()) as server:
        monkeypatch.setenv("ENTSOE_API_KEY", server.token)
        yield server


def publish(server, day):
    """What is out at 11:30 on the day before `day`."""
    prices = europe().prices.copy()
    prices.loc[day_start(day) :, ["BE", "FR"]] = np.nan
    server.dataset = Dataset({**europe().tables, "price": prices})
    server.publish_through(day)


def assert_same(stored, expected, columns=NUMBERS):
    columns = ["time", "zone", *columns]
    pd.testing.assert_frame_equal(
        *(table[columns].reset_index(drop=True) for table in (stored, expected)), rtol=0, atol=2e-3
    )


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.slow
def test_ten_mornings_end_with_a_complete_and_correct_store(tmp_path, server, no_dashboard):
    desk = Desk(tmp_path, settings={"recalibration.every_days": 4}, through="2024-10-19")
    run_before, first_seen = contents(desk.run.path), []
    for day in day_range(FIRST, LAST):
        publish(server, day)
        server.outage = OUTAGE if day.day == 24 else None
        server.withheld = {("price", "BE"), ("load_forecast", "BE")} if day.day == 26 else set()
        if day.day == 28:
            desk.kill_job("INSERT INTO records", day, base_url=server.url)
            assert desk.store.with_name("f.sqlite-journal").exists()
        result = desk.job(day, base_url=server.url)
        assert result.is_new
        assert (result.fetch_failure is not None) == (day.day == 24)
        first_seen.append(result.forecast)
    assert not desk.job(LAST, "11:59", base_url=server.url).is_new
    publish(server, pd.Timestamp(LAST) + DAY)
    desk.job(pd.Timestamp(LAST) + DAY, base_url=server.url)  # which scores the tenth

    issues = desk.query("SELECT * FROM issues").set_index("day")[:10]
    assert list(issues.index) == [f"2024-10-{n}" for n in range(21, 31)]
    assert [time[11:] for time in issues["issued_at"]] == ["09:30:00Z"] * 7 + ["10:30:00Z"] * 3
    assert [fit[-2:] for fit in issues["fit"]] == ["21"] * 4 + ["25"] * 4 + ["29"] * 2
    assert issues[["model", "information", "in_time"]].drop_duplicates().to_numpy().tolist() == [
        ["naive", "strict", 1]
    ]
    assert "Late: price of BE, FR, complete through 2024-10-22" in issues["notices"]["2024-10-24"]
    assert "Late: price of BE, complete through 2024-10-24" in issues["notices"]["2024-10-26"]
    assert issues["notices"]["2024-10-23"] == ""
    assert issues["notices"][LAST].startswith("Late: gas_price of TTF")

    stored = desk.scored().query("day <= @LAST")
    assert stored.groupby("day").size().tolist() == [48] * 6 + [50] + [48] * 3
    assert_same(stored, pd.concat(first_seen), [name for name in NUMBERS if name != "actual"])
    expected = desk.backtest(LAST)
    assert_same(stored[: 3 * 48], expected[: 3 * 48])
    # Where yesterday's prices had not come, the forecast repeats those of the day before.
    day, be = delivery_days(expected["time"]).day, expected["zone"] == "BE"
    for lacking, before in ((day == 24, day == 23), ((day == 26) & be, (day == 25) & be)):
        expected.loc[lacking, "forecast"] = expected.loc[before, "forecast"].to_numpy()
    assert_same(stored, expected, ["forecast", "actual"])
    errors = (expected["forecast"] - expected["actual"]).groupby([day, expected["zone"]])
    scores = desk.query("SELECT mae, dae FROM scores ORDER BY day, zone")
    np.testing.assert_allclose(scores["mae"], errors.agg(lambda e: e.abs().mean()), atol=1e-3)
    np.testing.assert_allclose(scores["dae"], errors.mean().abs(), atol=1e-3)
    assert desk.query("PRAGMA integrity_check").squeeze() == "ok"
    assert contents(desk.run.path) == run_before


@pytest.mark.slow
def test_fits_once_under_a_set_that_the_run_was_not_trained_for(tmp_path, no_dashboard, caplog):
    desk = Desk(tmp_path, "gnn", {"information": "standard", "flows": "atc"})
    for day in (FIRST, "2024-10-22"):
        assert set(desk.job(day, "08:30", information="early").forecast["zone"]) == {
            "BE",
            "CH",
            "FR",
        }
        assert set(desk.job(day).forecast["zone"]) == {"BE", "FR"}
    assert caplog.text.count("was trained with information=standard") == 2
    for information in ("early", "strict"):
        expected = desk.backtest("2024-10-22", information=information, validation=(None, None))
        assert_same(desk.scored(information), expected)


def test_an_early_run_stays_early(tmp_path, no_dashboard):
    desk = Desk(tmp_path, settings={"information": "early", "quantiles": [1, 99]})
    table = desk.job(FIRST).forecast
    assert table.attrs["information"] == "early"
    assert list(table.columns) == [
        *("time", "zone", "forecast", "actual", "q01", "q50", "q99"),
        *("p_negative", "p_above", "threshold", "mean"),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("statement", ["CREATE VIEW", "INSERT INTO fits"])
def test_a_kill_loses_nothing(tmp_path, no_dashboard, statement):
    desk = Desk(tmp_path, settings={"information": "standard"})
    desk.kill_job(statement, FIRST)
    assert desk.job(FIRST).is_new
    assert_same(desk.scored(), desk.backtest(FIRST, information="strict", validation=(None, None)))


def test_two_jobs_at_once_store_one_forecast(tmp_path, no_dashboard):
    desk = Desk(tmp_path)
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(desk.job, [FIRST, FIRST]))
    assert sorted(result.is_new for result in results) == [False, True]
    assert len(desk.scored()) == 48


def test_a_forecast_of_the_evening_before_does_not_block_the_morning(tmp_path, no_dashboard):
    desk = Desk(tmp_path)
    for now in ("2024-10-20 19:00", "2024-10-21 11:30", "2024-10-21 11:45", "2024-10-25 09:00"):
        daily(**desk.arguments(FIRST) | {"now": now, "day": "2024-10-22"})
    daily(**desk.arguments("2024-10-23", "12:00") | {"day": "2024-10-23"})
    assert desk.query("SELECT day, morning, in_time FROM issues").to_numpy().tolist() == [
        ["2024-10-22", "2024-10-20", 1],
        ["2024-10-22", "2024-10-21", 1],
        ["2024-10-23", "2024-10-22", 0],
    ]


@pytest.mark.slow
def test_a_retry_adds_a_forecast_once_late_prices_have_come_and_keeps_the_old_one(tmp_path):
    desk = Desk(tmp_path, through="2024-10-20")
    degraded = desk.job("2024-10-22", "11:30")
    assert not desk.job("2024-10-22", "11:35").is_new
    save_dataset(europe().through("2024-10-22"), desk.data)
    retried = desk.job("2024-10-22", "11:40")
    assert retried.is_new

    for result, source in ((degraded, "2024-10-20"), (retried, "2024-10-21")):
        repeated = europe().prices["FR"][day_start(source) :][:24]
        np.testing.assert_allclose(
            result.forecast.query("zone == 'FR'")["forecast"], repeated, 1e-5
        )
    stored = desk.scored()
    assert_same(stored[stored["superseded"] == 1], degraded.forecast, ["forecast", "q10"])
    assert_same(stored[stored["superseded"] == 0], retried.forecast)
    assert "2024-10-21 11:40, in place of 1 earlier" in retried.dashboard.read_text()


def test_two_runs_of_one_model_each_have_their_track(tmp_path):
    desk = Desk(tmp_path)
    weekly = desk.settings | {"model.rule": "last_week"}
    other = train_without_page(europe().through("2024-10-20"), weekly, tmp_path / "other")
    with without_dashboard():
        desk.job(FIRST)
    assert desk.query("SELECT track FROM tracks")["track"].tolist() == ["naive"]
    page = desk.job(FIRST, run=other).dashboard.read_text()
    scores = desk.query("SELECT track, mae FROM scores WHERE zone = 'FR' AND NOT superseded")
    days = europe().prices["FR"][day_start("2024-10-14") :][: 8 * 24].to_numpy().reshape(8, 24)
    assert dict(scores.to_numpy()) == pytest.approx(
        {
            "naive rule=yesterday": np.abs(days[7] - days[6]).mean(),
            "naive rule=last_week": np.abs(days[7] - days[0]).mean(),
        },
        abs=1e-3,
    )
    assert all(f"{track} 11:30 (strict)" in page for track in scores["track"])


def test_a_corrected_price_changes_the_score_and_never_the_forecast(tmp_path, no_dashboard):
    desk = Desk(tmp_path)
    before = desk.job(FIRST).forecast
    save_dataset(Dataset({**europe().tables, "price": europe().prices + 5}), desk.data)
    after = daily(**desk.arguments(FIRST, "14:00") | {"day": FIRST}).forecast
    assert after["forecast"].equals(before["forecast"])
    np.testing.assert_allclose(after["actual"], before["actual"] + 5)
    with closing(sqlite3.connect(desk.store)) as db, pytest.raises(sqlite3.Error, match="never"):
        db.execute("UPDATE forecasts SET forecast = 0")


def test_fetches_nothing_early_and_nothing_into_the_users_own_table(tmp_path, server, no_dashboard):
    desk = Desk(tmp_path, through="2024-10-19")
    own = Metadata(availability={"load_forecast": "D-1 07:00"})
    save_dataset(replace(europe().through("2024-10-19"), metadata=own), desk.data)
    desk.job(FIRST, base_url=server.url)
    ends = {n: delivery_days(t.index)[-1].day for n, t in load_dataset(desk.data).tables.items()}
    assert ends == {"price": 21, "solar_forecast": 20, "load_forecast": 19, "gas_price": 19}


@pytest.mark.slow
def test_the_exit_status_tells_a_failed_fetch_from_no_forecast(tmp_path, server, capsys):
    desk = Desk(tmp_path, through="2024-10-20")
    server.outage = OUTAGE
    fetching = ("--base-url", server.url, "--retries", "0")
    assert desk.command("--day", FIRST, *fetching) == 3
    assert "The fetch failed" in capsys.readouterr().err
    assert desk.command("--day", LAST, *fetching) == 4
    assert "too stale" in (desk.site / "index.html").read_text()
    assert desk.command("--day", LAST, "--no-fetch") == 1
    assert desk.command("--day", "2024-10-22", "--no-fetch", "--quotes", tmp_path / "none") == 1
    assert "The forecast is stored, but not traded" in capsys.readouterr().err
    assert desk.command("--information", "erly") == 2
    server.outage = None
    assert desk.command("--day", LAST, *fetching) == 0
    assert desk.query("SELECT day FROM issues")["day"].tolist() == [FIRST, "2024-10-22", LAST]


def test_refuses_a_store_that_is_not_its_own_and_leaves_it_alone(tmp_path, no_dashboard):
    desk = Desk(tmp_path)

    def refused(message):
        before = desk.store.read_bytes()
        with pytest.raises(RunError, match=message):
            desk.job("2024-10-22")
        assert desk.store.read_bytes() == before

    def change(sql):
        with closing(sqlite3.connect(desk.store)) as connection:
            connection.execute(sql)

    desk.job(FIRST)
    shutil.rmtree(desk.data)
    save_dataset(replace(europe(), metadata=Metadata(simulated=True)), desk.data)
    refused("would mix simulated and real")
    change("PRAGMA user_version = 4")
    refused("needs a newer epfgraph")
    change("PRAGMA application_id = 0")
    refused("another program's database")
    desk.store.write_text("day,quote\n" * 100)
    refused("file is not a database")
