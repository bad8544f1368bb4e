import json
import logging
import traceback
from dataclasses import replace
from datetime import date, timedelta

import pandas as pd
import pytest

from epfgraph import Dataset, fetch, load_dataset, save_dataset
from epfgraph.cli.main import main
from epfgraph.common.errors import DataError, FetchError, SettingsError
from epfgraph.data.metadata import Metadata
from epfgraph.data.variables import WEATHER, at_lead
from epfgraph.ingest.fetching.client import client_named
from epfgraph.ingest.fetching.sites import built_in_sites, coordinates, kilometres, read_sites
from epfgraph.ingest.fetching.update import connect
from epfgraph.market.calendar import MARKET_TIME_ZONE, delivery_days, intervals
from epfgraph.market.zones import all_zones
from tests.servers.clock import jumping_clock
from tests.servers.local import Answer
from tests.servers.open_meteo import EPOCH, HOUR, STEP, OpenMeteoServer, error, limit

FIRST, LAST = "2025-10-25", "2025-10-27"  # the 26th has 25 hours
BRUSSELS = "BE/Brussels_50.80N_4.40E"


@pytest.fixture
def server(monkeypatch):
    monkeypatch.delenv("OPEN_METEO_API_KEY", raising=False)
    with OpenMeteoServer() as server:
        monkeypatch.setenv("OPEN_METEO_ENDPOINT_URL", server.url)
        yield server


@pytest.fixture
def waits(monkeypatch):
    return jumping_clock(monkeypatch)


@pytest.fixture
def get(server, tmp_path, waits):
    def get(start=FIRST, end=LAST, zones=("BE",), **options):
        return fetch(tmp_path / "data", start, end, zones, source="open-meteo", **options)

    get.tables = lambda: load_dataset(tmp_path / "data").tables
    return get


def test_every_zone_has_sites_of_each_kind_near_it():
    living = {code for code, zone in all_zones().items() if zone.until is None}
    assert {(s.zone, s.weather) for s in built_in_sites()} == {
        (zone, weather) for zone in living for weather in WEATHER
    }
    for site in built_in_sites():
        zone = all_zones()[site.zone]
        assert kilometres(coordinates(site.column), (zone.latitude, zone.longitude)) < 700, site


def test_each_site_gets_its_values_at_the_starts_of_all_hours(get, server):
    assert get().requests == 3
    tables, hours = get.tables(), intervals(FIRST, LAST, "1h")
    assert len(hours) == 73 and all(table.index.equals(hours) for table in tables.values())
    assert tables["wind_speed_forecast"].drop_duplicates().to_dict("records") == [
        {
            "BE/Hainaut_50.50N_4.00E": 50.5,
            "BE/Hesbaye_50.70N_5.20E": 50.7,
            "BE/NorthSea_51.60N_2.90E": 51.6,
        }
    ]
    assert tables["radiation_forecast"].iloc[:, 0].tolist() == (hours + HOUR).hour.tolist()
    assert get().requests == 0


@pytest.mark.parametrize("days", [(FIRST, LAST), ("2025-03-29", "2025-03-31")])
def test_every_value_is_from_a_recent_run_that_was_out_by_the_cut_off(get, days):
    get(*days, variables=["temperature_forecast"], days=7)
    tables = get.tables()
    assert len(tables) == 7
    for lead in range(1, 8):
        values = tables[at_lead("temperature_forecast", lead)][BRUSSELS]
        assert values.dropna().index.equals(intervals(*days, "1h"))
        morning = delivery_days(values.index) - pd.Timedelta(days=lead, hours=-8.5)
        began = EPOCH + pd.to_timedelta(values.to_numpy() * (STEP / HOUR), unit="h")
        ages = (morning.tz_localize(MARKET_TIME_ZONE) - began) / HOUR
        assert ages.min() > 12 and ages.max() < 38


def test_coming_days_wait_for_their_runs(get):
    today = pd.Timestamp.now(MARKET_TIME_ZONE)
    result = get(today.date(), today.date() + timedelta(days=9), days=3)
    ends = {name: delivery_days(table.index)[-1].date() for name, table in get.tables().items()}
    for lead in (1, 2, 3):
        due = today.date() + timedelta(days=lead - (today.hour < 4))
        assert ends[at_lead("radiation_forecast", lead)] == due
    assert len(result.unpublished) == 5 * 3


def test_nulls_stay_gaps_that_are_asked_for_again_and_stored_values_stay(get, server):
    noon = pd.Timestamp("2025-10-26 12:00Z")
    server.nulls, server.newest_run = {noon}, pd.Timestamp("2025-10-20", tz="UTC")
    (gap,) = get(variables=["temperature_forecast"]).unpublished
    assert (gap.first, gap.last) == (date(2025, 10, 26), date(2025, 10, 26))
    before = get.tables()["temperature_forecast"]
    server.nulls, server.newest_run = set(), None
    assert get(variables=["temperature_forecast"]).unpublished == []
    assert get.tables()["temperature_forecast"].drop(noon).equals(before)


def test_it_keeps_to_the_limits_of_a_minute_an_hour_and_a_day(server, waits):
    client = client_named("open-meteo")
    connection, sent = connect(client, None, 0, 0), []
    server.outage = Answer(200)
    with pytest.raises(FetchError, match="10,000 calls a day"):
        while True:
            connection.get("/v1/forecast", {}, lambda _: sent.append(sum(waits)), cost=500)
    connection.close()
    assert sent == [hour + 61 * minute for hour in (0, 3600) for minute in range(10)]


def test_sites_count_as_calls(get, server, waits):
    get(zones=["DE_LU"], requests_per_minute=16)  # 10 for wind, 6 for sun, 4 for people
    assert (waits, server.calls) == ([61], 20)


def test_after_the_daily_limit_the_newest_days_are_stored_and_the_next_call_resumes(get, server):
    server.daily_limit, long = 1, {"start": "2025-03-01", "variables": ["temperature_forecast"]}
    with pytest.raises(FetchError, match=r"daily limit.*tomorrow.*is stored"):
        get(**long)
    assert delivery_days(get.tables()["temperature_forecast"].index)[-1] == pd.Timestamp(LAST)
    server.daily_limit = 10
    assert get(**long).requests == 1
    assert get.tables()["temperature_forecast"].index.equals(intervals("2025-03-01", LAST, "1h"))
    assert server.calls == 2


def test_passing_faults_are_retried_and_a_refusal_is_named(get, server, waits):
    server.faults.extend([limit("Minutely"), Answer(502), Answer(200, '[{"latitude": 5')])
    server.faults.extend([Answer(200, "[]"), None, error("No data is available for this location")])
    result = get()
    assert waits == [60, 2, 4, 8]
    assert "No data is available" in result.skipped[0].reason
    assert len(get.tables()) == 2


@pytest.mark.parametrize("zone", ["BE", "DE_LU"])  # the service answers 400 and 200
def test_a_missing_run_costs_only_its_day_and_is_not_asked_for_again(get, server, zone):
    server.missing_runs = {"2025-10-19T12:00"}
    sixth = {"zones": [zone], "variables": ["wind_speed_forecast_6d"]}
    result = get(**sixth)
    assert (result.requests, len(result.skipped)) == (3, 1)
    assert "not in the archive" in result.skipped[0].reason
    days = delivery_days(get.tables()["wind_speed_forecast_6d"].dropna().index)
    assert days.day.unique().tolist() == [25, 27]
    assert get(**sixth).requests == 0
    server.missing_runs = set()
    assert get(**sixth, refresh=True).unpublished == []


def test_an_old_hole_in_the_archive_is_not_asked_for_again(get, server):
    server.nulls = set(intervals("2025-10-26", "2025-10-26", "1h"))
    assert [get(variables=["temperature_forecast"]).requests for _ in range(2)] == [1, 0]


def test_an_overloaded_service_gets_time_and_fewer_sites(get, server, waits):
    server.most_sites, wind = 5, {"zones": ["DE_LU"], "variables": ["wind_speed_forecast"]}
    assert (get(**wind).requests, waits) == (3, [30])
    table = get.tables()["wind_speed_forecast"]
    assert (
        table.iloc[0].tolist() == [coordinates(site)[0] for site in table] and table.shape[1] == 10
    )
    server.most_sites = 0
    with pytest.raises(FetchError, match="failed 2 times: Open-Meteo is overloaded"):
        get(**wind, refresh=True, retries=1)
    assert waits == [30] * 5


def test_a_reply_for_other_places_is_not_stored(get, server, tmp_path):
    answer = server.answer
    server.answer = lambda seen: Answer(200, json.dumps(json.loads(answer(seen).body)[::-1]))
    with pytest.raises(FetchError, match=r"has 51.62N_2.88E where 50.50N_4.00E was asked for"):
        get(variables=["wind_speed_forecast"], retries=0)
    assert not list(tmp_path.rglob("*.parquet"))


def test_a_key_of_too_small_a_plan_gets_the_reason(get, server, monkeypatch):
    monkeypatch.setenv("OPEN_METEO_API_KEY", "made-up")
    server.outage = error("This API endpoint requires the API Professional or Enterprise plan", 403)
    with pytest.raises(FetchError, match=r"403.*Enterprise plan\. Past model runs need the Prof"):
        get()


def test_only_entsoe_is_said_to_ban(get, server):
    server.outage = limit("Minutely")
    with pytest.raises(FetchError, match=r"\(HTTP 429\)\. Try again later"):
        get(retries=0)


def test_a_site_far_from_its_zone_is_named(tmp_path, caplog):
    (tmp_path / "sites.csv").write_text("zone,site,latitude,longitude\nFR,Upwind,47,-12\n")
    assert len(read_sites(tmp_path / "sites.csv")) == 3
    assert "Upwind lies 1,094 km from the middle of FR" in caplog.text


def test_a_paid_key_is_sent_and_never_shown(get, server, monkeypatch, caplog, tmp_path):
    caplog.set_level(logging.DEBUG)
    server.key = "made-up-5ec7e7"
    monkeypatch.setenv("OPEN_METEO_API_KEY", server.key)
    access = client_named("open-meteo").access()
    assert access.base_url == "https://customer-previous-runs-api.open-meteo.com"
    texts = [repr(access), repr(get())]
    server.key = "another"
    with pytest.raises(FetchError, match="refused the key") as caught:
        get(refresh=True)
    texts += [caplog.text, *traceback.format_exception(caught.value)]
    texts += [file.read_bytes().decode("latin-1") for file in (tmp_path / "data").iterdir()]
    assert "apikey=***" in caplog.text
    assert not [text for text in texts if "5ec7e7" in text]


def test_the_users_own_sites_are_kept_in_later_fetches(get, tmp_path):
    file = tmp_path / "sites.csv"
    file.write_text("Zone;Name;Lat;Lon;Kind\nPT;Our farm;40,123;-8,5;wind\nPT;Office;38,7;-9,1;\n")
    get(zones=None, sites=file)
    get(end="2025-10-28", zones=["PT"], days=2)
    tables = get.tables()
    assert list(tables["temperature_forecast_2d"]) == ["PT/Office_38.70N_9.10W"]
    assert tables["wind_speed_forecast"].iloc[-1].to_dict() == {
        "PT/Office_38.70N_9.10W": 38.7,
        "PT/Our farm_40.12N_8.50W": 40.12,
    }


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("zone,site,latitude\nBE,a,50", "needs the columns"),
        ("zone,site,latitude,longitude\nDE,a,50,8", "line 2.*DE is a country"),
        ("zone,site,latitude,longitude\nBE,a,500,8", "'500' is not a number of degrees"),
        ("zone,site,latitude,longitude,kind\nBE,a,50,8,rain", "'rain' is not a kind"),
        ("zone,site,latitude,longitude\nFR,Lille,3.06,50.6", "line 2.*Swap its latitude and"),
        ("zone,site,latitude,longitude\nFR,a,50,3", "has none in BE"),
    ],
)
def test_a_bad_file_of_sites_is_named(get, server, tmp_path, rows, message):
    (tmp_path / "sites.csv").write_text(f"{rows}\n")
    with pytest.raises((DataError, SettingsError), match=message):
        get(sites=tmp_path / "sites.csv")
    assert not server.requests


def test_forecasts_are_not_mixed_into_hindsight(get, tmp_path, caplog):
    measured = pd.DataFrame({"BE/Uccle": 9.0}, intervals(FIRST, FIRST, "1h"))
    dataset = Dataset({"temperature_forecast": measured})
    marked = replace(dataset, metadata=Metadata(hindsight=["temperature_forecast"]))
    save_dataset(marked, tmp_path / "data")
    with pytest.raises(DataError, match="temperature_forecast under hindsight"):
        get(variables=["temperature_forecast"])
    assert get().requests == 2
    assert "Not fetched: dataset.yaml lists temperature_forecast" in caplog.text
    assert list(get.tables()["temperature_forecast"]) == ["BE/Uccle"]


def test_the_command_names_the_licence_and_the_days_before_the_archive(server, tmp_path, capsys):
    days = ["--start", "2024-01-19", "--end", "2024-02-20", "--zones", "BE"]
    assert main(["fetch", "--into", str(tmp_path), *days, "--source", "open-meteo"]) == 0
    printed = " ".join("".join(capsys.readouterr()).split())
    assert "CC BY 4.0" in printed and "non-commercial" in printed and "model-estimated" in printed
    assert "Not at this source from 2024-01-19 to 2024-01-20" in printed
    assert "to 2024-02-18; use another, or `import`: wind_speed_forecast" in printed
