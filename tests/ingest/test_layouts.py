"""Small files with made-up values in each publisher's layout. Expected times are UTC."""

import io
import json

import pandas as pd
import pytest

from epfgraph.common.errors import DataError

TEN = "2024-06-15 10:00"
OLD_NOON = '"15.06.2024 12:00 - 15.06.2024 13:00"'
NEW_NOON = "15/06/2024 12:00:00 - 15/06/2024 13:00:00"
AREA = "DateTime(UTC)\tResolutionCode\tAreaDisplayName\tAreaTypeCode\tAreaMapCode"
BORDER = (
    "DateTime(UTC)\tResolutionCode\tOutAreaTypeCode\tOutAreaMapCode\tInAreaTypeCode\tInAreaMapCode"
)
FR_ROW, FR_ES_ROW = (
    f"{TEN}:00\tPT60M\tFrance\tBZN/CTA/CTY\tFR",
    f"{TEN}:00\tPT60M\tBZN\tFR\tBZN\tES",
)

# The file's name, its content, flags, and the value of each series at noon on 2024-06-15.
LAYOUTS = {
    "old website, prices": (
        "a.csv",
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]",'
        f'"Currency","BZN|NO2"\n{OLD_NOON},"5.5","EUR"\n',
        {},
        {"price NO_2": 5.5},
    ),
    "old website, a country that is one zone": (
        "a.csv",
        '"Time (CET)","Day-ahead Total Load Forecast [MW] - Netherlands (NL)",'
        f'"Actual Total Load [MW] - Netherlands (NL)"\n{OLD_NOON},"11000","12000"\n',
        {},
        {"load_forecast NL": 11000},
    ),
    "old website, wind and solar": (
        "a.csv",
        '"MTU (CET)","Generation - Solar  [MW] Day Ahead/ BZN|DE-LU",'
        '"Generation - Solar  [MW] Current / BZN|DE-LU",'
        f'"Generation - Wind Offshore  [MW] Day Ahead/ BZN|DE-LU"\n{OLD_NOON},"1","2","3"\n',
        {},
        {"solar_forecast DE_LU": 1, "wind_offshore_forecast DE_LU": 3},
    ),
    "old website, generation": (
        "a.csv",
        '"MTU (CET)","Scheduled Generation [MW] (D) - BZN|ES",'
        '"Scheduled Consumption [MW] (D) - BZN|ES"\n'
        f'{OLD_NOON},"9","2"\n',
        {},
        {"generation_forecast ES": 9},
    ),
    "old website, flows of countries": (
        "Cross-Border Physical Flow.csv",
        '"Time (CET)","France (FR) > Germany (DE) [MW]",'
        f'"Germany (DE) > France (FR) [MW]"\n{OLD_NOON},"7","0"\n',
        {"zone": "DE_LU"},
        {"physical_flow FR>DE_LU": 7, "physical_flow DE_LU>FR": 0},
    ),
    "new website, sequences": (
        "a.csv",
        "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Price (EUR/MWh)\n"
        f"{NEW_NOON},BZN|AT,Sequence Sequence 2,99,98\n{NEW_NOON},BZN|AT,Sequence 1,5,98\n",
        {},
        {"price AT": 5, "early_price AT": 99},
    ),
    "new website, the file's name decides": (
        "GUI_WIND_SOLAR_GENERATION_FORECAST_ONSHORE_2024.csv",
        f"MTU (CET/CEST),Area,Day-ahead (MW),Actual (MW)\n{NEW_NOON},BZN|NL,3,4\n",
        {},
        {"wind_onshore_forecast NL": 3},
    ),
    "new website, schedules": (
        "GUI_SCHEDULED_COMMERCIAL_EXCHANGES.csv",
        "MTU (CET/CEST),Out Area,In Area,Day Ahead (MW),"
        f"Total (MW)\n{NEW_NOON},BZN|NL,BZN|BE,3,4\n",
        {},
        {"scheduled_exchange NL>BE": 3},
    ),
    "file library, prices": (
        "a.csv",
        f"\ufeff{AREA}\tContractType\tSequence\tPrice[Currency/MWh]\tCurrency\tUpdateTime(UTC)\n"
        f"{FR_ROW}\tDay-ahead\t \t6\tEUR\t2024-06-14 12:00:00\n"
        f"{FR_ROW}\tDay-ahead\t \t5\tEUR\t2024-06-14 11:00:00\n"
        f"{FR_ROW}\tDay-ahead\t2\t98\tEUR\t2024-06-14 13:00:00\n"
        f"{FR_ROW}\tIntraday\t1\t99\tEUR\t2024-06-14 14:00:00\n",
        {},
        {"price FR": 6},
    ),
    "file library, the zone before the country": (
        "2024_06_DayAheadTotalLoadForecast_6.1.B_r3.csv",
        f"{AREA}\tTotalLoad[MW]\n{TEN}:00\tPT60M\tUK\tCTY\tGB\t9\n{TEN}:00\tPT60M\tGB\tBZN\tGB\t8\n"
        f"{TEN}:00\tPT60M\tGermany\tCTY\tDE\t7\n",
        {},
        {"load_forecast GB": 8},
    ),
    "file library, wind and solar": (
        "a.csv",
        f"{AREA}\tProductionType\tDayAheadGenerationForecast[MW]\tIntradayGenerationForecast[MW]\n"
        f"{FR_ROW}\tSolar\t1\t8\n{FR_ROW}\tWind Onshore\t2\t9\n",
        {},
        {"solar_forecast FR": 1, "wind_onshore_forecast FR": 2},
    ),
    "file library, generation": (
        "a.csv",
        f"{AREA}\tGenerationForecast[MW]\tScheduledConsumption[MW]\n{FR_ROW}\t50\t2\n",
        {},
        {"generation_forecast FR": 50},
    ),
    "file library, capacities": (
        "a.csv",
        f"{BORDER}\tContractType\tForecastTransferCapacity[MW]\n"
        f"{FR_ES_ROW}\tDay-ahead\t5\n{FR_ES_ROW}\tWeek-ahead\t6\n",
        {},
        {"capacity FR>ES": 5},
    ),
    "file library, schedules": (
        "a.csv",
        f"{BORDER}\tDayAheadCapacity[MW]\tTotalCapacity[MW]\n{FR_ES_ROW}\t5\t6\n",
        {},
        {"scheduled_exchange FR>ES": 5},
    ),
    "file library, flows": (
        "a.csv",
        f"{BORDER}\tFlow[MW]\n{FR_ES_ROW}\t5\n",
        {},
        {"physical_flow FR>ES": 5},
    ),
    "sftp, wind and solar": (
        "2024_06_DayAheadGenerationForecastForWindAndSolar_14.1.D.csv",
        "DateTime\tResolutionCode\tAreaTypeCode\tMapCode\t"
        "ProductionType\tAggregatedGenerationForecast\n"
        f"{TEN}:00.000\tPT60M\tBZN\tDK1\tWind Offshore\t4.00\n".encode("utf-16"),
        {},
        {"wind_offshore_forecast DK_1": 4},
    ),
    "smard, German prices": (
        "a.csv",
        "Datum von;Datum bis;Dänemark 1 [€/MWh] Originalauflösungen;∅ Anrainer DE/LU [€/MWh]\n"
        "15.06.2024 12:00;15.06.2024 13:00;1.200,50;3,00\n",
        {},
        {"price DK_1": 1200.5},
    ),
    "smard, English prices": (
        "a.csv",
        "Date;Time of day;Germany/Luxembourg[€/MWh];Poland[€/MWh]\nJun 15, 2024;12:00 PM;-1.5;-\n",
        {},
        {"price DE_LU": -1.5},
    ),
    "smard, MWh in a quarter-hour": (
        "a.csv",
        "Datum von;Datum bis;Gesamt [MWh];Photovoltaik und Wind [MWh];Photovoltaik [MWh]\n"
        "15.06.2024 12:00;15.06.2024 12:15;10.000;3.000;2.000\n",
        {"zone": "DE_LU"},
        {"generation_forecast DE_LU": 40000, "solar_forecast DE_LU": 8000},
    ),
    "energy-charts": (
        "a.csv",
        "Datum (MESZ),Last,Day Ahead Auktion (DE-LU),"
        "Intraday kontinuierlich (DE-LU)\n,Leistung (MW),"
        '"Preis (EUR/MWh, EUR/tCO2)","Preis (EUR/MWh, EUR/tCO2)"\n2024-06-15T12:00+02:00,1,2,3\n',
        {},
        {"price DE_LU": 2},
    ),
    "energy-charts, a saved reply": (
        "a.json",
        json.dumps({"unix_seconds": [1718445600, 1718449200], "price": [2, None]}),
        {"zone": "AT"},
        {"price AT": 2},
    ),
    "opsd": (
        "a.csv",
        "utc_timestamp,cet_cest_timestamp,AT_price_day_ahead,AT_load_actual_entsoe_transparency,"
        "AT_load_forecast_entsoe_transparency,AT_solar_capacity,GB_GBN_price_day_ahead,"
        "IT_NORD_FR_price_day_ahead,DE_tennet_load_forecast_entsoe_transparency\n"
        "2024-06-15T10:00:00Z,2024-06-15T12:00:00+0200,1,2,3,4,5,6,7\n",
        {},
        {"price AT": 1, "load_forecast AT": 3},
    ),
    "entsoe-py, a series": (
        "a.csv",
        ",0\n2024-06-15 12:00:00+02:00,5\n",
        {"variable": "physical_flow", "zone": "FR>BE"},
        {"physical_flow FR>BE": 5},
    ),
    "entsoe-py, wind and solar": (
        "a.csv",
        ",Solar,Wind Onshore\n2024-06-15 12:00:00+02:00,5,6\n",
        {"variable": "solar_forecast", "zone": "FR"},
        {"solar_forecast FR": 5, "wind_onshore_forecast FR": 6},
    ),
    "wide, with units": (
        "a.csv",
        "time (UTC),FR price (ct/kWh),IT_NORD-Forecasted Load [GW],"
        f"FR price forecast\n{TEN},5.5,20.5,1\n",
        {},
        {"price FR": 55, "load_forecast IT_NORD": 20500},
    ),
    "long": (
        "a.csv",
        f"time,zone,variable,value\n{TEN}Z,FR,price,1\n"
        f"{TEN}Z,BE,load_forecast,2\n{TEN}Z,BE,actual load,3\n",
        {},
        {"price FR": 1, "load_forecast BE": 2},
    ),
    "long, with markets": (
        "a.csv",
        f"time,zone,auction,price\n{TEN}Z,AT,day-ahead,1\n{TEN}Z,AT,EXAA,2\n",
        {},
        {"price AT": 1, "early_price AT": 2},
    ),
    "a table of one's own": (
        "a.csv",
        f"time,EXAA price,other\n{TEN}Z,1,2\n",
        {"variable": "exaa", "available": "D-1 10:30", "column": "exaa price", "zone": "AT"},
        {"exaa AT": 1},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_its_day_ahead_series_and_no_other(read, layout):
    name, content, flags, expected = LAYOUTS[layout]
    series, _ = read(content, name, **flags)
    assert series == {tuple(key.split()): {TEN: value} for key, value in expected.items()}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "a.csv",
            f"MTU (CET),Day-ahead Price [EUR/MWh]\n{OLD_NOON},5\n",
            "names no zone. Give one, as in --zone FR",
        ),
        (
            "a.csv",
            f"time,Germany price\n{TEN}Z,5\n",
            "DE is a country.*--zone DE_LU or --zone DE_AT",
        ),
        (
            "GUI_WIND_SOLAR_GENERATION_FORECAST.csv",
            f"MTU (UTC),Area,Day-ahead (MW)\n{NEW_NOON},BZN|NL,3\n",
            "--variable",
        ),
        ("a.csv", f"time,FR,BE\n{TEN}Z,5,6\n", "--variable"),
        ("a.csv", f"time,FR load\n{TEN}Z,5\n", "not measured.*--variable load_forecast"),
        ("intraday_prices.csv", f"time,FR\n{TEN}Z,5\n", "file's name.*intraday"),
        ("ActualTotalLoad.csv", f"{AREA}\tTotalLoad[MW]\n{FR_ROW}\t9\n", "measured"),
        (
            "TotalCommercialSchedules.csv",
            f"{BORDER}\tCapacity\n{FR_ES_ROW}\t5\n",
            "total schedules",
        ),
        ("ImbalancePrices.csv", f"{AREA}\tPositiveImbalancePrice\n{FR_ROW}\t9\n", "balancing"),
        ("forecast_FR.csv", f",Biomass,Solar\n{TEN}Z,5,6\n", "measured"),
        ("a.csv", f"time,FR price (zł/MWh)\n{TEN}Z,5\n", "prices in PLN"),
        ("a.csv", "time,PL price\n2018-06-15 10:00Z,200\n", "may be in PLN. Give --currency"),
        ("a.csv", "date,FR price\n2024-06-15,5\n2024-06-16,6\n", "one value a day"),
        ("a.csv", f"time,FR price,FR spot\n{TEN}Z,5,6\n", "line 2.*--column"),
        ("a.csv", f"time,FR price\n{TEN}Z,5\n{TEN}Z,6\n", "line 3.*line 2 has 5"),
        ("a.csv", "Date,Price,Open\n06/15/2024,5,6\n", "--variable gas_price"),
        ("UK Natural Gas Futures.csv", "Date,Price,Open\n06/15/2024,5,6\n", "not in EUR/MWh"),
        ("price_forecast.csv", f"time,FR\n{TEN}Z,5\n", "a forecast of the price"),
        ("a.csv", "", "is empty"),
        ("a.png", b"\x89PNG" + bytes(range(256)), "not a known kind"),
        ("a.1", "MARGINALPDBC;\n2024;06;15;1;5;6;\n*\n", "1 prices for 2024-06-15"),
    ],
    ids=lambda value: value if len(value) < 40 and "\n" not in str(value) else "",
)
def test_what_is_ambiguous_or_not_day_ahead_is_refused_with_the_reason(
    read, name, content, message
):
    with pytest.raises(DataError, match=f"{name}.*{message}"):
        read(content, name)


@pytest.mark.parametrize("label", ["Intraday price", "Actual load"])
def test_no_flag_turns_other_values_into_day_ahead_ones(read, label):
    variable = "price" if "price" in label else "load_forecast"
    with pytest.raises(DataError, match="Nothing can be imported"):
        read(f"time,{label}\n{TEN}Z,5\n", variable=variable, zone="AT", column=label)


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (
            '"Production Type","2024 [MW]"\n"Biomass","n/e"\n"Solar",'
            '"10"\n"Nuclear","20"\n"Total Grand capacity","30"\n',
            {"zone": "FR"},
        ),
        (
            "Year\tAreaTypeCode\tMapCode\tProductionType\tAggregatedInstalledCapacity[MW]\n"
            "2024\tBZN\tFR\tSolar\t10\n2024\tBZN\tFR\tNuclear\t20\n2024\tCTA\tFR\tSolar\t11\n",
            {},
        ),
        (
            ",Nuclear,Solar\n2024-01-01 00:00:00+01:00,20,10\n",
            {"zone": "FR", "variable": "installed_capacity"},
        ),
    ],
    ids=["website", "extract", "entsoe-py"],
)
def test_installed_capacity_is_the_sum_of_its_types(read, content, flags):
    assert read(content, **flags)[0] == {("installed_capacity", "FR"): {"2023-12-31 23:00": 30}}


def test_fuel_quotes_are_stamped_at_brussels_midnight(read):
    content = (
        '"Date","Price","Open","Vol."\n"07/24/2023","28.880",'
        '"28.150","0.04K"\n"01/02/2023","70.100","1.000",""\n'
    )
    expected = {"2023-01-01 23:00": 70.1, "2023-07-23 22:00": 28.88}
    assert read(content, "Dutch TTF Futures.csv")[0] == {("gas_price", "TTF"): expected}
    assert read(content, variable="carbon_price")[0] == {("carbon_price", "carbon"): expected}


@pytest.mark.parametrize(
    ("day", "periods", "last"), [("2024;10;27", 25, "22:00"), ("2026;03;29", 92, "21:45")]
)
def test_omie_counts_periods_from_midnight_and_names_portugal_first(read, day, periods, last):
    rows = "".join(f"{day};{n};{n}.5;{n}.25;\n" for n in range(1, periods + 1))
    series, _ = read(f"MARGINALPDBC;\n{rows}*\n", "marginalpdbc.1")
    time = f"{day.replace(';', '-')} {last}"
    assert (series["price", "PT"][time], series["price", "ES"][time]) == (
        periods + 0.5,
        periods + 0.25,
    )


def test_omie_reports_in_cents_become_euros(read):
    content = (
        "OMEL - Mercado de electricidad;Fecha Emisión :01/02/2009 - 10:55;;02/02/2009;"
        "Precio del mercado diario (cent/kWh);\n\n"
        f"Precio marginal español (Cent/kWh);{' 3,997;' * 24}\n"
    )
    prices = read(content.encode("latin-1"), "a.txt")[0]["price", "ES"]
    assert (len(prices), prices["2009-02-01 23:00"]) == (24, 39.97)


def test_epftoolbox_days_of_24_hours_become_real_ones(read):
    rows = "".join(
        f"2016-{day} {h:02}:00:00,{h},50000,40000\n"
        for day in ("03-27", "10-30")
        for h in range(24)
    )
    series, _ = read(f"Date, Prices, Generation forecast, System load forecast\n{rows}", "FR.csv")
    assert list(series["price", "FR"].values()) == [0, 1, *range(3, 24), 0, 1, 2, 2, *range(3, 24)]
    assert set(series["load_forecast", "FR"].values()) == {40000}


def test_parquet_and_excel(read):
    times = pd.date_range("2024-06-15 12:00", periods=2, freq="h", tz="Europe/Paris")
    table = pd.DataFrame({"FR": [1.234, 2.345]}, times)
    expected = {("price", "FR"): {TEN: 1.234, "2024-06-15 11:00": 2.345}}
    assert read(table.to_parquet(), "price.parquet")[0] == expected
    table.tz_localize(None).to_excel(book := io.BytesIO(), startrow=2)
    assert read(book.getvalue(), "prices.xlsx", time_zone="Europe/Paris")[0] == expected
    for content in (table.to_parquet(), book.getvalue()):
        with pytest.raises(DataError, match="price is cut short"):
            read(content[:-30], "price")
