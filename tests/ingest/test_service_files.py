"""Files that were saved from Open-Meteo and JAO."""

import json

import pytest

from epfgraph import import_files, load_dataset
from epfgraph.common.errors import DataError
from epfgraph.data.mistaken import mistaken_spans
from tests.servers.jao import reply

PLACES = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation"
HERE = "DE_LU/51.00N_10.00E"


def weather(offset=0, times=("2024-06-01T12:00", "2024-06-01T13:00"), **fields):
    """Each field is its unit and then its values."""
    return {
        "latitude": 51,
        "longitude": 10,
        "utc_offset_seconds": offset,
        "hourly_units": {name: unit for name, (unit, *_) in fields.items()},
        "hourly": {"time": times, **{name: values for name, (_, *values) in fields.items()}},
    }


def test_units_offsets_and_the_hour_before_are_converted(read):
    content = weather(
        7200,
        wind_speed_10m=("km/h", 18, 18),
        wind_speed_120m=("km/h", 36, None),
        shortwave_radiation=("W/m²", 500, 600),
        temperature_2m=("°F", 50, 59),
        rain=("mm", 0, 0),
    )
    series, skipped = read(json.dumps(content), "a.json", zone="DE_LU")
    assert series == {
        ("wind_speed_forecast", f"{HERE}_120m"): {"2024-06-01 10:00": 10},
        ("radiation_forecast", HERE): {"2024-06-01 09:00": 500, "2024-06-01 10:00": 600},
        ("temperature_forecast", HERE): {"2024-06-01 10:00": 10, "2024-06-01 11:00": 15},
    }
    assert "wind_speed_10m" in skipped and "rain" in skipped


def test_open_meteo_takes_the_units_of_any_other_file(read):
    content = weather(
        wind_speed_100m=("mp/h", 10, None),
        shortwave_radiation=("MJ/m²", 1.8, None),
        temperature_2m=("K", 285.15, None),
    )
    series, _ = read(json.dumps(content), "a.json", zone="DE_LU")
    assert {
        name: next(iter(found.values())) for (name, _), found in series.items()
    } == pytest.approx(
        {"wind_speed_forecast": 4.4704, "radiation_forecast": 500, "temperature_forecast": 12}
    )


def test_only_runs_of_two_days_before_pass_as_forecasts(tmp_path):
    content = weather(
        temperature_2m=("°C", 0, 0),
        temperature_2m_previous_day2=("°C", 2, 2),
        temperature_2m_previous_day4=("°C", 4, 4),
        wind_speed_100m_previous_day1=("m/s", 1, 1),
        shortwave_radiation=("W/m²", 9, 9),
    )
    (tmp_path / "a.json").write_text(json.dumps(content, sort_keys=True, indent=40))
    import_files(tmp_path / "a.json", tmp_path / "data", zone="DE_LU/Eisenach")
    dataset = load_dataset(tmp_path / "data")
    assert {name: table["DE_LU/Eisenach"].iloc[0] for name, table in dataset.tables.items()} == {
        "temperature_forecast": 2,
        "temperature_forecast_3d": 4,
        "wind_speed_forecast": 1,
        "radiation_forecast": 9,
    }
    assert sorted(dataset.metadata.hindsight) == ["radiation_forecast", "wind_speed_forecast"]


@pytest.mark.parametrize("spreadsheet", [False, True])
def test_a_csv_file_of_two_places_keeps_one_offset_across_the_clock_change(read, spreadsheet):
    text = (
        f"location_id,{PLACES}\n0,51.0,10.0,300.0,7200,Europe/Berlin,GMT+2\n"
        "1,53.5,-0.25,3.0,0,GMT,GMT\n\nlocation_id,time,temperature_2m (°C)\n"
        "0,2024-10-27T02:00,1.5\n0,2024-10-27T03:00,2.5\n1,2024-10-27T02:00,NaN\n"
        "1,2024-10-27T03:00,4.5\n\nlocation_id,time,temperature_2m_max (°C),sunrise (iso8601)\n"
        "0,2024-10-27,9.5,2024-10-27T07:00\n0,2024-10-28,9.5,2024-10-28T07:00\n"
    )
    if spreadsheet:
        text = (
            text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").upper().encode("cp1252")
        )
    assert read(text, zone="DE_LU")[0] == {
        ("temperature_forecast", HERE): {"2024-10-27 00:00": 1.5, "2024-10-27 01:00": 2.5},
        ("temperature_forecast", "DE_LU/53.50N_0.25W"): {"2024-10-27 03:00": 4.5},
    }


def test_any_field_can_become_a_table_of_the_users_own(read):
    text = f"{PLACES}\n51,10,3,7200,Europe/Berlin,GMT+2\n\ntime,rain (mm),cloud_cover (%)\n"
    text += "1717243200,0.5,20\n1717246800,0.5,30\n"
    series, _ = read(text, zone="DE_LU", variable="cloud", available="D-1 06:00")
    assert series == {("cloud", "DE_LU"): {"2024-06-01 12:00": 20, "2024-06-01 13:00": 30}}


@pytest.mark.parametrize(
    ("content", "zone", "message"),
    [
        (json.dumps(weather(temperature_2m=("°C", 1, 2))), None, "Give --zone"),
        (json.dumps(weather(temperature_2m=("°C", 1, 2)))[:-9], "FR", "not a whole Open-Meteo"),
        (json.dumps(weather(temperature_2m=("°C", 1))), "FR", "not a whole Open-Meteo"),
        (json.dumps(weather(temperature_2m=("°R", 1, 2))), "FR", "'°R', which is not a known unit"),
        (json.dumps(weather(temperature_2m=("kn", 1, 2))), "FR", "not a known unit of temperature"),
    ],
    ids=["zone", "cut", "short", "unit", "kind"],
)
def test_doubtful_weather_is_refused(read, content, zone, message):
    with pytest.raises(DataError, match=message):
        read(content, "a.json", zone=zone)


def rows(**fields):
    return reply([{"id": 1, "dateTimeUtc": "2025-06-01T12:00:00Z", **fields}]).body


def test_jao_gives_real_borders_and_net_position_limits(read):
    noon = "2025-06-01 12:00"
    series, skipped = read(rows(border_AT_BE=1, border_AT_DE=2, border_ALBE_ALDE=3), "a.json")
    assert series == {("capacity", "AT>DE_LU"): {noon: 2}}
    assert "border_AT_BE" in skipped
    assert read(rows(minDE=-5, max_NO1=7, maxALBE=1, minFR=None), "a.json")[0] == {
        ("net_position_min", "DE_LU"): {noon: -5},
        ("net_position_max", "NO_1"): {noon: 7},
    }


def test_other_pages_of_jao_do_not_pass_as_capacities(read):
    content = rows(border_NO1_SE3=4)
    refused = {
        "shadowAuctionATC": "fallback",
        "maxExchanges": "Download the page maxBorderFlow",
        "a": "is maxBorderFlow, give --variable capacity",
    }
    for name, message in refused.items():
        with pytest.raises(DataError, match=message):
            read(content, f"{name}.json")
    for name, flags in (("maxBorderFlow", {}), ("a", {"variable": "capacity"})):
        assert list(read(content, f"{name}.json", **flags)[0]) == [("capacity", "NO_1>SE_3")]


def test_real_replies(real_data, tmp_path):
    result = import_files(real_data / "samples" / "jao", tmp_path / "jao")
    assert len(result.files) == 3  # neither the fallback auction nor the Nordic maximum exchanges
    capacity = load_dataset(tmp_path / "jao").tables["capacity"]
    assert {"AT>DE_LU", "NO_4>SE_1", "ES>FR"} < set(capacity) and "AT>BE" not in capacity
    assert capacity["SE_3>SE_4"].mean() == pytest.approx(5820, abs=1)
    assert not mistaken_spans(load_dataset(tmp_path / "jao"))
    result = import_files(real_data / "samples" / "open-meteo", tmp_path / "weather", zone="NL")
    assert len(result.files) == 5
    assert "temperature_forecast" in load_dataset(tmp_path / "weather").metadata.hindsight


def test_schedules_in_the_layout_of_capacities_go_where_the_flag_says(tmp_path):
    rows = [
        {"id": n, "dateTimeUtc": f"2025-01-01T0{n}:00:00Z", "border_BE_FR": 7 + n} for n in (0, 1)
    ]
    (tmp_path / "download.json").write_text(json.dumps({"data": rows, "rejected": False}))
    import_files(tmp_path / "download.json", tmp_path / "data", variable="scheduled_exchange")
    tables = load_dataset(tmp_path / "data").tables
    assert {name: t["BE>FR"].tolist() for name, t in tables.items()} == {
        "scheduled_exchange": [7, 8]
    }
