"""The routes, on the site and the store of real jobs."""

import shutil
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient

from epfgraph.market.calendar import day_start
from epfgraph.server.app import make_app
from epfgraph.server.site import Site
from tests.desk import Desk, europe
from tests.pages import without_dashboard

NOW = datetime.fromisoformat("2024-10-25T14:20+02:00")
TARIFF = "tax_percent: 20\nfees: [{per_kwh: 0.1}]"


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """An hourly run, whose forecast spans the autumn's clock change."""
    folder = tmp_path_factory.mktemp("desk")
    (folder / "tariff.yaml").write_text(TARIFF)
    with without_dashboard():
        desk = Desk(folder, settings={"horizon": 3}, through="2024-10-25")
        for day in ("2024-10-25", "2024-10-26"):
            desk.job(day, days=3, tariff=folder / "tariff.yaml")
    (desk.site / "index.html").write_text("<p>Prices</p>")
    return desk


def client_of(folder, store=None, now=NOW, **options):
    return TestClient(
        make_app(Site(folder, store), timedelta(hours=26), now=lambda: now, **options)
    )


@pytest.fixture(scope="module")
def client(desk):
    return client_of(desk.site, desk.store)


@pytest.fixture
def copied(desk, tmp_path):
    return shutil.copytree(desk.site, tmp_path / "site")


def totals(client, **asked):
    rows = client.get("/prices", params={"region": "FR"} | asked).json()["prices"]
    times = pd.to_datetime([row["startsAt"] for row in rows], utc=True)
    return pd.Series([row["total"] for row in rows], times)


def test_the_files_are_served_as_the_latest_job_wrote_them(copied):
    client, file = client_of(copied), copied / "feed" / "FR.json"
    assert client.get("/").text == "<p>Prices</p>"
    for address in ("/feed/FR.json", "/api/v1/forecast/FR", "/api/v1/forecast/france"):
        assert client.get(address).content == file.read_bytes()
    assert len(client.get("/feed/").json()) == 8
    has = {"if-none-match": client.head("/feed/FR.json").headers["etag"]}
    assert client.get("/feed/FR.json", headers=has).status_code == 304
    file.write_text(file.read_text().replace("naive", "another"))
    assert client.get("/feed/FR.json", headers=has).json()["track"] == "another"


def test_nothing_outside_the_site_is_served(copied, desk, tmp_path):
    (secret := tmp_path / "secret.json").write_bytes((copied / "feed" / "BE.json").read_bytes())
    for name in ("feed/BE.json", "index.html"):
        (copied / name).unlink()
        (copied / name).symlink_to(secret)
    for name in ("other.json", "feed/.FR.json", "feed/notes.txt"):
        shutil.copy(secret, copied / name)
    (copied / "feed" / "loop.json").symlink_to("loop.json")
    names = ["BE.json", ".FR.json", "notes.txt", "loop.json", "..%2fother.json", "%00.json"]
    client = client_of(copied)
    for address in (
        *(f"/feed/{name}" for name in [*names, "%2e%2e/%2e%2e/secret.json", secret]),
        *("/", "/other.json", "/prices?region=BE", "/api/v1/forecast/..%2f..%2fsecret"),
    ):
        assert client.get(address).status_code == 404, address
    shutil.rmtree(copied / "feed")
    (copied / "feed").symlink_to(desk.site / "feed")
    assert client.get("/feed/FR.json").status_code == 404
    assert client.post("/feed/FR.json").status_code == 405


def test_the_cheapest_window_is_still_to_come_and_in_the_tariff(client):
    rows = pd.DataFrame(client.get("/feed/FR.json").json()["prices"]).set_index("start")
    means = rows["value"].rolling(3).mean().shift(-2)
    window = client.get("/api/v1/cheapest/FR?hours=3").json()
    assert window["start"] == means.iloc[15:].round(4).idxmin()
    assert window["value"] == pytest.approx(means.iloc[15:].min(), abs=0.005)
    night = {"hours": 4, "after": "2024-10-27T00:00", "before": "2024-10-27T03:00"}
    window = client.get("/api/v1/cheapest/FR", params=night).json()
    assert (window["start"][11:], window["end"][11:]) == ("00:00:00+02:00", "03:00:00+01:00")


def test_an_hourly_forecast_gives_evcc_wholesale_quarter_hours(client):
    reply = client.get("/prices?region=FR&unit=EUR_PER_KWH&timezone=UTC").json()
    starts = [datetime.strptime(row["startsAt"], "%Y-%m-%dT%H:%M:%SZ") for row in reply["prices"]]
    assert starts == list(pd.date_range("2024-10-25 12:15", "2024-10-28 22:45", freq="15min"))
    assert reply["prices"][0]["total"] == round(europe().prices["FR"]["2024-10-25 12:00"] / 1000, 4)
    assert reply["knownUntil"] == "2024-10-25T21:45:00Z"


def test_the_parameters_of_epex_predictor(client):
    wholesale = totals(client, unit="EUR_PER_MWH")
    for name in ("surcharge", "fixedPrice"):
        retail = totals(client, unit="EUR_PER_KWH", taxPercent=19, **{name: 15})
        np.testing.assert_allclose(retail, (wholesale / 1000 + 0.15) * 1.19, atol=6e-5)
    assert len(totals(client, hours=2)) == 9
    hours = totals(client, hours=2, hourly=True)
    assert hours.index.hour.tolist() == [12, 13, 14]
    assert hours.iloc[1] == pytest.approx(wholesale[hours.index[1]] / 10)
    helsinki = {"region": "FR", "startTs": "2024-10-26T06:00", "timezone": "Europe/Helsinki"}
    first = client.get("/prices", params=helsinki).json()["prices"][0]
    assert first["startsAt"] == "2024-10-26T06:00:00+03:00"
    for name in ("region", "country"):
        short = client.get("/prices_short", params={name: "FR", "unit": "EUR_PER_MWH"}).json()
        assert short == {"s": [t.timestamp() for t in wholesale.index], "t": wholesale.tolist()}


def test_the_store_gives_past_prices_and_what_was_forecast(client, desk):
    before, start = desk.store.read_bytes(), day_start("2024-10-24")
    past = totals(client, startTs=start.isoformat(), hours=47, hourly=True, unit="EUR_PER_MWH")
    np.testing.assert_allclose(past, europe().prices["FR"][start:][:48], atol=0.0051)
    forecast = totals(
        client, startTs="2024-10-25", hourly=True, evaluation=True, unit="EUR_PER_MWH"
    )
    np.testing.assert_allclose(forecast[:24], past[:24], atol=0.0051)  # the naive model's
    assert desk.store.read_bytes() == before


@pytest.mark.parametrize(
    ("address", "status", "why"),
    [
        ("/api/v1/forecast/NL", 404, "Choose from: BE, FR"),
        ("/api/v1/forecast/" + "x" * 500, 422, "at most 100"),
        ("/api/v1/cheapest/FR?hours=0", 422, "or equal to 0.25"),
        ("/api/v1/cheapest/FR?hours=nan", 422, "hours"),
        ("/api/v1/cheapest/FR?hours=1.1", 422, "multiple of 0.25"),
        ("/api/v1/cheapest/FR?hours=200", 404, "end at 2024-10-29"),
        ("/api/v1/cheapest/FR?before=0001-01-01T00:00", 404, "No 3 hours fit"),
        ("/prices", 404, "DE_LU"),
        ("/prices?region=FR&timezone=../UTC", 400, "Unknown timezone"),
        ("/prices?region=FR&surcharge=1e308", 422, "surcharge"),
        ("/prices?region=FR&unit=SEK", 422, "CT_PER_KWH"),
        ("/prices?region=FR&evaluation=true", 400, "--store"),
    ],
)
def test_an_odd_request_is_refused_with_its_cause(desk, address, status, why):
    reply = client_of(desk.site).get(address)
    assert (reply.status_code, why in reply.text) == (status, True), reply.text


def test_health_fails_when_a_forecast_is_old_or_missing(desk, tmp_path):
    fresh = client_of(desk.site).get("/healthz")
    assert (fresh.status_code, fresh.json()["age_seconds"]) == (200, 170 * 60)
    for client, why in (
        (client_of(desk.site, now=NOW + timedelta(days=1)), "26.8 hours old"),
        (client_of(desk.site, zones=lambda: ["FR", "NL"]), "NL has no forecast"),
        (client_of(tmp_path / "nothing"), "no forecast yet"),
    ):
        reply = client.get("/healthz")
        assert (reply.status_code, why in reply.text) == (503, True)


def test_the_docs_describe_each_route_and_load_nothing(client):
    page = client.get("/docs").text
    assert all(f"GET {path}<" in page for path in client.get("/openapi.json").json()["paths"])
    assert "taxPercent" in page
    assert "://" not in page


@pytest.mark.slow
def test_schemathesis_finds_no_server_error(client):
    import schemathesis
    from hypothesis import HealthCheck, given, settings
    from hypothesis import strategies as st

    schema = schemathesis.openapi.from_dict(client.get("/openapi.json").json())
    operations = [found.ok() for found in schema.get_all_operations()]
    modes = list(schemathesis.GenerationMode)
    cases = [
        one.as_strategy(generation_mode=mode)
        for one in operations
        if one.query or one.path_parameters
        for mode in modes
    ]
    answered = set()

    @settings(max_examples=200, suppress_health_check=list(HealthCheck))
    @given(st.one_of(cases), st.booleans())
    def ask(case, is_served):
        if is_served:  # or else nearly every case would end at its zone
            case.path_parameters = dict.fromkeys(case.path_parameters or (), "FR")
            case.query = dict(case.query or {}) | {"country": "FR"}
        reply = client.get(case.formatted_path, params=case.query)
        answered.add(reply.status_code)

    ask()
    assert {200, 404, 422} <= answered
    assert max(answered) < 500
