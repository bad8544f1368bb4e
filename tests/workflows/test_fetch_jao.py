from datetime import date

import pandas as pd
import pytest

from epfgraph import Dataset, fetch, inspect_dataset, load_dataset, save_dataset
from epfgraph.backtest.gaps import input_notices
from epfgraph.common.errors import FetchError
from epfgraph.data.metadata import Metadata, Span
from epfgraph.ingest.fetching.client import SeriesRequest
from epfgraph.market.calendar import intervals
from tests.servers.clock import jumping_clock
from tests.servers.jao import JaoServer, megawatts, reply
from tests.servers.local import Answer
from tests.support import inputs_of

FIRST, LAST = "2025-10-25", "2025-10-28"  # the 26th has 25 hours


@pytest.fixture
def server():
    with JaoServer() as server:
        yield server


@pytest.fixture
def get(server, tmp_path):
    def get(zones=("BE", "FR"), start=FIRST, end=LAST, **options):
        return fetch(tmp_path, start, end, zones, source="jao", base_url=server.url, **options)

    return get


def test_real_borders_and_net_positions_of_both_regions_arrive(get, server, tmp_path):
    result = get(["AT", "BE", "DE_LU", "SE_3", "SE_4", "CH"])
    tables = load_dataset(tmp_path).tables
    pairs = [("AT", "DE_LU"), ("BE", "DE_LU"), ("DE_LU", "SE_4"), ("SE_3", "SE_4")]
    assert set(tables["capacity"]) == {f"{a}>{b}" for p in pairs for a, b in (p, p[::-1])}
    for variable, column, field, step in (
        ("capacity", "AT>DE_LU", "border_AT_DE", "1h"),
        ("capacity", "SE_4>DE_LU", "border_SE4_DE", "15min"),
        ("net_position_min", "DE_LU", "minDE", "1h"),
        ("net_position_max", "SE_3", "max_SE3", "15min"),
        ("capacity", "SE_3>SE_4", "border_SE3_SE4", "15min"),
    ):
        expected = {time: megawatts(field, time) for time in intervals(FIRST, LAST, step)}
        assert tables[variable][column].dropna().to_dict() == expected
    assert result.requests == 4 * 3  # two days with 49 hours are two calls
    assert {r.column for r in result.not_offered} == {
        "CH",
        "AT>CH",
        "CH>AT",
        "CH>DE_LU",
        "DE_LU>CH",
    }
    assert get(["AT", "BE", "DE_LU", "SE_3", "SE_4"]).requests == 0


def test_nulls_and_unpublished_days_are_no_zeros_and_are_asked_for_again(get, server, tmp_path):
    noon = pd.Timestamp("2025-10-26 12:00Z")
    server.nulls, server.last_day = {("border_BE_FR", noon)}, "2025-10-27"
    gaps = get(variables=["capacity"]).unpublished
    assert [(gap.column, gap.first.day) for gap in gaps] == [
        ("BE>FR", 26),
        ("BE>FR", 28),
        ("FR>BE", 28),
    ]
    assert pd.isna(load_dataset(tmp_path).tables["capacity"].loc[noon, "BE>FR"])
    server.nulls, server.last_day = set(), LAST
    assert get(variables=["capacity"]).unpublished == []


def test_nordic_exchanges_of_earlier_releases_are_named_and_mended(get, server, tmp_path, caplog):
    quarters, edges = intervals(FIRST, LAST, "15min"), ["SE_3>SE_4", "SE_4>SE_3", "SE_4>DE_LU"]
    right = pd.Series({time: megawatts("border_SE3_SE4", time) for time in quarters})
    tables = {
        "price": pd.DataFrame(50.0, quarters, ["DE_LU", "SE_3", "SE_4"]),
        "capacity": pd.DataFrame(3178.0, quarters, edges).assign(**{"SE_3>SE_4": right}),
    }
    spans = {
        edge: [Span(start=FIRST, end=LAST, resolution="15min", source="JAO")] for edge in edges
    }
    save_dataset(Dataset(tables, metadata=Metadata(series={"capacity": spans})), tmp_path)

    def named():
        found = inspect_dataset(tmp_path).findings
        return [(f.column, f.first.day, f.last.day) for f in found if f.kind == "wrong series"]

    assert named() == [("SE_3>SE_4", 25, 28), ("SE_4>SE_3", 25, 28)]
    dataset = load_dataset(tmp_path)
    assert f"jao --start {FIRST} --end {LAST}" in input_notices(inputs_of(dataset), dataset)[0]

    noon = pd.Timestamp("2025-10-26 12:00Z")
    server.nulls = {("border_SE4_SE3", noon)}
    get(None, "2025-10-26", "2025-10-26", variables=["capacity"])
    back = load_dataset(tmp_path).tables["capacity"]["SE_4>SE_3"]
    assert pd.isna(back[noon]) and (back == 3178).sum() == 3 * 96
    assert named() == [("SE_3>SE_4", 25, 28), ("SE_4>SE_3", 25, 28)]
    assert "not what a Nordic border can carry" in caplog.text

    server.nulls = set()
    get(None, variables=["capacity"])
    table = load_dataset(tmp_path).tables["capacity"]
    assert table["SE_4>SE_3"].tolist() == [megawatts("border_SE4_SE3", t) for t in quarters]
    assert table["SE_3>SE_4"].tolist() == right.tolist() and (table["SE_4>DE_LU"] == 3178).all()
    assert named() == [] and get(None, variables=["capacity"]).requests == 0


def test_days_before_a_region_began_are_not_asked_for(get):
    result = get(["FR"], "2022-06-07", "2022-06-09", variables=["net_position_max"])
    assert result.requests == 1
    assert result.not_offered == [
        SeriesRequest("net_position_max", "FR", date(2022, 6, 7), date(2022, 6, 8))
    ]


def test_limits_outages_and_rejections(get, server, monkeypatch):
    waits, one = jumping_clock(monkeypatch), {"end": FIRST, "variables": ["capacity"]}
    server.faults.extend([Answer(429), Answer(200, "<html>Maintenance"), reply([], ["Locked"])])
    assert "Locked" in get(**one).skipped[0].reason
    assert waits == [60, 2]
    server.outage = Answer(503)
    with pytest.raises(FetchError, match="HTTP 503"):
        get(**one, refresh=True, retries=0)
