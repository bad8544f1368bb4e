"""From nothing to the week's prices, against servers with the real rate limits and a fake clock."""

import json
from datetime import date, timedelta
from functools import cache

import pandas as pd
import pytest

from epfgraph import load_dataset, start
from epfgraph.cli.main import main
from epfgraph.common.errors import FetchError, RunError, SettingsError
from epfgraph.ingest.fetching import connection, sites
from epfgraph.ingest.fetching.client import clients
from epfgraph.live.home import Home
from epfgraph.market.calendar import DAY, day_start
from epfgraph.models.pretrained import weights
from epfgraph.workflows.home import choosing, fitting
from tests.desk import europe
from tests.pages import without_dashboard, without_run_page
from tests.servers.entsoe import EntsoeServer
from tests.servers.keyless import Keyless, SharedClock, market_until, one_site_each
from tests.servers.local import Answer
from tests.servers.webhook import Webhook

TODAY, TOMORROW = "2025-10-21", "2025-10-22"  # the 26th has 25 hours
DOWN = Answer(503)


@cache
def market(zones, days):
    return market_until("2025-11-25", days + 36, zones)


class User:
    """Someone with an empty folder, and the servers that they reach."""

    def __init__(self, folder, monkeypatch, request):
        self.home, self.clock = Home(folder / "home"), SharedClock(monkeypatch)
        self._patch, self._request = monkeypatch, request
        for key in ("ENTSOE_API_KEY", "OPEN_METEO_API_KEY"):
            monkeypatch.delenv(key, raising=False)
        for client in clients().values():
            monkeypatch.delenv(client.url_variable, raising=False)
        monkeypatch.setattr(choosing, "find_spec", lambda name: None)

    def serve(self, zones, days=65, most_zones=1):
        """With one site in each zone. scripts/benchmarks/first_start.py has the full size."""
        self._patch.setattr(sites, "built_in_sites", cache(one_site_each))
        self._patch.setattr(choosing, "_HISTORY", timedelta(days=days))
        self._patch.setattr(choosing, "_ZONES_IN_ALL", most_zones)
        near = choosing.neighbours_of(zones, "energy-charts", date(2025, 10, 21))
        self.servers = Keyless(market(frozenset([*zones, *near]), days), self.clock.monotonic)
        self._request.addfinalizer(self.servers.__enter__().close)
        return self.servers

    def start(self, now, zones=None, **more):
        """Only a first call, which names the zones, says where the servers are."""
        self.servers.set_clock(now)
        self.clock.seconds += 3600
        began, more = self.clock.seconds, {"model": "naive" if zones else None} | more
        urls = {"base_url": self.servers.urls} if zones else {}
        with without_run_page(), without_dashboard():
            result = start(zones, self.home.path, now=now, **urls | more)
        self.waited = self.clock.seconds - began
        return result

    @property
    def requests(self):
        return len(self.servers.prices.requests) + len(self.servers.weather.requests)


@pytest.fixture
def user(tmp_path, monkeypatch, request):
    return User(tmp_path, monkeypatch, request)


def days_of(week, zone="NL"):
    own = week[week["zone"] == zone]
    return own["day"].dt.day.tolist(), int(own["published"].sum())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("zones", "at", "days", "published"),
    [
        (["FI"], "23:30", range(22, 30), 1),  # it is past midnight there
        (["IT_SICI"], "14:00", range(21, 29), 2),
        (["NL", "ES", "PL"], "09:00", range(21, 29), 1),
    ],
)
def test_the_first_day_and_the_next_morning_keep_to_the_limits(user, zones, at, days, published):
    servers = user.serve(zones, most_zones=6)
    first = user.start(f"{TODAY} {at}", zones)
    assert first.fetch_failure is None and 120 <= user.waited <= 125
    assert all(days_of(first.week, zone) == (list(days), published) for zone in zones)
    assert len(load_dataset(user.home.data).zones) == 6
    assert len(first.forecast.attrs["notices"]) == (at > "12:00")  # on the next morning's weather
    if len(zones) == 1:
        return

    second = user.start(f"{TOMORROW} 09:00")
    assert second.fetch_failure is None and user.waited <= 140
    assert all(days_of(second.week, zone) == (list(range(22, 30)), 1) for zone in zones)
    assert second.run.config == first.run.config  # it was not trained again
    assert second.forecast.attrs["notices"] == []
    assert servers.prices.too_many == servers.weather.too_many == 0


def test_the_week_is_in_local_time_and_in_the_tariff(user, tmp_path, capsys):
    prices = user.serve(["FI"], most_zones=2).market.prices["FI"]
    tariff = tmp_path / "tariff.yaml"
    tariff.write_text("tax_percent: 25\nfees:\n- per_kwh: 0.1\n")
    user.servers.set_clock(now := f"{TODAY} 14:00")
    words = ["--zones", "fi", "--home", user.home.path, "--tariff", tariff, "--now", now]
    words += [f"--base-url={name}={url}" for name, url in user.servers.urls.items()]
    with without_run_page(), without_dashboard():
        assert main(["start", "--model", "naive", *map(str, words)]) == 0
    printed, asked = capsys.readouterr().out, user.requests

    result = user.start(now)
    assert user.requests == asked
    retail = (prices.tz_convert("Europe/Helsinki").loc[TOMORROW] / 1000 + 0.1) * 1.25
    windows, row = retail.rolling(3).mean(), result.week.iloc[1]
    assert row["cheapest_end"] == windows.idxmin() + pd.Timedelta(hours=1)
    found = row[["mean", "cheapest_mean"]].tolist()
    assert found == pytest.approx([retail.mean(), windows.min()], abs=1e-5)
    errors = [result.run.metrics["outlook"][ahead]["zones"]["FI"]["mae"] for ahead in "123456"]
    assert result.week["usual_error"][2:].tolist() == pytest.approx([e * 1.25e-3 for e in errors])
    assert "FI in EUR/kWh, Europe/Helsinki time" in printed
    line = next(line for line in printed.splitlines() if line.startswith(f"Wed {TOMORROW}"))
    assert f"{row['cheapest_start']:%H}:00-" in line and line.endswith("published")
    choices = user.home.read()
    assert (choices.zones, choices.neighbours, choices.tariff) == (["FI"], ["SE_1"], str(tariff))
    assert choices.base_urls == user.servers.urls


@pytest.mark.slow
def test_every_hour_of_a_day_gives_a_week_without_a_hole(user):
    user.serve(["NL"])
    for at, first_day, published in [
        (f"{TODAY} 12:30", TOMORROW, 1),  # the auction has closed, and its result is not out
        (f"{TODAY} 13:20", "2025-10-23", 2),
        ("2025-10-26 02:30+01:00", "2025-10-27", 1),
    ]:
        result = user.start(at, None if user.home.file.exists() else ["NL"])
        today = pd.Timestamp(at[:10])
        assert result.forecast.attrs["day"] == first_day and result.fetch_failure is None
        assert days_of(result.week) == (pd.date_range(today, periods=8).day.tolist(), published)
        assert result.week["cheapest_start"][0] >= pd.Timestamp(at[:16] + "+02:00").floor("15min")


@pytest.mark.slow
def test_a_past_day_is_forecast_without_its_prices(user):
    user.serve(["NL"])
    result = user.start("2025-11-20 10:00", ["NL"], day=TOMORROW)
    assert load_dataset(user.home.data).prices.index[-1] < day_start(TOMORROW)
    assert days_of(result.week) == (list(range(22, 29)), 0)


@pytest.mark.slow
def test_what_a_source_lacks_costs_only_itself_and_is_taken_up_later(user):
    servers = user.serve(["BE", "NL"], most_zones=3)
    whole, servers.weather.outage = servers.market, DOWN
    servers.market = whole.with_zones(["NL"])
    result = user.start(f"{TODAY} 09:00", ["BE", "NL"])
    assert "HTTP 503" in result.fetch_failure and "No recent prices of BE" in result.fetch_failure
    assert set(result.week["zone"]) == {"NL"} and len(result.week) == 8

    servers.market, servers.weather.outage = whole.with_zones(["BE", "NL"]), None
    result = user.start(f"{TODAY} 10:00")
    assert result.fetch_failure is None  # though the neighbour is still missing
    assert set(result.week["zone"]) == {"BE", "NL"}
    assert "wind_speed_forecast_7d" in result.run.forecaster().scope.layout.scopes

    servers.prices.outage = DOWN
    result = user.start(f"{TOMORROW} 09:00")
    assert "HTTP 503" in result.fetch_failure and days_of(result.week) == (list(range(22, 30)), 0)


def test_without_prices_it_says_why_and_keeps_the_weather(user):
    servers = user.serve(["NL"], days=5, most_zones=4)
    servers.prices.outage = DOWN
    with pytest.raises(FetchError, match=r"HTTP 503.* no prices of NL to learn from"):
        user.start(f"{TODAY} 09:00", ["NL"], retries=0)
    assert len(servers.prices.requests) == 2
    assert "wind_speed_forecast" in load_dataset(user.home.data).tables


@pytest.mark.slow
def test_an_interrupted_start_resumes(user, monkeypatch):
    servers, wait = user.serve(["NL"], most_zones=4), user.clock._wait

    def interrupt(seconds):
        raise KeyboardInterrupt

    monkeypatch.setattr(user.clock, "_wait", interrupt)
    with pytest.raises(KeyboardInterrupt):
        user.start(f"{TODAY} 09:00", ["NL"])
    monkeypatch.setattr(user.clock, "_wait", wait)
    assert len(user.start(f"{TODAY} 09:01").week) == 8
    assert len({seen.query["bzn"] for seen in servers.prices.requests}) == 4
    assert len(servers.prices.requests) == 4


@pytest.mark.slow
def test_later_days_bring_slow_series_the_archive_and_a_new_fit(user):
    servers = user.serve(["NL"], days=35)
    servers.served += ["load_forecast", "solar_forecast"]
    first = user.start(f"{TODAY} 09:00", ["NL"])
    assert "load_forecast" not in first.run.forecaster().scope.layout.scopes
    assert len(load_dataset(user.home.data).tables["wind_speed_forecast_7d"]) <= 48

    second = user.start(f"{TOMORROW} 09:00")
    assert user.waited <= 140
    assert {"load_forecast", "solar_forecast"} < set(second.run.forecaster().scope.layout.scopes)
    assert len(load_dataset(user.home.data).tables["wind_speed_forecast_7d"]) > 35 * 24
    asked = user.requests
    assert user.start(f"{TOMORROW} 09:30").run.config == second.run.config
    assert user.requests == asked

    fit = second.run.latest_fit()
    is_due = [fitting.is_due(second.run, servers.market, fit + age * DAY) for age in (-30, 29, 30)]
    assert is_due == [True, False, True]


@pytest.mark.slow
def test_a_token_is_used_once_it_is_there_and_other_zones_replace_the_feeds(user, monkeypatch):
    servers = user.serve(["BE", "NL"], days=35)
    user.start(f"{TODAY} 09:00", ["BE", "NL"])
    asked = len(servers.prices.requests)
    with EntsoeServer(servers.market.through(TOMORROW)) as entsoe:
        monkeypatch.setenv("ENTSOE_API_KEY", entsoe.token)
        result = user.start(f"{TOMORROW} 09:00", ["NL"], base_url=entsoe.url)
        assert entsoe.token not in user.home.file.read_text()
    assert result.fetch_failure is None and len(servers.prices.requests) == asked
    assert user.home.read().source == "entsoe"
    assert "load_forecast" in result.run.forecaster().scope.layout.scopes
    assert {file.name[:2] for file in (user.home.site / "feed").iterdir()} == {"NL"}


@pytest.mark.parametrize(
    ("zones", "neighbours"),
    [
        (["NL"], {"DE_LU", "BE", "NO_2", "DK_1", "FR"}),  # not GB, whose prices are not there
        (["IT_SICI"], {"IT_CALA", "IT_SUD", "IT_CSUD", "GR", "IT_CNOR"}),
        (["NL", "FI", "PT"], {"DE_LU", "SE_1", "ES"}),
    ],
)
def test_the_nearest_zones_with_prices_are_the_neighbours(zones, neighbours):
    assert set(choosing.neighbours_of(zones, "energy-charts", date(2025, 10, 21))) == neighbours


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        ({"zones": None}, "is not a home yet"),
        ({"zones": "DK"}, "DK is a country"),
        ({"zones": "GB"}, "no current prices of GB"),
        ({"zones": "MK"}, "ENTSO-E may have them"),
        ({"source": "jao"}, "jao has no prices"),
        ({"model": "gnm"}, "Did you mean 'gnn'"),
        ({"base_url": "open-meto=http://127.0.0.1:1"}, "Did you mean 'open-meteo'"),
        ({"base_url": "127.0.0.1"}, "must look like"),
        ({"tariff": "missing.yaml"}, "Cannot read the tariff"),
        ({"now": "noon"}, "is not a time"),
        ({"day": "2025-10-30"}, "cannot begin after 2025-10-22"),
        ({"retries": -1}, "cannot be negative"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(user, monkeypatch, given, problem):
    monkeypatch.setattr(connection.Connection, "get", None)
    with pytest.raises(SettingsError, match=problem):
        start(**{"zones": "NL", "home": user.home.path, "now": f"{TODAY} 09:00"} | given)
    assert not user.home.path.exists()


def test_other_peoples_files_are_left_alone(user, monkeypatch):
    monkeypatch.setattr(connection.Connection, "get", None)
    user.home.data.mkdir(parents=True)
    with pytest.raises(SettingsError, match="is not a home, but holds data"):
        start("NL", user.home.path)
    user.home.file.write_text(json.dumps({"format": 2}))
    with pytest.raises(RunError, match="needs a newer epfgraph"):
        start("NL", user.home.path)


def test_the_defaults_give_way_to_the_extra_but_a_choice_does_not(user, monkeypatch):
    def chosen(model=None):
        user.home.write(choosing.choose(user.home, date(2025, 1, 1), "NL", None, None, model, None))
        return user.home.read().settings["model"]

    assert chosen() == "gnn"
    monkeypatch.setattr(choosing, "find_spec", lambda name: name)
    assert [chosen(), chosen("gnn"), chosen()] == ["combined", "gnn", "gnn"]


def test_without_the_weights_the_network_forecasts_alone(user, monkeypatch, caplog):
    def unreachable(name, revision):
        raise FetchError("The hub did not give it.")

    monkeypatch.setattr(weights, "_from_hub", unreachable)
    choices = choosing.choose(user.home, date(2025, 1, 1), "FR", None, None, "combined", None)
    assert fitting.recipe(choices, europe())["settings"]["model"] == "gnn"
    assert "gnn forecasts without the pretrained model" in caplog.text


@pytest.mark.slow
def test_the_other_commands_take_a_home_also_when_it_is_moved(user, tmp_path, monkeypatch, capsys):
    user.serve(["NL"])
    result = user.start(f"{TODAY} 11:30", ["NL"])
    monkeypatch.chdir(tmp_path)
    user.home.path.rename("moved")
    for line in (
        "inspect moved",
        f"forecast moved --day {TOMORROW} --days 7 --out week.csv",
        f"scenarios moved --day {TOMORROW} --count 5 --out paths.csv",
        f"bid moved --day {TOMORROW} --zone NL --out bid",
        f"daily moved --day {TOMORROW} --data moved --store other.sqlite --out site --no-fetch",
    ):
        with without_dashboard():
            assert main(line.split()) == 0, capsys.readouterr().err
    assert pd.read_csv("week.csv")["forecast"].tolist() == pytest.approx(
        result.forecast["forecast"].tolist(), abs=1e-3
    )


@pytest.mark.slow
def test_a_home_tells_once_of_a_failed_source_and_of_a_failed_job(user):
    servers = user.serve(["NL"])
    with Webhook() as hook:
        user.start(f"{TODAY} 09:00", ["NL"], alert=hook.url)
        assert (hook.alerts, user.home.read().alerts) == ([], [hook.url])
        servers.prices.outage = DOWN
        for at in ("09:00", "11:30"):
            assert user.start(f"{TOMORROW} {at}", retries=0).fetch_failure
        with pytest.raises(SettingsError, match="Cannot read the tariff"):
            user.start(f"{TOMORROW} 11:40", tariff="gone.yaml")
    assert hook.events == ["fetch_failed", "job_failed"]


@pytest.mark.slow
def test_the_weights_are_loaded_while_the_downloads_wait(user, monkeypatch):
    def load():
        raise KeyboardInterrupt

    user.serve(["NL"], days=5)
    monkeypatch.setattr(fitting, "_lack_of_weights", load)
    with pytest.raises(KeyboardInterrupt) as stop:
        user.start(f"{TODAY} 09:00", ["NL"], model="combined")
    assert "essentials" in [entry.name for entry in stop.traceback]
