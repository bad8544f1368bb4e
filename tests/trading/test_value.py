import numpy as np
import pandas as pd
import pytest

from epfgraph import Battery, battery_value, paper_trade, read_quotes
from epfgraph.common.errors import DataError
from epfgraph.market.calendar import intervals, wall_clock

LOSSLESS = Battery(power_mw=1, energy_mwh=1, efficiency=1)


def day(date, forecast, actual, zone="FR", resolution="1h"):
    """Prices are one number, or 50 but for the given wall-clock hours."""
    times = intervals(date, date, resolution)

    def curve(prices):
        hours = wall_clock(times).hour
        return [prices.get(h, 50.0) for h in hours] if isinstance(prices, dict) else float(prices)

    columns = {"time": times, "zone": zone, "forecast": curve(forecast), "actual": curve(actual)}
    return pd.DataFrame(columns)


@pytest.mark.parametrize("resolution", ["1h", "15min"])
@pytest.mark.parametrize("date", ["2024-03-31", "2024-07-01", "2024-10-27"])
def test_the_battery_follows_the_forecast_and_is_paid_the_real_prices(date, resolution):
    table = day(date, {4: 0, 18: 99}, {4: 30, 5: 10, 18: 70, 19: 110}, resolution=resolution)
    assert battery_value(table, LOSSLESS).loc["FR"].tolist() == pytest.approx([1, 40, 100, 40])


def test_a_wrong_forecast_loses_and_flat_prices_give_no_share():
    wrong, flat = day("2024-07-01", {4: 0, 18: 99}, {4: 60, 18: 30}), day("2024-07-01", 1, 7, "NL")
    value = battery_value(pd.concat([flat, wrong]), LOSSLESS)
    assert value["profit"].to_dict() == pytest.approx({"FR": -30, "NL": 0, "all": -30})
    assert value["share"].tolist() == pytest.approx([-150, np.nan, -150], nan_ok=True)


def test_the_value_is_net_of_wear_and_starts_from_the_state_of_charge():
    table = day("2024-07-01", {4: 99, 18: 0}, {4: 90, 18: 20})
    full = Battery(1, 1, 1, start_mwh=1, end_mwh=1, wear_eur_per_mwh=15)
    assert battery_value(table, full).loc["FR"].tolist() == pytest.approx([1, 55, 55, 100])


def test_only_whole_days_count():
    days = [day(f"2024-07-0{n}", {4: 0}, {4: 0}, resolution="15min") for n in (1, 2, 3, 4)]
    days[0].loc[7, "actual"] = np.nan
    days[1] = days[1][:48]  # as many rows as a day of half-hours
    days[2] = days[2][:24]
    table = pd.concat(days).sample(frac=1, random_state=0)
    assert battery_value(table, LOSSLESS).loc["all"].tolist() == pytest.approx([1, 50, 50, 100])
    for measure in (battery_value, paper_trade):
        assert measure(table.assign(actual=np.nan))["days"].to_dict() == {"all": 0}


def test_refuses_two_models_in_one_table():
    with pytest.raises(DataError, match="twice"):
        battery_value(pd.concat([day("2024-07-01", 1, 1)] * 2))


@pytest.fixture
def week():
    prices = {1: (0, 50), 2: (60, 58), 3: (40, 61), 4: (61, 51), 6: (70, 70)}
    return pd.concat([day(f"2024-07-0{n}", *pair) for n, pair in prices.items()])


def test_the_trade_is_against_yesterdays_mean_and_says_so(week):
    # Buys at 50 for +8, sells at 58 for -3, sells at an equal 61 for +10; two days lack a quote.
    result = paper_trade(week)
    assert result.loc["FR"].tolist() == pytest.approx([3, 200 / 3, 15, 5])
    assert result.attrs["against"].startswith("yesterday's mean price")


def test_the_trade_takes_only_days_and_zones_with_a_quote(week):
    quotes = pd.DataFrame({"FR": [45.0, np.nan, 72]}, ["2024-07-01", "2024-07-02", "2024-07-06"])
    result = paper_trade(pd.concat([week, week.assign(zone="NL")]), quotes)
    assert result.to_dict("index")["all"] == {"days": 2, "won": 50, "total": -3, "mean": -1.5}
    assert list(result.index) == ["FR", "all"]


@pytest.mark.parametrize(
    "text",
    [
        "day,zone,quote\n2024-07-01,FR,61.5\n2024-07-13,fr,-2\n2024-07-01,DE-LU,80\n2024-07-01,ES,1",
        "Date;FR [EUR/MWh];DE-LU;Note\n01.07.2024;61,5;80;\n13.07.2024;-2;;thin",
        "time,FR,DE_LU\n2024-06-30T22:00Z,61.5,80\n2024-07-12T22:00Z,-2,",
        "time,FR,DE_LU\n2024-07-01T00:00+03:00,61.5,80\n2024-07-13T00:00+03:00,-2,",
    ],
)
def test_reads_quotes_as_people_write_them(tmp_path, text):
    (tmp_path / "quotes.csv").write_text(text, encoding="utf-16")
    quotes = read_quotes(tmp_path / "quotes.csv", ["DE_LU", "FR"])
    assert quotes.stack().dropna().to_dict() == {
        (pd.Timestamp("2024-07-01"), "DE_LU"): 80,
        (pd.Timestamp("2024-07-01"), "FR"): 61.5,
        (pd.Timestamp("2024-07-13"), "FR"): -2,
    }


def test_one_zone_needs_no_name(tmp_path):
    (tmp_path / "quotes.csv").write_text("day,quote\n2024-07-01,61.5\n")
    assert read_quotes(tmp_path / "quotes.csv", ["FR"])["FR"].tolist() == [61.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("day,FR\n2024-07-01,1\n2024-07-01,2\n", "line 3: a second quote for FR on 2024-07-01"),
        ("day,FR\n2024-07-01,1\n2024-07-02,ask\n", "line 3, column 'FR'"),
        ("day,FR\n01/02/2024,1\n", "month first. Write days like 2024-07-01"),
        ("day,quote\n2024-07-01,1\n", "has no quotes for FR, NL"),
        ("zone,quote\nFR,1\n", "has no rows with a day"),
        ("", "quotes.csv"),
    ],
)
def test_refuses_quotes_that_are_unclear(tmp_path, text, message):
    (tmp_path / "quotes.csv").write_text(text)
    with pytest.raises(DataError, match=message):
        read_quotes(tmp_path / "quotes.csv", ["FR", "NL"])
