"""What needs a token at ENTSO-E, from others: EXAA through APG, and Energy-Charts' borders."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from epfgraph import Dataset, estimate_flows, fetch, import_files, load_dataset
from epfgraph.common.errors import DataError, FetchError
from epfgraph.data.declarations import with_declarations
from epfgraph.data.metadata import Metadata, Span
from epfgraph.ingest.fetching.client import SeriesRequest, client_named
from epfgraph.ingest.fetching.planning import last_out
from epfgraph.live.day import instant
from epfgraph.live.deadline import Clock
from epfgraph.market.calendar import intervals
from epfgraph.workflows.catch_up import Service, catch_up
from tests.servers.apg import ApgServer, reply
from tests.servers.clock import jumping_clock
from tests.servers.energy_charts import EnergyChartsServer
from tests.servers.local import DROP, Answer, Seen
from tests.support import inputs_of, market

FIRST, LAST = "2025-10-25", "2025-10-27"  # the 26th has 25 hours
ZONES = ["AT", "DE_LU", "DK_1", "DK_2", "NL", "NO_2"]
PAIRS = [("DE_LU", zone) for zone in ZONES if zone != "DE_LU"] + [("NL", "NO_2")]


def served(first=FIRST, last=LAST):
    times = intervals(first, last, "15min")
    count = pd.Series(np.arange(len(times), dtype=float), times)
    flows = {}
    for number, (one, other) in enumerate(PAIRS):
        net = 100 * number - count
        flows |= {f"{one}>{other}": net.clip(0), f"{other}>{one}": (-net).clip(0)}
    return Dataset(
        {
            "price": pd.DataFrame(dict.fromkeys(ZONES, count + 7)),
            "early_price": (count - 20).to_frame("AT"),
            "scheduled_exchange": pd.DataFrame(flows),
            "physical_flow": 2 * pd.DataFrame(flows),
        }
    )


@pytest.fixture
def waits(monkeypatch):
    return jumping_clock(monkeypatch)


@pytest.fixture
def apg(monkeypatch, waits):
    with ApgServer(served()) as server:
        monkeypatch.setenv("APG_ENDPOINT_URL", server.url)
        yield server


@pytest.fixture
def charts(monkeypatch, waits):
    with EnergyChartsServer(served()) as server:
        monkeypatch.setenv("ENERGY_CHARTS_ENDPOINT_URL", server.url)
        yield server


@pytest.mark.parametrize("days", [(FIRST, LAST), ("2025-03-29", "2025-03-31")])
def test_exaa_arrives_through_both_clock_changes(apg, tmp_path, days):
    apg.dataset = served(*days)
    assert fetch(tmp_path, *days, ZONES, source="apg").requests == 3
    (table,) = load_dataset(tmp_path).tables.values()
    pd.testing.assert_frame_equal(table, apg.dataset.tables["early_price"], check_freq=False)
    assert fetch(tmp_path, *days, ZONES, source="apg").requests == 0


def test_the_coupled_price_and_other_days_never_pass_for_exaa(apg, tmp_path):
    def get(**options):
        return fetch(tmp_path, "2025-10-28", "2025-10-28", ["AT"], source="apg", **options)

    row = {"DF": "10/28/2025", "TF": "00:00", "V": [{"V": 5.0}]}
    other_day = reply([row | {"DF": "10/27/2025"}], ["EXAAD1Price"])
    for apg.outage in (None, reply([]), other_day, Answer(204), Answer(400, "No such day")):
        assert get(refresh=True).changes == []
    apg.outage = reply([row], ["MCAuctionPrice"])
    with pytest.raises(FetchError, match=r"not a whole APG reply.*EXAAD1Price"):
        get(refresh=True, retries=0)


def test_apg_is_tried_again_after_limits_and_outages(apg, tmp_path, waits):
    limit = Answer(429, headers={"Retry-After": "20"})
    apg.faults.extend([limit, Answer(503), Answer(200, "<html>Wartung"), DROP])
    (change,) = fetch(tmp_path, FIRST, FIRST, ["AT"], source="apg").changes
    assert (change.added, waits) == (96, [20, 2, 4, 8])


@pytest.mark.parametrize(
    ("source", "now", "last"),
    [
        ("apg", "10-09 10:14", 9),  # a Thursday
        ("apg", "10-09 10:15", 10),
        ("entsoe", "10-09 11:00", 9),
        ("apg", "10-10 10:14", 10),
        ("apg", "10-10 10:15", 13),
        ("apg", "10-12 08:00", 13),
        ("apg", "12-23 11:00", 29),
    ],
)
def test_exaa_is_asked_for_as_soon_as_it_can_be_out(source, now, last):
    series = SeriesRequest("early_price", "AT", date.min, date.max)
    assert last_out(series, client_named(source), instant(f"2025-{now}")).day == last


@pytest.mark.parametrize(("source", "known"), [("APG", [0, 1, 1]), ("ENTSO-E API", [0, 0, 1])])
def test_exaa_counts_as_known_when_its_source_has_it(source, known):
    spans = {"early_price": {"AT": [Span(start=FIRST, end=LAST, source=source)]}}
    inputs = inputs_of(Dataset(served().tables, metadata=Metadata(series=spans)), "strict")
    at = (inputs.at(minutes).read("early_price", 0)[-1, 0] for minutes in (620, 660, 670))
    assert [np.isfinite(prices).all() for prices in at] == known


def test_borders_arrive_from_few_countries_and_a_sum_of_two_is_none(charts, tmp_path):
    borders = {"source": "energy-charts", "variables": ["scheduled_exchange", "physical_flow"]}
    result = fetch(tmp_path, FIRST, LAST, ZONES, **borders)
    assert {seen.query["country"] for seen in charts.requests} == {"de", "dk", "nl"}
    assert result.requests == 2 * 3
    for name, table in load_dataset(tmp_path).tables.items():
        expected = charts.dataset.tables[name].filter(regex="^(?!.*DK)")
        pd.testing.assert_frame_equal(table, expected, check_freq=False, check_like=True)
    assert {"DE_LU>DK_1", "DK_2>DE_LU", "DK_1>DK_2"} < {gap.column for gap in result.not_offered}
    assert fetch(tmp_path, FIRST, LAST, ZONES, **borders).requests == 0


@pytest.mark.parametrize("fault", [Answer(404), Answer(422), Answer(500), Answer(429), DROP])
def test_borders_that_fail_cost_only_themselves(charts, tmp_path, fault):
    answer = charts.answer
    charts.answer = lambda seen: fault if seen.path == "/cbet" else answer(seen)
    both = ["price", "scheduled_exchange"]
    result = fetch(tmp_path, FIRST, LAST, ["AT", "DE_LU"], source="energy-charts", variables=both)
    assert list(load_dataset(tmp_path).tables) == ["price"] and result.requests <= 2 + 3
    assert bool(result.skipped) == (fault.status != 404)


def test_a_fetch_of_borders_alone_fails_with_them(charts, tmp_path):
    charts.outage = Answer(503)
    with pytest.raises(FetchError, match=r"gave no physical_flow.*HTTP 503"):
        fetch(tmp_path, FIRST, LAST, ZONES[:2], source="energy-charts", variables=["physical_flow"])


def test_five_years_of_prices_are_one_request_and_a_closing_endpoint_is_named(
    charts, tmp_path, caplog
):
    charts.deprecated, prices = True, {"source": "energy-charts", "variables": ["price"]}
    assert fetch(tmp_path, "2020-12-01", LAST, ["AT", "IT_ROSN"], **prices).requests == 1
    assert "will close this endpoint" in caplog.text and "SMARD.de" in caplog.text


def test_a_saved_reply_on_borders_imports_with_two_flags(charts, tmp_path):
    seen = Seen("", "/cbpf", {"country": "at", "start": FIRST, "end": FIRST}, {})
    (file := tmp_path / "a.json").write_text(charts.answer(seen).body)
    with pytest.raises(DataError, match="--variable scheduled_exchange or physical_flow"):
        import_files(file, tmp_path / "data", zone="AT")
    import_files(file, tmp_path / "data", zone="AT", variable="physical_flow")
    table = load_dataset(tmp_path / "data").tables["physical_flow"]
    assert table.iloc[3].to_dict() == {"AT>DE_LU": 6, "DE_LU>AT": 0}


def test_the_morning_keeps_both_up_and_knows_only_finished_schedules(apg, charts, tmp_path):
    names = ["price", "scheduled_exchange"]
    fetch(tmp_path, FIRST, FIRST, ZONES[:2], source="energy-charts", variables=names)
    fetch(tmp_path, FIRST, FIRST, source="apg")
    apg.dataset = charts.dataset = served(last="2025-10-28")
    service, clock = Service("energy-charts", None, 0, 0), Clock(instant(f"{LAST} 11:30"), None)
    day = pd.Timestamp("2025-10-28")
    assert catch_up(tmp_path, load_dataset(tmp_path), day, "strict", [], service, clock) is None
    dataset = load_dataset(tmp_path)
    assert {name: table.index[-1].day for name, table in dataset.tables.items()} == {
        "early_price": 28,
        "price": 27,
        "scheduled_exchange": 26,
    }
    inputs = inputs_of(dataset, "strict")
    assert (
        with_declarations(inputs.rule, dataset, inputs.layout).first_lag("scheduled_exchange") == 2
    )


@pytest.mark.slow
def test_fos_has_flows_to_learn_from_without_a_key(charts, tmp_path):
    charts.dataset = market()
    fetch(tmp_path / "data", "2024-08-12", "2024-10-30", market().zones, source="energy-charts")
    test = {"start": "2024-10-20", "end": "2024-10-30"}
    common = {"test": test, "information": "strict"}
    errors = [
        estimate_flows(tmp_path / "data", flows=name, output_dir=tmp_path / name, **common).metrics
        for name in ("fos", "atc")
    ]
    assert errors[0]["overall"]["mae"] < 0.5 * errors[1]["overall"]["mae"]
