"""The tutorial's way to real data needs no key."""

import re
import shlex
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

from epfgraph.cli.main import main
from epfgraph.ingest.fetching import sites
from epfgraph.live import day
from tests.pages import without_run_page
from tests.servers.keyless import Keyless, SharedClock, market_until, one_site_each

ZONES = ("BE", "CH", "DE_LU", "FR", "NL")


@pytest.mark.slow
def test_its_commands_give_a_week_even_before_the_mornings_weather(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    for key in ("ENTSOE_API_KEY", "OPEN_METEO_API_KEY"):
        monkeypatch.delenv(key, raising=False)
    now, windy = day.instant("2025-10-21 02:00"), one_site_each()
    monkeypatch.setattr(sites, "built_in_sites", lambda: windy)
    for module in (day, import_module("epfgraph.workflows.fetch")):
        monkeypatch.setattr(module, "instant", lambda given=None: now)
    lines = re.findall(r"(?m)^epfgraph ((?:fetch|train|forecast) .*)", page.replace("\\\n", ""))
    market = market_until("2025-10-21", 60, ZONES)
    with Keyless(market, SharedClock(monkeypatch).monotonic) as servers, without_run_page():
        servers.set_clock(now)
        monkeypatch.setenv("ENERGY_CHARTS_ENDPOINT_URL", servers.prices.url)
        monkeypatch.setenv("OPEN_METEO_ENDPOINT_URL", servers.weather.url)
        for line in lines:
            quick = line.replace("model=gnn,lear", "model=naive seed=0,1 logger=none")
            assert main(shlex.split(quick.replace("model=gnn", "seed=0"))) == 0
    week = pd.read_csv("week.csv")
    assert week["time"][0].startswith("2025-10-21 22:00") and week["forecast"].notna().all()
    assert week.groupby("zone").size().to_dict() == dict.fromkeys(ZONES, 7 * 24 + 1)
