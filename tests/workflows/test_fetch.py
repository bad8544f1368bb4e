"""Tests named `pitfall_N` cover faults that users of other tools have reported."""

import logging
import traceback
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from epfgraph.cli.main import main
from epfgraph.common.errors import DataError, FetchError, SettingsError
from epfgraph.data.dataset import Dataset
from epfgraph.data.metadata import Metadata
from epfgraph.ingest.fetching import planning, update
from epfgraph.ingest.fetching.client import SeriesRequest
from epfgraph.ingest.storage.folder import load_dataset, save_dataset
from epfgraph.market.calendar import day_start, intervals
from epfgraph.workflows.fetch import fetch
from tests.servers.clock import jumping_clock
from tests.servers.energy_charts import EnergyChartsServer
from tests.servers.entsoe import (
    BAN,
    DROP,
    GATEWAY,
    GONE,
    OUTAGE,
    EntsoeServer,
    acknowledgement,
    document,
    period,
    time_series,
)
from tests.servers.local import Answer


def table(columns, first="2024-09-25", last="2024-11-30", resolution="1h"):
    """Values that rise in steps of three equal ones, so that A03 has points to leave out."""
    times = intervals(first, last, resolution)
    return pd.DataFrame(
        {c: np.arange(len(times)) // 3 + i / 4 for i, c in enumerate(columns)}, times
    )


ZONES, EDGES = ["DE_LU", "FR"], ["DE_LU>FR", "FR>DE_LU"]
MARKET = Dataset(
    {
        "price": table(ZONES),
        "early_price": table(["DE_LU"], resolution="15min") + 0.5,
        "load_forecast": table(ZONES, resolution="15min"),
        "solar_forecast": table(ZONES),
        "wind_onshore_forecast": table(ZONES),
        "wind_offshore_forecast": table(["DE_LU"]),
        "generation_forecast": table(ZONES),
        "installed_capacity": pd.DataFrame(
            {"DE_LU": 200.0, "FR": 100.0}, [day_start("2024-01-01")]
        ),
        "scheduled_exchange": table(EDGES),
        "physical_flow": table(EDGES),
    }
)


@pytest.fixture
def server(monkeypatch):
    with EntsoeServer(MARKET) as server:
        monkeypatch.setenv("ENTSOE_API_KEY", server.token)
        monkeypatch.setenv("ENTSOE_ENDPOINT_URL", server.url)
        yield server


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "dataset"


@pytest.fixture
def get(server, folder):
    def get(start="2024-10-26", end="2024-10-28", zones=("FR",), variables=("price",), **options):
        server.requests.clear()
        return fetch(folder, start, end, zones, variables=variables, retry_wait=0, **options)

    return get


def assert_served(folder, variable="price", first="2024-10-26", last="2024-10-28", zones=("FR",)):
    served = MARKET.through(last).tables[variable].loc[day_start(first) :, list(zones)]
    pd.testing.assert_frame_equal(load_dataset(folder).tables[variable], served)


def ranges(server):
    return sorted((r.query["periodStart"], r.query["periodEnd"]) for r in server.requests)


def test_every_variable_and_border_arrives_and_a_second_call_asks_for_nothing(get, folder):
    result = get(zones=ZONES, variables=None)
    for variable in MARKET.tables.keys() - {"installed_capacity"}:
        assert_served(folder, variable, zones=MARKET.tables[variable].columns)
    dataset = load_dataset(folder)
    assert dataset.tables["installed_capacity"].to_numpy().tolist() == [[200, 100]]
    (span,) = dataset.metadata.series["load_forecast"]["FR"]
    assert (span.resolution, span.source) == ("15min", "ENTSO-E API")
    assert datetime.now(UTC) - span.retrieved < timedelta(minutes=5)
    assert (result.requests, result.unpublished) == (2 * 7 + 1 + 2 * 4, [])
    assert get(zones=None, variables=None).requests == 0


def test_a_year_without_installed_capacity_is_asked_for_once(get):
    year = {"start": "2023-01-01", "end": "2023-12-31", "variables": ["installed_capacity"]}
    assert [get(**year).requests for _ in range(2)] == [1, 0]


def test_only_missing_days_are_asked_for(get, server, folder):
    get("2024-10-27", "2024-10-27")
    get()
    assert ranges(server) == [("202410252200", "202410262200"), ("202410272300", "202410282300")]
    assert_served(folder)


def test_pitfall_2_refresh_replaces_what_the_source_has_corrected(get, server, folder):
    server.dataset = Dataset({"price": MARKET.prices * 0})
    get()
    server.dataset = MARKET
    assert get().requests == 0
    assert get(refresh=True).changes[0].replaced == 73
    assert_served(folder)


def test_pitfall_8_exaa_never_stands_in_for_a_missing_auction(get, server, folder):
    exaa = {
        "in_Domain.mRID": "10Y1001A1001A82H",
        "classificationSequence_AttributeInstanceComponent.position": 2,
    }
    server.outage = Answer(
        200, document("A44", time_series(exaa, period("2024-10-25 22:00", 60, [9] * 24)))
    )
    result = get(end="2024-10-26", zones=["DE_LU"])
    assert (
        server.requests[0].query["classificationSequence_AttributeInstanceComponent.position"]
        == "1"
    )
    assert result.unpublished == [
        SeriesRequest("price", "DE_LU", date(2024, 10, 26), date(2024, 10, 26))
    ]
    assert not (folder / "price.parquet").exists()


def test_a_table_of_the_users_own_that_is_called_early_price_is_left_alone(get, folder):
    tables = {"early_price": table(["DE_LU"], last="2024-10-26")}
    save_dataset(
        Dataset(tables, metadata=Metadata(availability={"early_price": "D-1 09:00"})), folder
    )
    assert get(zones=["DE_LU"], variables=["price", "early_price"]).requests == 1
    assert load_dataset(folder).tables["early_price"].equals(tables["early_price"])


def test_pitfall_10_zones_and_borders_are_asked_for_only_while_they_exist(get, server, folder):
    old, new = (
        table(["DE_AT_LU"], "2018-09-29", "2018-09-30"),
        table(["DE_LU", "AT"], "2018-10-01", "2018-10-02"),
    )
    server.dataset = Dataset({"price": pd.concat([old, new])})
    get("2018-09-29", "2018-10-02", ["DE_LU", "AT"], ["physical_flow"])
    assert {start for start, _ in ranges(server)} == {"201809302200"}
    result = get("2018-09-29", "2018-10-02", ["DE_LU", "AT"], split_de_at_lu=True)
    prices = load_dataset(folder).prices
    assert result.unpublished == []
    assert prices["AT"][:48].tolist() == prices["DE_LU"][:48].tolist() == old["DE_AT_LU"].tolist()
    assert get("2018-09-29", "2018-10-02", ["DE_LU", "AT"], split_de_at_lu=True).requests == 0


def test_pitfall_11_italian_zones_are_dated(get, server):
    get("2020-12-30", "2021-01-02", ["IT_CALA", "IT_ROSN"])
    assert ranges(server) == [("202012292300", "202012312300"), ("202012312300", "202101022300")]


def test_pitfall_12_a_country_is_refused_and_its_zones_are_named(get, server):
    with pytest.raises(SettingsError, match=r"IE is a country.*IE_SEM"):
        get(zones=["IE"])
    assert not server.requests


def test_pitfall_13_another_currency_needs_rates(get, server, folder):
    server.currency = "PLN"
    assert "PLN" in get().skipped[0].reason
    assert not folder.exists()
    get(rates=["PLN=4"])
    assert (
        load_dataset(folder).prices["FR"].iloc[0]
        == MARKET.prices["FR"][day_start("2024-10-26")] / 4
    )


def test_pitfall_14_a_border_without_capacities_stays_an_edge_and_is_not_zero(
    get, folder, monkeypatch
):
    result = get(zones=ZONES, variables=["price", "capacity"])
    dataset = load_dataset(folder)
    assert [edge.name for edge in dataset.edges] == [r.column for r in result.absent] == EDGES
    assert "capacity" not in dataset.tables
    assert get(zones=ZONES, variables=["capacity"]).requests == 0
    monkeypatch.setattr(planning, "_ABSENT_FOR", timedelta(0))  # a week later
    assert get(zones=ZONES, variables=["capacity"]).requests == 4


def test_offered_capacities_stand_in_where_none_are_forecast(get, server, folder):
    tables = {"capacity": table(EDGES[:1]), "offered_capacity": table(EDGES) + 100}
    server.dataset = Dataset(tables)
    assert get(zones=ZONES, variables=["capacity"]).requests == 3
    first = load_dataset(folder).tables["capacity"].iloc[0]
    assert first.to_dict() == {"DE_LU>FR": 248, "FR>DE_LU": 348.25}


def test_an_interrupted_fetch_of_all_zones_resumes_with_all(get, server, folder, monkeypatch):
    monkeypatch.setattr(update, "_SAVE_EVERY", 0)
    server.dataset = Dataset({"price": table(["AL", *ZONES])})
    server.faults.append(None)
    server.outage = OUTAGE
    with pytest.raises(FetchError):
        get(zones=None, retries=0)
    assert load_dataset(folder).zones == ("AL",)
    monkeypatch.setattr(update, "_SAVE_EVERY", 120)
    server.outage = None
    get(zones=None)
    dataset = load_dataset(folder)
    assert (dataset.zones, dataset.metadata.unfinished) == (("AL", "DE_LU", "FR"), {})


def test_british_prices_end_with_2020_and_fuels_have_no_source(get, server, folder, capsys):
    days = ["--start", "2020-12-31", "--end", "2021-01-02"]
    assert main(["fetch", "--into", str(folder), *days, "--zones", "GB"]) == 0
    prices = [r.query for r in server.requests if r.query["documentType"] == "A44"]
    assert [query["periodEnd"] for query in prices] == ["202012312300"]
    printed = " ".join(capsys.readouterr().out.split())
    assert "from 2021-01-01 to 2021-01-02; use another, or `import`: price: GB" in printed
    assert "use `epfgraph import`): gas_price, carbon_price" in printed


def test_pitfall_16_windows_have_28_utc_days_and_are_halved_on_a_refusal(get, server, folder):
    get("2024-10-01", "2024-11-30")
    assert [(pd.Timestamp(b) - pd.Timestamp(a)).days for a, b in ranges(server)] == [27, 28, 6]
    server.max_days = 10
    assert get("2024-10-01", "2024-10-20", refresh=True).requests == 3
    assert_served(folder, first="2024-10-01", last="2024-11-30")
    server.max_days = 0
    with pytest.raises(FetchError, match="maximum allowed period 'P1M'"):
        get(refresh=True)


@pytest.mark.parametrize(
    ("switches", "requests"),
    [
        ({"max_points": 100}, 3),
        ({"series_per_day": 12}, 2),
        ({"series_per_day": 12, "ignores_offset": True}, 3),
    ],
)
def test_pitfall_17_replies_that_are_cut_or_paged_are_completed(
    get, server, folder, switches, requests
):
    vars(server).update(switches)
    assert get("2024-10-01", "2024-10-10").requests == requests
    assert_served(folder, first="2024-10-01", last="2024-10-10")


def test_pitfall_18_replies_are_clipped_to_the_range(get, server, folder):
    server.extra_days, server.zipped = 1, True
    get()
    assert_served(folder)


@pytest.mark.parametrize("variable", ["price", "solar_forecast"])
def test_pitfall_19_what_is_not_yet_published_is_asked_for_again(get, server, folder, variable):
    server.publish_through("2024-10-27")
    late = SeriesRequest(variable, "FR", date(2024, 10, 28), date(2024, 10, 28))
    assert get(variables=[variable]).unpublished == [late]
    assert get(variables=[variable]).unpublished == [late]
    server.published.clear()
    assert get(variables=[variable]).unpublished == []
    assert ranges(server) == [("202410272300", "202410282300")]
    assert_served(folder, variable)


def test_pitfall_20_passing_faults_of_any_form_are_retried(get, server, folder):
    cut = Answer(200, document("A44")[:-10])
    server.faults.extend([OUTAGE, GONE, GATEWAY, cut, Answer(200, "<html>Maintenance</html>")])
    assert get().requests == 6
    assert_served(folder)


def test_pitfall_20_an_outage_keeps_what_has_arrived_and_the_next_call_resumes(get, server, folder):
    server.faults.append(None)
    server.outage = OUTAGE
    with pytest.raises(FetchError, match=r"failed 3 times: HTTP 503.*import.*is stored"):
        get("2024-10-01", "2024-10-31", retries=2)
    assert_served(folder, first="2024-10-01", last="2024-10-27")
    server.outage = None
    assert get("2024-10-01", "2024-10-31").requests == 1


def test_a_bad_token_or_request_is_not_retried(get, server, folder):
    server.refused["load_forecast", "FR"] = "The combination is not valid for this area"
    result = get(variables=["price", "load_forecast"])
    assert result.requests == 2
    assert "not valid for this area" in result.skipped[0].reason
    server.token = "another"
    with pytest.raises(FetchError, match=r"HTTP 401.*token"):
        get(zones=ZONES, variables=None)
    assert len(server.requests) == 1


@pytest.fixture
def waits(monkeypatch):
    return jumping_clock(monkeypatch)


def test_pitfall_21_bans_and_dropped_connections_both_back_off(server, folder, waits):
    server.faults.extend([BAN, DROP, DROP, replace(BAN, headers={"Retry-After": 600})])
    fetch(folder, "2024-10-26", "2024-10-28", ["FR"], variables=["price"])
    assert waits == [1, 2, 4, 600]
    assert_served(folder)


def test_pitfall_21_requests_are_throttled(get, server, waits):
    server.max_points = 24  # a request for each day
    assert get("2024-10-01", "2024-10-05", requests_per_minute=2).requests == 5
    assert waits == [61, 61]


def test_pitfall_22_the_token_is_in_no_url_log_error_or_file(get, server, folder, caplog):
    caplog.set_level(logging.DEBUG)
    server.refused["load_forecast", "FR"] = f"Input parameter does not exist: {server.token}"
    texts = [repr(get(variables=["price", "load_forecast"]))]
    server.faults.append(acknowledgement(f"Unexpected error occurred for {server.token}"))
    server.outage = Answer(500, f"<html>Failed: SECURITY_TOKEN={server.token}</html>")
    with pytest.raises(FetchError) as caught:
        get(refresh=True)
    texts += [caplog.text, *traceback.format_exception(caught.value)]
    texts += [request.url for request in server.requests]
    texts += [file.read_bytes().decode("latin-1") for file in folder.iterdir()]
    assert "SECURITY_TOKEN=***" in caplog.text
    assert not [text for text in texts if server.token in text]


def test_a_redirect_is_not_followed(get, server):
    server.outage = Answer(302, headers={"Location": f"{server.url}/elsewhere"})
    with pytest.raises(FetchError, match="has moved"):
        get()
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "31.01.2024"}, "not a day such as"),
        ({"start": "2025-01-01"}, "is after the end"),
        ({"variables": ["prices"]}, "Did you mean 'price'"),
        ({"variables": ["gas_price"]}, "No source has it.*import"),
        ({"variables": ["net_position_max"]}, "Use --source jao"),
        ({"days": 3}, "are for weather"),
        ({"source": "entso"}, "Did you mean 'entsoe'"),
        ({"base_url": "no url"}, "base URL"),
    ],
)
def test_bad_settings_are_named(get, options, message):
    with pytest.raises(SettingsError, match=message):
        get(**options)


def test_a_missing_token_is_named(get, monkeypatch):
    monkeypatch.delenv("ENTSOE_API_KEY")
    with pytest.raises(SettingsError, match="ENTSOE_API_KEY is not set"):
        get()


def test_a_simulated_dataset_takes_no_real_data(get, server, folder):
    save_dataset(Dataset({"price": table(["FR"])}, metadata=Metadata(simulated=True)), folder)
    with pytest.raises(DataError, match="simulated"):
        get()
    assert not server.requests


def test_the_command_prints_what_came_and_what_is_missing(server, folder, capsys):
    server.publish_through("2024-10-26")
    command = ["fetch", "--into", str(folder), "--start", "2024-10-26", "--end", "2024-10-27"]
    assert main([*command, "--zones", "FR,DE-LU", "--variables", "price"]) == 0
    printed = capsys.readouterr().out
    assert "price: DE_LU, FR; 2024-10-26 to 2024-10-26; 48 values read, 48 new" in printed
    assert "asked for again: price: FR 2024-10-27 to 2024-10-27" in printed
    server.outage = OUTAGE
    assert main([*command, "--retries", "0"]) == FetchError.exit_status


@pytest.fixture
def charts(monkeypatch):
    monkeypatch.delenv("ENTSOE_API_KEY", raising=False)
    with EnergyChartsServer(MARKET) as server:
        monkeypatch.setenv("ENERGY_CHARTS_ENDPOINT_URL", server.url)
        yield server


def test_energy_charts_needs_no_key_and_is_asked_for_day_ahead_forecasts(charts, folder):
    options = {"source": "energy-charts", "requests_per_minute": 100}
    result = fetch(folder, "2024-10-26", "2024-10-28", ZONES, **options)
    for variable in ("price", "load_forecast", "solar_forecast", "wind_onshore_forecast"):
        assert_served(folder, variable, zones=ZONES)
    assert [(r.variable, r.column) for r in result.absent] == [("wind_offshore_forecast", "FR")]
    assert fetch(folder, "2024-10-26", "2024-10-28", **options).requests == 0


def test_energy_charts_is_not_asked_for_prices_that_it_lacks(charts, folder):
    zones = ["AL", "BA", "FR", "GB", "IE_SEM", "MK", "XK"]
    options = {"source": "energy-charts", "variables": ["price"]}
    result = fetch(folder, "2024-10-26", "2024-10-28", zones, **options)
    assert [r.query["bzn"] for r in charts.requests] == ["FR", "IE(SEM)"]
    assert [r.column for r in result.not_offered] == ["AL", "BA", "GB", "MK", "XK"]
    assert [item.what for item in result.skipped] == ["price of IE_SEM"]
    assert_served(folder)


def test_energy_charts_faults(charts, folder, waits, caplog):
    options = {"source": "energy-charts", "variables": ["price"]}
    charts.licence = "for private and internal use only"
    charts.faults.append(Answer(429, headers={"Retry-After": 31}))
    fetch(folder, "2024-10-26", "2024-10-28", ["FR"], **options)
    assert waits == [31]
    assert "private and internal" in caplog.text
    charts.faults.append(Answer(200, '{"unix_seconds": null, "price": null}'))
    assert len(fetch(folder, "2024-10-29", "2024-10-29", **options).unpublished) == 1
    charts.requests.clear()
    with pytest.raises(FetchError, match="unknown bidding zone"):
        fetch(folder, "2024-10-26", "2024-10-28", ["NO_2"], source="energy-charts")
    assert [r.query["bzn"] for r in charts.requests] == ["NO2"]  # forecasts are for all of Norway
