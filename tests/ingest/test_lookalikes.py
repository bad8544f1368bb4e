"""Values that only look like a zone's series, and units that a file leaves unsaid."""

import logging
import re

import pytest

from epfgraph.common.errors import DataError, SettingsError

T = "2024-06-15 10:00Z"
AT_TEN = "2024-06-15 10:00"
WEATHER = (
    "time,temperature_2m,wind_speed_10m,wind_speed_100m,wind_direction_100m,shortwave_radiation\n"
    f"{T},21,18,36,270,500\n"
)
OUTAGES = (
    "published,zone,start,end,mw\n2024-05-02 09:10Z,FR,2024-06-01 00:00Z,2024-07-18 00:00Z,1300\n"
    "2024-06-10 15:40Z,FR,2024-06-10 12:00Z,2024-06-20 00:00Z,900\n"
)
OWN = {"variable": "own", "available": "D-1 07:00"}


@pytest.mark.parametrize(
    ("name", "content", "flags", "cause"),
    [
        ("a.csv", f"time,zone,load forecast\n{T},Italy,1\n", {"zone": "IT_NORD"}, "all Italy"),
        ("load_forecast_Italy.csv", f"time,value\n{T},1\n", {}, "all Italy"),
        ("price.csv", f"time,Denmark\n{T},1\n", {"zone": "DK_1"}, "all Denmark"),
        ("capacity.csv", f"time,DK\n{T},1\n", {"zone": "DE_LU>DK_1"}, "all borders of DE_LU>DK"),
        ("price.csv", f"time,PUN\n{T},1\n", {"zone": "IT_NORD", "variable": "price"}, "national"),
        ("IT_NORD.csv", f"time,Mercato,Prezzo\n{T},MI-A1,1\n", {}, "intraday"),
        ("FR.csv", WEATHER, {"variable": "wind_forecast"}, "not wind power"),
        ("FR.csv", f"time,wind_deg\n{T},1\n", {"variable": "wind_speed_forecast"}, "other weather"),
        ("spot_price_vat.csv", f"time,FI\n{T},5\n", {"variable": "price"}, "VAT"),
        ("FI.csv", f"time,PriceWithTax\n{T},5\n", {"variable": "price"}, "VAT"),
        ("NL.csv", f"time,total,tax\n{T},5,1\n", {"variable": "price", "column": "total"}, "VAT"),
        ("a.csv", OUTAGES, OWN, "periods with a start and an end"),
        ("a.csv", OUTAGES.replace("12:00Z", "00:00Z"), OWN, "time of publication"),
        (
            "a.csv",
            "Unavailability period,Area,Installed (MW)\n"
            "01.06.2024 00:00 - 14.06.2024 00:00 (CET/CEST),FR,900\n",
            {},
            "periods with a start and an end",
        ),
    ],
    ids=lambda value: str(value)[:20],
)
def test_no_flag_is_advised_that_would_store_a_wrong_value(read, name, content, flags, cause):
    with pytest.raises(DataError, match=cause) as refusal:
        read(content, name, **flags)
    assert not re.search("--[a-z]", str(refusal.value))


@pytest.mark.parametrize(
    ("name", "content", "flags", "expected"),
    [
        ("a.csv", f"time,area,price\n{T},BZN FR,5\n", {}, {("price", "FR"): 5}),
        ("current.csv", f"time,market,FR price\n{T},DayAhead,5\n", {}, {("price", "FR"): 5}),
        ("weekly_intraday.csv", f"Day-ahead prices\ntime,FR\n{T},5\n", {}, {("price", "FR"): 5}),
        (
            "prices_BE.csv",
            f"Load forecast France [GW]\ntime,value\n{T},5\n",
            {},
            {("load_forecast", "FR"): 5000},
        ),
        (
            "FI_vat.csv",
            f"time,price excl. VAT,price incl. VAT\n{T},4,5\n",
            {},
            {("price", "FI"): 4},
        ),
        ("prices.csv", f"time,PUN,Centro Nord,Austria\n{T},1,2,3\n", {}, {("price", "IT_CNOR"): 2}),
        (
            "a.csv",
            f"time,zone,load forecast\n{T},North,1\n{T},Italy,2\n",
            {"zone": "IT_SUD"},
            {("load_forecast", "IT_NORD"): 1},
        ),
        ("FR.csv", f"time,value\n{T},5\n", {"unit": "ct/kWh"}, {("price", "FR"): 50}),
        ("FR.csv", f"time,price EUR/MWh\n{T},5\n", {"unit": "ct/kWh"}, {("price", "FR"): 5}),
        (
            "FR.csv",
            f"time,price,load forecast\n{T},5,2\n",
            {"unit": "GW"},
            {("price", "FR"): 5, ("load_forecast", "FR"): 2000},
        ),
        (
            "NO1.csv",
            f"time,price\n{T},50\n",
            {"unit": "øre/kWh", "rates": ["NOK=10"]},
            {("price", "NO_1"): 50},
        ),
        (
            "a.csv",
            f"fromDate,tillDate,readingDate,FR price\n2024-06-14 22:00Z,2024-06-15 21:59Z,{T},5\n"
            "2024-06-14 22:00Z,2024-06-15 21:59Z,2024-06-15 11:00Z,6\n",
            {},
            {("price", "FR"): 5},
        ),
    ],
    ids=lambda value: str(value)[:20],
)
def test_the_table_comes_before_the_flags_and_they_before_the_name(
    read, name, content, flags, expected
):
    series = read(content, name, **flags)[0]
    assert {key: values[AT_TEN] for key, values in series.items()} == pytest.approx(expected)


def test_the_weather_is_known_by_its_names(read):
    series, skipped = read(WEATHER, zone="BG/Sofia", hindsight=True, unit="km/h")
    assert series == {
        ("temperature_forecast", "BG/Sofia"): {AT_TEN: 21},
        ("wind_speed_forecast", "BG/Sofia"): {AT_TEN: pytest.approx(10)},
        ("radiation_forecast", "BG/Sofia"): {"2024-06-15 09:00": 500},
    }
    assert "wind_direction_100m: weather that no table holds" in skipped
    assert "--unit km/h" in read(WEATHER, zone="BG/Sofia", hindsight=True)[1]
    with pytest.raises(DataError, match=r"may have been measured\. Give --hindsight"):
        read(WEATHER, zone="BG/Sofia")


def test_an_assumed_unit_is_stated(read, caplog):
    caplog.set_level(logging.INFO, "epfgraph")
    read(f"time,FR price (EUR/MWh),FR load forecast\n{T},5,6\n", unit="ct/kWh")
    assert "no unit for load_forecast, so MW is assumed" in caplog.text
    assert "--unit ct/kWh is not used" in caplog.text and "EUR/MWh is assumed" not in caplog.text
    with pytest.raises(SettingsError, match="--unit EUR/Wh"):
        read(f"time,FR price\n{T},5\n", unit="EUR/Wh")


def test_a_cheap_day_in_the_north_needs_no_unit(read):
    rows = "".join(f"2024-06-15 {hour}:00Z,0.{hour}\n" for hour in range(10, 20))
    assert read(f"time,NO4 price\n{rows}")[0]["price", "NO_4"][AT_TEN] == 0.1
    with pytest.raises(DataError, match="--unit EUR/kWh"):
        read(f"time,NL price\n{rows}")


def test_weeks_with_their_ends_are_a_series(read):
    text = "from,to,value\n2024-06-03,2024-06-09,1\n2024-06-10,2024-06-16,2\n"
    assert set(read(text, **OWN)[0]["own", "own"].values()) == {1, 2}


def test_a_daily_value_beside_an_hour_that_spring_skips(read):
    rows = "".join(f"2024-03-31 0{hour}:00,{hour},63\n" for hour in range(5))
    series = read(f"time,FR price,CO2 price (EUR)\n{rows}", time_zone="Europe/Paris")[0]
    assert series["carbon_price", "carbon"] == {"2024-03-30 23:00": 63}
    assert list(series["price", "FR"].values()) == [0, 1, 3, 4]


def test_rows_of_several_issues_are_told_how_to_say_so(read):
    rows = "".join(f"2024-06-14 0{hour}:00Z,{T},{hour}\n" for hour in (6, 9))
    with pytest.raises(DataError, match="rename it to issued_at"):
        read(f"published,time,FR wind forecast\n{rows}")
