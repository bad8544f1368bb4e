"""The files that the daily job writes for other programs."""

import json
import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from epfgraph import Dataset, daily, forecast, save_dataset
from epfgraph.common.errors import DataError, EpfgraphError, SettingsError
from epfgraph.data.metadata import Metadata
from epfgraph.live.day import instant
from epfgraph.live.feed_files import file_stem
from epfgraph.live.store import Store
from epfgraph.live.store_file import connected
from epfgraph.market.calendar import day_start, intervals
from tests.desk import FIRST, Desk, europe, train_without_page
from tests.support import brussels, noon_market, quick, with_tables

pytestmark = pytest.mark.usefixtures("no_dashboard")

ENDINGS = ("json", "evcc.json", "emhass.json", "homeassistant.json")
TARIFF = """
currency: SEK
per_eur: 11
tax_percent: 25
fees:
  - per_kwh: 0.4
  - {per_kwh: 0.6, days: Mon-Fri, hours: 06:30-22:00}
sell:
  fees:
    - per_kwh: -0.05
"""


def read(site, name):
    return json.loads((site / "feed" / name).read_text())


def prices_of(site, zone, first, after):
    """Checked to run from one midnight to the other, without a gap or an overlap."""
    rows = pd.DataFrame(read(site, f"{zone}.json")["prices"])
    start, end = (pd.to_datetime(rows[name], utc=True) for name in ("start", "end"))
    assert [*start, day_start(after)] == [day_start(first), *end]
    assert rows["value"].notna().all()
    assert (rows["q10"].isna() == rows["known"]).all()
    return rows.assign(minutes=(end - start).dt.seconds // 60).set_index(start)


def files(site):
    return {file.name: file.read_bytes() for file in (site / "feed").iterdir()}


def test_a_week_with_a_clock_change_in_every_layout(tmp_path):
    desk = Desk(tmp_path, settings={"horizon": 7}, through="2024-10-25")
    table = desk.job("2024-10-26", days=7).forecast.query("zone == 'FR'")
    assert set(files(desk.site)) == {f"{z}.{ending}" for z in ("BE", "FR") for ending in ENDINGS}
    rows = prices_of(desk.site, "FR", "2024-10-25", "2024-11-02")
    assert rows["known"].tolist() == [True] * 24 + [False] * 169
    today = europe().prices["FR"][day_start("2024-10-25") :][:24]
    np.testing.assert_allclose(rows["value"], [*today, *table["forecast"]], atol=0.0051)
    np.testing.assert_allclose(rows["q90"][24:], table["q90"], atol=0.0051)
    assert rows["start"].tolist()[50:52] == [f"2024-10-27T02:00:00+0{n}:00" for n in (2, 1)]

    plain, evcc, emhass, home = (read(desk.site, f"FR.{ending}") for ending in ENDINGS)
    assert (plain["zone"], plain["unit"], plain["track"]) == ("FR", "EUR/MWh", "naive")
    assert {own["issued_at"] for own in (plain, *evcc, emhass, home)} == {"2024-10-25T09:30:00Z"}
    per_kwh = pytest.approx((rows["value"] / 1000).tolist())
    quarters = pd.date_range(evcc[0]["start"], periods=4 * len(rows) + 1, freq="15min")
    bounds = [time.isoformat() for time in quarters.tz_convert("Europe/Brussels")]
    assert [e["start"] for e in evcc] == bounds[:-1] and [e["end"] for e in evcc] == bounds[1:]
    assert all([entry["value"] for entry in evcc[at::4]] == per_kwh for at in range(4))
    assert [emhass["load_cost_forecast"][start] for start in rows["start"]] == per_kwh
    assert "prod_price_forecast" not in emhass
    assert [entry["price"] for entry in home["prices"]] == per_kwh
    assert home["today"] + home["tomorrow"] == [entry["value"] for entry in evcc[: 4 * 48 : 4]]
    assert home["raw_tomorrow"][0]["start"] == "2024-10-26T00:00:00+02:00"
    assert not home["tomorrow_valid"]
    chances = home.pop("probabilities")
    assert [entry["time"] for entry in chances] == rows["start"][24:].tolist()
    for event in ("p_negative", "p_above"):
        assert [e[event] for e in chances] == rows[event][24:].tolist() == table[event].tolist()
        assert rows[event][:24].isna().all()
    assert [entry["rank"] for entry in home.pop("ranks")] == rows["rank"].tolist()
    by_day = rows.groupby(rows["start"].str[:10])["value"]
    assert rows["rank"].tolist() == by_day.rank(method="first").tolist()
    cheapest = [
        [w["value"] for w in own.pop("cheapest") if w["hours"] == 3] for own in (plain, home)
    ]
    lowest = by_day.agg(lambda values: values.rolling(3).mean().min())
    np.testing.assert_allclose(cheapest, [lowest, lowest / 1000], rtol=1e-3)
    assert len(json.dumps(home, separators=(",", ":"))) < 16_384  # what a sensor records


@pytest.mark.parametrize(("model", "published"), [("1h", "15min"), ("15min", "1h")])
def test_hours_meet_quarter_hours_in_spring(tmp_path, model, published):
    times = intervals("2024-03-01", "2024-03-30", published)
    prices = pd.DataFrame({"a/../b": np.arange(len(times)) % 50.0}, times)
    save_dataset(Dataset({"price": prices}), tmp_path / "data")
    settings = {"model": "naive", "logger": "none", "test": "none", "information": "strict"}
    more = {"resolution": model, "horizon": 2}
    run = train_without_page(tmp_path / "data", settings | more, tmp_path / "run")
    daily(run, tmp_path / "data", tmp_path / "f.db", tmp_path, now="2024-03-30 11:30", days=2)
    rows = prices_of(tmp_path, file_stem("a/../b", ()), "2024-03-30", "2024-04-02")
    lengths = rows.groupby("known")["minutes"].unique().map(list).to_dict()
    minutes = {"1h": [60], "15min": [15]}
    assert lengths == {True: minutes[published], False: minutes[model]}
    assert rows.loc[rows["known"], "value"].tolist() == prices["a/../b"][rows.index[0] :].tolist()


def test_the_afternoon_job_fills_what_is_not_published(tmp_path):
    desk = Desk(tmp_path, through="2024-10-21")
    morning = desk.job("2024-10-22").forecast.query("zone == 'FR'")
    dataset = europe().through("2024-10-22")
    prices = dataset.prices.copy()
    prices.loc[brussels("2024-10-22 06:00") :, "FR"] = np.nan
    prices.loc[brussels("2024-10-21 03:00"), "FR"] = np.nan
    save_dataset(with_tables(dataset, price=prices + 100), desk.data)
    afternoon = desk.job("2024-10-22", "13:30").forecast.query("zone == 'FR'")
    assert afternoon.attrs["day"] == "2024-10-23"

    rows = prices_of(desk.site, "FR", "2024-10-21", "2024-10-24")
    assert np.flatnonzero(~rows["known"]).tolist() == [3, *range(30, 72)]
    # No job has forecast the 21st, so its gap takes the next forecast for that time of day.
    expected = [morning["forecast"].iloc[3], *morning["forecast"][6:], *afternoon["forecast"]]
    np.testing.assert_allclose(rows.loc[~rows["known"], "value"], expected, atol=0.0051)
    valid = [read(desk.site, f"{z}.homeassistant.json")["tomorrow_valid"] for z in ("BE", "FR")]
    assert valid == [True, False]


def test_a_tariff_gives_what_is_paid_and_earned(tmp_path):
    desk, tariff = Desk(tmp_path, through="2024-10-25"), tmp_path / "tariff.yaml"
    tariff.write_text(TARIFF)
    table = desk.job("2024-10-26", tariff=tariff, threshold=90).forecast.query("zone == 'FR'")
    rows = prices_of(desk.site, "FR", "2024-10-25", "2024-10-27")
    assert rows["minutes"].tolist() == [15] * 96 + [60] * 24  # Friday's fee begins within an hour
    six = 11 * europe().prices["FR"][brussels("2024-10-25 06:00")]
    around = rows[brussels("2024-10-25 06:15") :][:2]
    np.testing.assert_allclose(
        around["value"], [1.25 * (six + 400), 1.25 * (six + 1000)], atol=0.01
    )
    np.testing.assert_allclose(rows["q10"][96:], 1.25 * (11 * table["q10"] + 400), atol=0.01)
    wholesale = forecast(desk.run, desk.data, "2024-10-26", threshold=90).query("zone == 'FR'")
    assert 0.1 < wholesale["p_above"].mean() < 0.9
    for event in ("p_negative", "p_above"):
        np.testing.assert_allclose(rows[event][96:], wholesale[event], atol=2e-4)
    assert read(desk.site, "FR.json")["threshold_eur_mwh"] == 90
    emhass = read(desk.site, "FR.emhass.json")
    assert emhass["unit"] == "SEK/kWh"
    earned = emhass["prod_price_forecast"]["2024-10-25T06:30:00+02:00"]
    assert earned == pytest.approx(six / 1000 - 0.05, abs=1e-5)

    tariff.write_text("currency: SEK")
    with pytest.raises(SettingsError, match="add per_eur"):
        desk.job("2024-10-27", tariff=tariff, store=tmp_path / "new.sqlite")
    assert not (tmp_path / "new.sqlite").exists()


def test_a_failed_job_and_a_day_filled_in_later_leave_the_feeds(tmp_path):
    desk = Desk(tmp_path, through="2024-10-21")
    desk.job("2024-10-22")
    before = files(desk.site)
    with pytest.raises(DataError, match="too stale"):
        desk.job("2024-10-31")
    assert daily(**desk.arguments("2024-10-22", "11:40") | {"day": FIRST}).is_new
    assert files(desk.site) == before


def test_feeds_that_cannot_be_written_cost_no_forecast(tmp_path):
    desk = Desk(tmp_path)
    desk.site.mkdir()
    (desk.site / "feed").write_text("mine")
    with pytest.raises(EpfgraphError, match="stored, but not fed: Cannot write"):
        desk.job(FIRST)
    assert len(desk.scored()) == 48


def test_the_last_job_fills_a_shared_folder_and_labels_what_it_used(tmp_path):
    desk = Desk(tmp_path)
    desk.job(FIRST)
    marked = Metadata(simulated=True, hindsight=["wind_speed_forecast"])
    weather = {name: noon_market().tables[name] for name in ("price", "wind_speed_forecast")}
    dataset = replace(Dataset(weather).with_zones(["FR"]), metadata=marked)
    save_dataset(dataset, tmp_path / "other")
    settings = quick("naive_last_week", {"information": "strict"})
    unmarked = replace(dataset, metadata=Metadata(simulated=True))  # reanalysis came in later
    run = train_without_page(unmarked, settings, tmp_path / "weekly")
    assert "hindsight" in forecast(run, dataset, "2024-10-29").attrs["information"]
    desk.job("2024-10-29", run=run, data=tmp_path / "other", store=tmp_path / "other.sqlite")
    plain, evcc, emhass, home = (read(desk.site, f"FR.{ending}") for ending in ENDINGS)
    assert {(own["simulated"], own["information"]) for own in (plain, *evcc, emhass, home)} == {
        (True, "strict, with hindsight: wind_speed_forecast")
    }
    assert [read(desk.site, f"{z}.json")["track"] for z in ("BE", "FR")] == [
        "naive",
        "naive_last_week",
    ]


def test_every_zone_gets_a_safe_name_of_its_own():
    zones = ["DE_LU", "a/b", "a\\b", "a_b", "..", "FR.evcc", "nul", "north", "North", "ø" * 300]
    stems = [file_stem(zone, zones) for zone in zones]
    assert [stem for stem in stems if stem in zones] == ["DE_LU", "a_b"]
    assert len({stem.casefold() for stem in stems}) == len(zones)
    assert all(s.isascii() and s.replace("-", "_").isidentifier() and len(s) < 80 for s in stems)


def test_a_run_without_bands_feeds_no_probabilities(tmp_path):
    desk = Desk(tmp_path, settings={"quantiles": [50]}, through="2024-10-21")
    assert desk.job("2024-10-22").forecast[["p_negative", "p_above"]].isna().all(axis=None)
    assert list(read(desk.site, "FR.json")["prices"][-1])[-2:] == ["known", "q50"]
    assert read(desk.site, "FR.homeassistant.json")["probabilities"] == []


def feeds_of(folder, prices, tariff, now, **settings):
    """The job of a naive run on these prices."""
    save_dataset(Dataset({"price": prices}), folder / "data")
    settings |= {"model": "naive", "logger": "none", "test": "none", "information": "strict"}
    run = train_without_page(folder / "data", settings, folder / "run")
    (folder / "tariff.yaml").write_text(tariff)
    paths = (folder / "data", folder / "f.db", folder)
    return daily(run, *paths, now=now, tariff=folder / "tariff.yaml", fetch=False)


def test_a_household_gets_hourly_means_on_its_own_clock(tmp_path):
    times = intervals("2025-10-01", "2025-10-25", "15min")
    values = np.random.default_rng(0).normal(40, 30, len(times)).round(2)
    prices = pd.DataFrame(dict.fromkeys(["BE", "FI", "PT"], values), times)
    prices.loc[brussels("2025-10-25 05:15"), "BE"] = np.nan
    tariff = "resolution: 1h\nsell: {fixed: 0.08, when_negative: 0}"
    feeds_of(tmp_path, prices, tariff, "2025-10-25 11:30", resolution="15min")

    means = prices["FI"].resample("1h").mean()
    for zone, offset in (("BE", "+02:00"), ("FI", "+03:00"), ("PT", "+01:00")):
        home = read(tmp_path, f"{zone}.homeassistant.json")
        assert home["raw_today"][0]["start"] == f"2025-10-25T00:00:00{offset}"
        assert (len(home["today"]), len(home["tomorrow"])) == (24, 25)
        own = means[pd.Timestamp(home["raw_today"][0]["start"]).tz_convert("UTC") :]
        np.testing.assert_allclose(home["today"][6:23], own[6:23] / 1000, atol=6e-6)
        feed = read(tmp_path, f"{zone}.json")
        assert {window["day"] for window in feed["cheapest"]} == {"2025-10-25", "2025-10-26"}
        assert sum("rank" not in price for price in feed["prices"]) == (zone != "BE")
        assert all(p["sell"] == (0 if p["wholesale"] < 0 else 80) for p in feed["prices"])

    partly_known = read(tmp_path, "BE.json")["prices"][5]
    assert not partly_known["known"]
    assert partly_known["q10"] <= partly_known["value"] <= partly_known["q90"]


def test_tomorrow_is_valid_west_of_brussels_without_its_last_hour(tmp_path):
    times = intervals("2025-06-01", "2025-06-21", "1h")
    prices = pd.DataFrame({"PT": np.arange(len(times)) % 50.0}, times)
    result = feeds_of(tmp_path, prices, "fees: [{per_kwh: 25}]", "2025-06-20 11:30")
    assert read(tmp_path, "PT.homeassistant.json")["tomorrow_valid"]
    feed = read(tmp_path, "PT.json")
    assert [price["known"] for price in feed["prices"][-2:]] == [True, False]
    for notices in (feed["notices"], result.forecast.attrs["notices"]):
        assert any("If that is in cents, write 0.25" in notice for notice in notices)


def test_a_job_may_finish_while_another_is_writing_into_its_folder(tmp_path, monkeypatch):
    desk, fsync = Desk(tmp_path), os.fsync
    (desk.site / "feed").mkdir(parents=True)
    (leftover := desk.site / "feed" / ".FR.json.12ab.partial").touch()
    os.utime(leftover, (0, 0))

    def interrupted(file):
        monkeypatch.setattr(os, "fsync", fsync)
        assert desk.job(FIRST, store=tmp_path / "other.sqlite").is_new

    monkeypatch.setattr(os, "fsync", interrupted)
    desk.job(FIRST)
    assert (tmp_path / "other.sqlite").exists()
    assert set(files(desk.site)) == {f"{z}.{ending}" for z in ("BE", "FR") for ending in ENDINGS}


def test_a_day_asked_for_ahead_of_its_turn_is_not_the_latest(tmp_path):
    desk = Desk(tmp_path)
    daily(**desk.arguments(FIRST) | {"day": "2024-10-25"})
    desk.job("2024-10-22")
    with connected(desk.store) as connection:
        assert Store(connection).latest_day() == pd.Timestamp("2024-10-22")


@pytest.mark.parametrize("now", ["2024-10-27 02:30", "2024-03-31 02:30"])
def test_a_time_that_the_clock_change_repeats_or_skips_needs_its_offset(now):
    with pytest.raises(SettingsError, match="Add its offset"):
        instant(now)
    assert instant(f"{now}+01:00") == pd.Timestamp(f"{now}Z") - pd.Timedelta(hours=1)
