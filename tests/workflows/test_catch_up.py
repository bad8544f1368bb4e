"""What the morning job fetches, from whom, and for how long."""

import socket
import threading
from contextlib import closing, suppress
from dataclasses import replace

import pandas as pd
import pytest

from epfgraph import Dataset, fetch, load_dataset, save_dataset
from epfgraph.common.errors import SettingsError
from epfgraph.data.metadata import Metadata, Span
from epfgraph.ingest.fetching import connection
from epfgraph.live import day as day_module
from epfgraph.live.day import instant
from epfgraph.live.deadline import Clock, deadline_for
from epfgraph.market.calendar import day_start, delivery_days, intervals
from epfgraph.workflows.catch_up import Service, catch_up
from tests.desk import FIRST, Desk, europe
from tests.servers.clock import jumping_clock
from tests.servers.energy_charts import EnergyChartsServer
from tests.servers.entsoe import OUTAGE, EntsoeServer
from tests.servers.jao import JaoServer
from tests.servers.local import Answer
from tests.servers.open_meteo import OpenMeteoServer

DAY = pd.Timestamp("2024-10-21")
HOURS = intervals("2024-10-17", "2024-10-21", "1h")


def market(**columns):
    return Dataset({name: pd.DataFrame(1.0, HOURS, own) for name, own in columns.items()})


def morning(folder, url, source="entsoe", at="11:30", retries=0, deadline=None):
    now = instant(f"2024-10-20 {at}")
    clock = Clock(now, deadline_for(deadline, DAY, "strict", now))
    service = Service(source, url, retries, 5.0)
    return catch_up(folder, load_dataset(folder), DAY, "strict", ["CH"], service, clock)


def last_days(folder):
    return {
        (name, column): delivery_days(table[column].dropna().index)[-1].day
        for name, table in load_dataset(folder).tables.items()
        for column in table
    }


@pytest.fixture
def entsoe(monkeypatch):
    with EntsoeServer(europe()) as server:
        monkeypatch.setenv("ENTSOE_API_KEY", server.token)
        yield server


@pytest.fixture
def others(monkeypatch):
    monkeypatch.delenv("OPEN_METEO_API_KEY", raising=False)
    with OpenMeteoServer() as weather, JaoServer() as jao:
        monkeypatch.setenv("OPEN_METEO_ENDPOINT_URL", weather.url)
        monkeypatch.setenv("JAO_ENDPOINT_URL", jao.url)
        yield weather, jao


def test_energy_charts_is_used_at_its_full_rate_and_not_for_what_cannot_be_out(
    tmp_path, monkeypatch
):
    waits, served = (
        jumping_clock(monkeypatch),
        market(price=["BE", "FR"], load_forecast=["BE", "FR"]),
    )
    save_dataset(served.through("2024-10-19"), tmp_path)
    with EnergyChartsServer(served) as server:
        assert morning(tmp_path, server.url, "energy-charts") is None
        assert (len(server.requests), waits) == (4, [])
        assert morning(tmp_path, server.url, "energy-charts") is None
        assert len(server.requests) == 4
    assert last_days(tmp_path) == {
        (name, zone): last
        for name, last in (("price", 20), ("load_forecast", 21))
        for zone in ("BE", "FR")
    }


def test_the_deadline_ends_the_wait_for_a_turn_and_keeps_what_has_come(tmp_path):
    zones = ["AT", "BE", "FR"]
    served = market(price=zones, load_forecast=zones)
    save_dataset(served.through("2024-10-19"), tmp_path)
    with EnergyChartsServer(served) as server:
        assert "by the deadline" in morning(tmp_path, server.url, "energy-charts", "11:59")
    assert sorted(last_days(tmp_path).values()) == [19, 19, 20, 20, 21, 21]


def test_the_deadline_bounds_retries(tmp_path, entsoe, monkeypatch):
    waits, entsoe.outage = jumping_clock(monkeypatch), OUTAGE
    save_dataset(market(price=["FR"]).through("2024-10-19"), tmp_path)
    failure = morning(tmp_path, entsoe.url, retries=20, deadline="11:31")
    assert "by the deadline: HTTP 503" in failure
    assert waits == [5, 10, 20]


def test_at_its_deadline_the_job_leaves_a_silent_source_and_forecasts(
    tmp_path, entsoe, no_dashboard
):
    desk, released = Desk(tmp_path, through="2024-10-19"), threading.Event()
    entsoe.answer = lambda seen: released.wait(60) and Answer(0)
    result = desk.job(FIRST, base_url=entsoe.url, deadline="11:30:01")
    released.set()
    assert "by the deadline" in result.fetch_failure
    assert result.is_new and len(result.forecast) == 48
    with pytest.raises(SettingsError, match="'noon' is not a time"):
        desk.job(FIRST, deadline="noon")


@pytest.mark.parametrize(("at", "waited", "last"), [("11:12", [60], 21), ("11:59", [], 20)])
def test_a_late_early_auction_is_asked_for_again(tmp_path, entsoe, monkeypatch, at, waited, last):
    entsoe.dataset = market(price=["CH", "DE_LU"], early_price=["DE_LU"])
    save_dataset(entsoe.dataset.through("2024-10-20"), tmp_path)
    entsoe.publish_through("2024-10-20")
    waits = jumping_clock(monkeypatch)
    connection.Event().wait = lambda seconds: waits.append(seconds) or entsoe.published.clear()
    assert morning(tmp_path, entsoe.url, at=at, retries=2) is None
    assert waits == waited
    assert last_days(tmp_path) == {
        ("price", "CH"): last,
        ("early_price", "DE_LU"): last,
        ("price", "DE_LU"): 20,
    }


def test_a_vendors_days_stay_and_the_rest_of_their_table_is_fetched(tmp_path, entsoe):
    entsoe.dataset = market(price=["BE", "FR"], load_forecast=["BE", "FR"])
    tables = dict(entsoe.dataset.through("2024-10-19").tables)
    vendor = pd.Series(7.0, HOURS[day_start("2024-10-20") <= HOURS][:23])  # with a hole
    tables["load_forecast"] = pd.concat([tables["load_forecast"], vendor.to_frame("FR")])
    span = Span(start="2024-10-20", end="2024-10-20", available="D-1 07:00")
    metadata = Metadata(series={"load_forecast": {"FR": [span]}})
    save_dataset(Dataset(tables, metadata=metadata), tmp_path)
    assert morning(tmp_path, entsoe.url) is None
    days = {"start": "2024-10-17", "end": "2024-10-21"}
    fetch(tmp_path, **days, variables=["load_forecast"], base_url=entsoe.url, refresh=True)
    load = load_dataset(tmp_path).tables["load_forecast"][day_start("2024-10-20") :]
    assert load["BE"].tolist() == [1] * 48
    assert load["FR"].fillna(0).tolist() == [7] * 23 + [0] + [1] * 24


def test_weather_and_jao_are_kept_up_although_the_prices_fail(tmp_path, entsoe, others):
    entsoe.dataset = market(price=["BE", "CH", "FR"], capacity=["CH>FR", "FR>CH"])
    folder, sites = tmp_path / "data", tmp_path / "sites.csv"
    save_dataset(entsoe.dataset.through("2024-10-19"), folder)
    sites.write_text("zone,site,latitude,longitude,kind\nBE,Mine,50,4,sun\n")
    fetch(folder, "2024-10-17", "2024-10-19", source="open-meteo", sites=sites, days=3)
    fetch(folder, "2024-10-17", "2024-10-19", source="jao")
    entsoe.outage = OUTAGE
    assert "HTTP 503" in morning(folder, entsoe.url)
    site, found = "BE/Mine_50.00N_4.00E", last_days(folder)
    assert {name: last for (name, column), last in found.items() if column == site} == {
        "radiation_forecast": 21,
        "radiation_forecast_2d": 22,
        "radiation_forecast_3d": 23,
    }
    assert [found["capacity", "BE>FR"], found["net_position_min", "FR"]] == [21, 21]
    assert [found["capacity", "CH>FR"], found["price", "FR"]] == [19, 19]
    entsoe.outage = None
    assert morning(folder, entsoe.url) is None
    assert last_days(folder)["capacity", "CH>FR"] == 21


def test_weather_from_hindsight_is_left_alone(tmp_path, entsoe, others):
    dataset = market(price=["FR"], temperature_forecast=["FR/Paris_48.90N_2.30E"])
    marked = replace(dataset, metadata=Metadata(hindsight=["temperature_forecast"]))
    save_dataset(marked.through("2024-10-19"), tmp_path)
    assert morning(tmp_path, entsoe.url) is None
    assert not others[0].requests


def test_the_dashboard_credits_the_weather(tmp_path, others):
    desk = Desk(tmp_path)
    fetch(desk.data, FIRST, FIRST, ["BE"], source="open-meteo")
    assert (
        "Open-Meteo (https://open-meteo.com), under CC BY" in desk.job(FIRST).dashboard.read_text()
    )


def test_the_deadline_ends_a_reply_whose_headers_never_end():
    done = threading.Event()

    def trickle(listener):
        with listener.accept()[0] as caller, suppress(OSError):
            caller.sendall(b"HTTP/1.1 200 OK\r\nX-Slow: ")
            for _ in range(1200):  # each byte comes well within any timeout of a read
                if done.wait(0.05):
                    return
                caller.sendall(b"x")
            done.set()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=trickle, args=(listener,), daemon=True).start()
        access = connection.Access(f"http://127.0.0.1:{listener.getsockname()[1]}", 60)
        with closing(connection.Connection(access, 0, 0, seconds=1)) as session:
            with pytest.raises(connection.OutOfTime):
                session.get("/", {}, str)
            assert not done.is_set()  # the server is still sending
            done.set()


def test_without_a_token_the_dataset_knows_its_source_and_its_days(
    tmp_path, monkeypatch, no_dashboard
):
    monkeypatch.delenv("ENTSOE_API_KEY", raising=False)
    jumping_clock(monkeypatch)
    desk = Desk(tmp_path, through="2024-10-18")
    with EnergyChartsServer(europe().through("2024-10-19")) as server:
        days = {"start": "2024-10-19", "end": "2024-10-19"}
        fetch(desk.data, **days, variables=["price"], source="energy-charts", base_url=server.url)
        server.dataset = europe()
        assert desk.job(FIRST, base_url=server.url).fetch_failure is None
        assert last_days(desk.data)["price", "FR"] == 20
        monkeypatch.setattr(day_module, "instant", lambda now: instant("2024-10-24 14:00"))
        fetch(desk.data, variables=["price"], base_url=server.url)
        assert last_days(desk.data)["price", "FR"] == 25
