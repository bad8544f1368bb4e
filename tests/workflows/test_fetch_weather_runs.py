"""The fresher weather. The server's temperatures say when their run began."""

import pandas as pd
import pytest

from epfgraph import Dataset, fetch, load_dataset, save_dataset
from epfgraph.common.errors import FetchError
from epfgraph.ingest.clients import open_meteo_runs
from epfgraph.live.day import instant
from epfgraph.live.deadline import Clock
from epfgraph.market.calendar import delivery_days, intervals
from epfgraph.runs.scope import Scope
from epfgraph.runs.settings import TrainSettings
from epfgraph.workflows.catch_up import Service, catch_up
from epfgraph.workflows.experiment import settings_tree
from tests.servers.clock import jumping_clock
from tests.servers.energy_charts import EnergyChartsServer
from tests.servers.open_meteo import EPOCH, HOUR, STEP, OpenMeteoServer
from tests.support import quick

FIRST, LAST = "2025-10-25", "2025-10-27"  # the 26th has 25 hours
NAME = "temperature_forecast"


@pytest.fixture
def server(monkeypatch):
    monkeypatch.delenv("OPEN_METEO_API_KEY", raising=False)
    jumping_clock(monkeypatch)
    with OpenMeteoServer() as server:
        monkeypatch.setenv("OPEN_METEO_ENDPOINT_URL", server.url)
        yield server


@pytest.fixture
def get(server, tmp_path):
    prices = pd.DataFrame({"BE": 50.0}, intervals("2025-10-24", LAST, "1h"))
    save_dataset(Dataset({"price": prices}), tmp_path)

    def get(source="open-meteo-00", start=FIRST, end=LAST, variables=(NAME,)):
        return fetch(tmp_path, start, end, source=source, variables=variables)

    return get


def scope_of(dataset, information="strict"):
    tree = settings_tree("train", dataset, quick("gbm", {"information": information}), {})
    return Scope.of(dataset, TrainSettings.parse(tree))


def run_read(scope, dataset, minutes=720, lag=0):
    """When the run began that the forecast for LAST reads at noon of a day."""
    day = pd.Timestamp(LAST)
    value = scope.inputs(dataset, day, day).at(minutes).read(NAME, lag)[0, 0, 12]
    return f"{EPOCH + round(value * (STEP / HOUR)) * HOUR:%d %H}"


@pytest.mark.parametrize(("hour", "out", "days"), [("00", "09:30", 7), ("18", "04:00", 4)])
def test_a_run_is_one_call_a_site_and_is_kept_whole(get, server, tmp_path, hour, out, days):
    result = get(f"open-meteo-{hour}", variables=None)
    assert (result.requests, server.calls, result.unpublished) == (3, 3 * 5, [])
    dataset = load_dataset(tmp_path)
    assert list(dataset.tables) == ["price"] and len(dataset.issues) == 3
    rows = dataset.issues["radiation_forecast"]
    rows = rows[rows["issued_at"] == instant(f"2025-10-25 {out}")]
    assert (
        rows["time"].tolist() == list(intervals("2025-10-26", "2025-11-01", "1h"))[: 24 * days + 1]
    )
    assert (rows["value"] == (rows["time"] + HOUR).dt.hour).all()
    assert get(f"open-meteo-{hour}", variables=None).requests == 0


def test_a_forecast_reads_the_newest_run_that_is_out(get, tmp_path):
    get()
    scope = scope_of(dataset := load_dataset(tmp_path))
    assert [run_read(scope, dataset, at) for at in (569, 570)] == ["25 00", "26 00"]
    assert run_read(scope, dataset, lag=-6) == "26 00"
    assert scope.rule.stages == ("08:30", "09:30")
    get("open-meteo-18")
    early = scope_of(dataset := load_dataset(tmp_path), "early")
    assert run_read(early, dataset) == "25 18"


def test_a_fit_reads_only_the_kind_of_weather_that_it_learnt_from(get, tmp_path, caplog):
    get("open-meteo")
    get(start=LAST)
    older = scope_of(dataset := load_dataset(tmp_path))
    assert "they cover 33 % of its last year" in caplog.text
    assert run_read(older, dataset) == "25 06"
    get()
    dataset = load_dataset(tmp_path)
    assert [run_read(scope, dataset) for scope in (older, scope_of(dataset))] == ["25 06", "26 00"]


def test_the_history_is_filled_in_over_days_within_the_quota(
    get, server, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(open_meteo_runs, "_SHARE_OF_QUOTA", 10 / 10_000)
    with pytest.raises(FetchError, match=r"Go on tomorrow.*is stored"):
        get(variables=None)
    assert server.calls == 10 and "15 calls, or 2 days of the free quota" in caplog.text
    assert delivery_days(load_dataset(tmp_path).issues[NAME]["time"]).min().day == 26
    assert get(variables=None).unpublished == [] and server.calls == 15


def test_a_missing_run_is_passed_and_one_that_came_in_part_is_completed(get, server, tmp_path):
    server.missing_runs = {"2025-10-25T00:00"}
    server.nulls = set(intervals("2025-11-01", "2025-11-09", "1h"))
    assert [(gap.first.day, gap.last.day) for gap in get().unpublished] == [(26, 27)]
    server.nulls = set()
    assert [get().requests, get().requests] == [1, 0]
    assert load_dataset(tmp_path).issues[NAME].groupby("issued_at").size().tolist() == [169, 168]


@pytest.mark.parametrize(("at", "newest"), [("09:29", 26), ("09:30", 27)])
def test_the_morning_fetches_its_run_once_that_is_out(get, tmp_path, at, newest):
    get(end=FIRST)
    dataset, clock = load_dataset(tmp_path), Clock(instant(f"{LAST} {at}"), None)
    with EnergyChartsServer(dataset) as prices:
        service, day = Service("energy-charts", prices.url, 0, 0), pd.Timestamp("2025-10-28")
        assert catch_up(tmp_path, dataset, day, "strict", [], service, clock) is None
    assert load_dataset(tmp_path).issues[NAME]["issued_at"].max().day == newest
