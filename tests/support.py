"""A small simulated market, and settings that make every model fit in a moment."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from epfgraph import simulate
from epfgraph.backtest.plan import Plan
from epfgraph.backtest.verdict import POOR, SHORT, UNREAD
from epfgraph.backtest.walk import backtest
from epfgraph.data.information import InformationRule, Inputs
from epfgraph.data.layout import Layout
from epfgraph.data.metadata import Metadata
from epfgraph.data.panel import Panel
from epfgraph.data.variables import RESERVED_SINCE_FORMAT_2
from epfgraph.runs.settings import TrainSettings
from epfgraph.settings import presets
from epfgraph.settings.preset_files import files
from tests.tiny_chronos import tiny_weights

ZONES = ("BE", "CH", "DE_LU", "FR")
# Every model, without the presets that only vary one.
MODELS = [n for n in presets.choices("model") if f"\nkind: {n}\n" in files("model")[n].read_text()]
ESTIMATORS = presets.choices("flows")
# The slowest channels read no flows, so tests that go through the estimators can do without them.
NO_AREAS = {"features.price_areas": False}


@cache
def market(resolution="1h"):
    """2024-08-12 to 2024-10-30 in four zones, with the usual tables. Do not change it."""
    dataset = simulate(start="2024-08-12", days=80, zones=ZONES, resolution=resolution)
    tables = {
        name: table for name, table in dataset.tables.items() if name not in RESERVED_SINCE_FORMAT_2
    }
    rng = np.random.default_rng(1)
    exchange = tables["scheduled_exchange"]
    tables["physical_flow"] = exchange + rng.uniform(0, 50, exchange.shape).round()
    tables["scheduled_exchange"] = exchange.filter(like="FR")
    tables["carbon_price"] = 2 * tables["gas_price"].rename(columns={"TTF": "EUA"})
    tables["temperature"] = tables["price"] * 0 + rng.normal(15, 5, tables["price"].shape)
    metadata = Metadata(simulated=True, availability={"temperature": "D-1 10:00"})
    return replace(dataset, tables=tables, metadata=metadata)


@cache
def noon_market(resolution="1h", horizon=1):
    """`market()` with all else that is known by noon: weather, an early auction and limits."""
    more = simulate(
        start="2024-08-12", days=80, zones=ZONES, resolution=resolution, horizon=horizon
    )
    tables = {name: table for name, table in more.tables.items() if name in RESERVED_SINCE_FORMAT_2}
    limit = 0.03 * more.tables["load_forecast"][["BE", "FR"]]
    return with_tables(
        market(resolution), **tables, net_position_min=-limit, net_position_max=limit
    )


def with_tables(dataset, **tables):
    """A copy with tables replaced, or removed where None is given."""
    merged = {**dataset.tables, **tables}
    return replace(dataset, tables={name: t for name, t in merged.items() if t is not None})


def inputs_of(dataset, information="standard", known_zones=(), resolution="1h"):
    layout = Layout.of(dataset, resolution)
    panel = Panel.build(dataset, layout, *dataset.price_days)
    rule = InformationRule(information, known_zones, dataset.metadata.availability)
    return Inputs(panel, rule, panel.days)


def quick(model, more=None):
    """Overrides for a short test of `market()`, with those of tests/quick_settings/KIND.yaml."""
    options = presets.preset("model", model)
    file = Path(__file__).with_name("quick_settings") / f"{options['kind']}.yaml"
    text = file.read_text() if file.exists() else "{}"
    if "TINY_WEIGHTS" in text:
        text = text.replace("TINY_WEIGHTS", tiny_weights())
    return {
        "model": model,
        "logger": "none",
        "test": ("2024-10-26", "2024-10-28"),
        "validation": ("2024-10-20", "2024-10-25"),
        **({"model.steps": 4} if "steps" in options else {}),
        **yaml.safe_load(text),
        **({"flows.trees": 10} if (more or {}).get("flows") == "learned" else {}),
        **(more or {}),
    }


def slow_except(chosen, cases):
    """The cases of one parameter, of which only the chosen ones are in the quick tier."""
    assert set(chosen) <= set(cases)
    return [pytest.param(case, marks=() if case in chosen else pytest.mark.slow) for case in cases]


def plan_of(dataset, overrides):
    return Plan.of(dataset, TrainSettings.parse(presets.compose("train", overrides)))


def forecasts_of(dataset, overrides):
    """A backtest in memory."""
    return backtest(plan_of(dataset, overrides)).forecasts


def brussels(text):
    return pd.Timestamp(text, tz="Europe/Brussels")


def on_inputs(notices):
    """Without those on the run itself, which a quick fit on a small market nearly always gets."""
    return [notice for notice in notices if not notice.startswith((POOR, SHORT, UNREAD))]
