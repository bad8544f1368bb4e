from datetime import date

import networkx as nx
import pandas as pd
import pytest

from epfgraph.common.errors import DataError, SettingsError
from epfgraph.data.layout import Layout
from epfgraph.market.borders import Edge, edges_among, european_edges, zone_graph
from epfgraph.market.calendar import (
    day_range,
    delivery_days,
    intervals,
    is_holiday,
    skipped_periods,
)
from epfgraph.market.zones import all_zones, find_zone, resolve_zone

EIC_ALPHABET = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-"


@pytest.mark.parametrize("zone", all_zones().values(), ids=lambda zone: zone.code)
def test_eic_codes_have_the_right_check_character_and_spellings_are_unambiguous(zone):
    total = sum(EIC_ALPHABET.index(c) * (16 - i) for i, c in enumerate(zone.eic[:15]))
    assert zone.eic[15:] == EIC_ALPHABET[36 - (total - 1) % 37]
    assert {find_zone(s) for s in (zone.code, zone.name, zone.eic, *zone.spellings)} == {zone.code}


@pytest.mark.parametrize(
    ("spelling", "among", "message"),
    [
        ("DK", None, "country, not a bidding zone. Choose from: DK_1, DK_2"),
        ("DE_LX", None, "Did you mean 'DE_LU'"),
        ("ES", ["BE", "FR"], "no zone ES. It has: BE, FR"),
    ],
)
def test_a_wrong_zone_gets_a_remedy(spelling, among, message):
    with pytest.raises(SettingsError, match=message):
        resolve_zone(spelling, among)


def test_every_border_runs_both_ways_between_known_zones():
    ends = {(edge.sender, edge.receiver) for edge in european_edges()}
    assert ends == {(b, a) for a, b in ends}
    assert {a for a, _ in ends} == set(all_zones())


def european_graph(day):
    zones = [
        zone.code
        for zone in all_zones().values()
        if (zone.since or date.min) <= day <= (zone.until or date.max)
    ]
    edges = edges_among(european_edges(), zones)
    return zone_graph(zones, [edge for edge in edges if edge.is_open(day)])


@pytest.mark.parametrize("day", ["2016-06-01", "2019-06-01", "2026-01-01"])
def test_europe_is_connected_on_any_day(day):
    assert nx.is_strongly_connected(european_graph(date.fromisoformat(day)))


def test_zones_begin_and_end():
    before, after = european_graph(date(2018, 9, 30)), european_graph(date(2021, 1, 1))
    assert {"DE_AT_LU", "IT_ROSN"} <= set(before) - set(after)
    assert {"DE_LU", "IT_CALA"} <= set(after) - set(before)
    assert after.has_edge("DE_LU", "NO_2")
    assert not european_graph(date(2020, 1, 1)).has_edge("DE_LU", "NO_2")


def test_a_missing_direction_has_no_capacity():
    assert edges_among([Edge("FR", "BE", 500)], ["BE", "FR"])[0] == Edge("BE", "FR", 0)


def test_clock_change_days():
    assert [len(intervals(d, d, "15min")) for d in ("2025-03-30", "2025-10-26")] == [92, 100]
    skipped = skipped_periods(day_range("2025-03-29", "2025-10-27"), "15min")
    assert [index.tolist() for index in skipped.nonzero()] == [[1] * 4, [8, 9, 10, 11]]


def test_the_delivery_day_is_that_of_brussels_in_every_zone():
    helsinki = pd.DatetimeIndex(["2024-07-02 00:30", "2024-07-02 01:00"], tz="Europe/Helsinki")
    assert delivery_days(helsinki).strftime("%d").tolist() == ["01", "02"]


def test_holidays_are_national_and_every_zone_has_some():
    days = pd.to_datetime(["2025-07-14", "2025-10-03"])
    assert is_holiday(days, ["FR", "DE_LU", "own"]).tolist() == [[1, 0, 0], [0, 1, 0]]
    counts = is_holiday(day_range("2025-01-01", "2025-12-31"), list(all_zones())).sum(axis=0)
    assert counts.min() >= 3 and counts.max() <= 25


@pytest.mark.parametrize(
    ("zone", "days"),
    [
        ("CH", ["2025-04-18", "2025-04-21", "2025-06-09", "2025-12-26"]),
        ("GB", ["2025-04-21", "2025-08-25"]),
        ("SE_3", ["2025-06-20", "2025-12-24", "2025-12-31"]),
    ],
)
def test_days_off_that_no_national_law_sets_are_holidays(zone, days):
    assert is_holiday(pd.to_datetime(days), [zone]).all()


def test_the_aurora_line_adds_to_the_nominal_capacity_from_its_first_day():
    zones = ("FI", "SE_1")
    layout = Layout(zones, edges_among(european_edges(), zones), "1h", {}, {})
    nominal = Layout.from_json(layout.to_json()).nominal_on(day_range("2025-11-12", "2025-11-13"))
    assert nominal.tolist() == [[1100, 1500], [2000, 2300]]


def test_greenlink_adds_to_the_nominal_capacity_from_its_first_day():
    zones = ("GB", "IE_SEM")
    layout = Layout(zones, edges_among(european_edges(), zones), "1h", {}, {})
    nominal = layout.nominal_on(day_range("2025-01-28", "2025-01-29"))
    assert nominal.tolist() == [[1000, 900], [1500, 1400]]


def test_rows_of_one_border_follow_each_other_and_may_not_overlap():
    first, later = (
        Edge("A", "B", 100, None, date(2024, 1, 1)),
        Edge("A", "B", 300, date(2024, 1, 3)),
    )
    layout = Layout(("A", "B"), edges_among([later, first], "AB"), "1h", {}, {})
    assert layout.nominal_on(day_range("2024-01-01", "2024-01-03"))[:, 0].tolist() == [100, 0, 300]
    with pytest.raises(DataError, match="A>B is listed twice for the same days"):
        edges_among([first, Edge("A", "B", 300, date(2024, 1, 1))], "AB")
