import pytest

from epfgraph.common.errors import DataError
from tests.servers.entsoe import acknowledgement, document, period, time_series

FR, BE, DE = "10YFR-RTE------C", "10YBE----------2", "10Y1001A1001A82H"
SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
NOON = "2024-06-01 12:00"


def prices(*periods, zone=FR, **fields):
    return time_series({"in_Domain.mRID": zone, "out_Domain.mRID": zone, **fields}, *periods)


def clock(series):
    return {time[11:]: value for time, value in series.items()}


def test_pitfall_4_omitted_points_repeat_to_the_end_of_their_period_only(read):
    periods = period(NOON, 60, {1: 5, 3: 7}, count=4), period("2024-06-01 18:00", 60, [9])
    series, _ = read(document("A44", prices(*periods, curveType="A03")))
    assert clock(series["price", "FR"]) == {
        "12:00": 5,
        "13:00": 5,
        "14:00": 7,
        "15:00": 7,
        "18:00": 9,
    }
    series, _ = read(document("A44", prices(*periods, curveType="A01")))
    assert clock(series["price", "FR"]) == {"12:00": 5, "14:00": 7, "18:00": 9}


def test_pitfall_17_a_series_cut_at_1000_points_is_not_extended(read):
    cut = period(NOON, 15, list(range(1000)), count=2000)
    assert len(read(document("A44", prices(cut, curveType="A03")))[0]["price", "FR"]) == 1000


def test_pitfall_5_sparse_and_overlapping_series_are_expanded_and_counted_once(read):
    quarters = prices(period(NOON, 15, {1: 10, 4: 50}, count=4), curveType="A03")
    series, _ = read(document("A44", quarters, prices(period(NOON, 60, [20])), quarters))
    assert list(series["price", "FR"].values()) == [10, 10, 10, 50]


def test_pitfall_6_each_period_has_its_own_resolution(read):
    periods = period(NOON, 15, [1, 2, 3, 4]), period("2024-06-02 12:00", 60, [5, 6])
    series, _ = read(document("A44", prices(*periods)))
    assert list(series["price", "FR"])[3:] == [
        "2024-06-01 12:45",
        "2024-06-02 12:00",
        "2024-06-02 13:00",
    ]


@pytest.mark.parametrize(("coupled", "exaa"), [({SEQUENCE: 1}, {SEQUENCE: 2}), ({}, {})])
def test_pitfall_8_exaa_is_the_early_price_and_never_the_price(read, coupled, exaa):
    both = (
        prices(period(NOON, 60, [50]), zone=DE, **coupled),
        prices(period(NOON, 15, [1, 2, 3, 4]), zone=DE, **exaa),
    )
    series, _ = read(document("A44", *both))
    assert series["price", "DE_LU"] == {NOON: 50}
    assert list(series["early_price", "DE_LU"].values()) == [1, 2, 3, 4]


def test_pitfall_9_intraday_prices_are_left_out(read):
    kinds = [
        prices(period(NOON, 60, [value]), **{"contract_MarketAgreement.type": contract})
        for value, contract in ((50, "A01"), (99, "A07"))
    ]
    series, skipped = read(document("A44", *kinds))
    assert series == {("price", "FR"): {NOON: 50}}
    assert "intraday" in skipped


def test_the_out_domain_exports_and_thousands_commas_are_read(read):
    ends = {"in_Domain.mRID": BE, "out_Domain.mRID": FR}
    flow = time_series(ends, period(NOON, 60, ["1,200"], amount="quantity"))
    assert read(document("A11", flow))[0] == {("physical_flow", "FR>BE"): {NOON: 1200}}


def test_scheduled_consumption_is_not_generation(read):
    series = [
        time_series(
            {f"{side}BiddingZone_Domain.mRID": FR}, period(NOON, 60, [v], amount="quantity")
        )
        for side, v in (("in", 500), ("out", 7))
    ]
    assert read(document("A71", *series, process="A01"))[0] == {
        ("generation_forecast", "FR"): {NOON: 500}
    }


WHOLE = document("A44", prices(period(NOON, 60, [1, 2])))
LOAD = time_series({"outBiddingZone_Domain.mRID": FR}, period(NOON, 60, [1], amount="quantity"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (document("A65", LOAD, process="A16"), "measured"),
        (document("A65", LOAD, process="A31"), "week-"),
        (WHOLE.replace(FR, "10YDE-RWENET---I"), "control area"),
        (acknowledgement("No matching data found").body, "acknowledgement.*No matching data"),
        (WHOLE[:-40], "cut short"),
        (WHOLE.replace("<position>2", "<position>999999"), "outside the 2 positions"),
        (WHOLE.replace(">2</price", ">two</price"), "TimeSeries 1: 'two' is not a number"),
        (WHOLE.replace("<end>2024", "<end>9999"), "not a time"),
        (WHOLE.replace("<type>", "<a>" * 40 + "</a>" * 40 + "<type>"), "nested more than 32"),
        (WHOLE.replace("<type>", "<a>" * 10**5), "nested more than 32"),
        (WHOLE.replace("\n", '<!DOCTYPE a [<!ENTITY b "c">]>', 1).encode("utf-16"), "entities"),
    ],
    ids=lambda value: value[:20] if len(value) < 50 else "",
)
def test_refusals_say_why(read, content, message):
    with pytest.raises(DataError, match=f"file.xml.*{message}"):
        read(content, "file.xml")
