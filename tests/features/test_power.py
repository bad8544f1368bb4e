"""Wind, solar and load from the weather, on the simulated market."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import epfgraph
from epfgraph.data.information import History
from epfgraph.features.power import estimate, with_estimates
from tests.desk import train_without_page
from tests.support import brussels, forecasts_of, market, noon_market, plan_of, quick, with_tables

FIRST, LAST = pd.Timestamp("2024-09-01"), pd.Timestamp("2024-10-27")
WEATHER = ["wind_speed_forecast", "radiation_forecast", "temperature_forecast"]


@cache
def half_a_year():
    return epfgraph.simulate(start="2024-04-01", days=214, zones=["BE", "DE_LU", "ES", "NL"])


def inputs_of(dataset, information="early", trained_on=None):
    scope = plan_of(trained_on or dataset, quick("naive", {"information": information})).scope
    return scope.inputs(dataset, FIRST, LAST)


def errors(dataset, variable, trained_on=None):
    """[zone]: the estimate's MAE over that of persistence."""
    inputs = inputs_of(dataset, trained_on=trained_on)
    actual = History(inputs, LAST + pd.Timedelta(days=3)).outcome(variable)
    own, latest = (
        np.abs(v - actual).mean(axis=(0, 2))
        for v in (estimate(inputs, variable), inputs.read(variable, 1))
    )
    return own / latest


@pytest.mark.parametrize(
    ("variable", "most"), [("wind_forecast", 0.5), ("solar_forecast", 0.9), ("load_forecast", 0.6)]
)
def test_the_weather_beats_persistence(variable, most):
    assert errors(half_a_year(), variable).max() < most


def test_the_estimate_follows_growing_capacity():
    wind = half_a_year().tables["wind_forecast"]
    grown = with_tables(
        half_a_year(), wind_forecast=wind.mul(np.geomspace(1, 4, len(wind)), axis=0)
    )
    assert errors(grown, "wind_forecast").max() < 0.55


def test_sites_may_come_and_go():
    speed = half_a_year().tables["wind_speed_forecast"].copy()
    speed.loc[brussels("2024-08-25") :, "BE/centre"] = np.nan
    speed.loc[: brussels("2024-07-01"), "ES/centre"] = np.nan
    found = errors(with_tables(half_a_year(), wind_speed_forecast=speed), "wind_forecast")
    assert found[0] < 0.75 and found[1:].max() < 0.6  # the Netherlands' wind speaks for Belgium


@pytest.mark.parametrize("variable", ["wind_forecast", "solar_forecast", "load_forecast"])
def test_weather_that_says_nothing_is_no_worse_than_persistence(variable):
    other = epfgraph.simulate(start="2024-04-01", days=214, zones=half_a_year().zones, seed=5)
    noise = with_tables(half_a_year(), **{name: other.tables[name] for name in WEATHER})
    absent = with_tables(half_a_year(), **dict.fromkeys(WEATHER))
    assert errors(noise, variable).max() <= 1
    assert errors(absent, variable, trained_on=half_a_year()).max() <= 1


def test_only_what_comes_too_late_is_estimated():
    def estimated(information):
        inputs = with_estimates(inputs_of(half_a_year(), information))
        return [name for name in inputs.layout.scopes if inputs.makes_up(name)]

    assert estimated("standard") == []
    assert estimated("strict") == ["solar_forecast", "wind_forecast"]
    assert estimated("early") == ["load_forecast", "solar_forecast", "wind_forecast"]


@pytest.mark.slow
def test_hidden_noon_tables_give_what_a_dataset_without_them_gives():
    new = sorted(
        set(noon_market().tables) - set(market().tables) - {"net_position_min", "net_position_max"}
    )
    dataset = with_tables(noon_market(), net_position_min=None, net_position_max=None)
    settings = quick("gnn", {"information": "strict"})
    hidden = forecasts_of(dataset, settings | {"data.without": new})
    pd.testing.assert_frame_equal(hidden, forecasts_of(market(), settings))


@pytest.mark.parametrize("resolution", ["1h", "15min"])
@pytest.mark.slow
def test_a_run_keeps_its_estimates_and_forecasts_what_it_did(tmp_path, resolution):
    plain = noon_market(resolution)
    dataset = replace(plain, metadata=plain.metadata.model_copy(update={"hindsight": WEATHER}))
    run = train_without_page(dataset, quick("gnn", {"information": "strict"}), tmp_path)
    wind = run.extra("estimates").query("variable == 'wind_forecast' and zone == 'FR'")
    assert (
        wind["published"].tolist() == dataset.tables["wind_forecast"]["FR"][wind["time"]].tolist()
    )
    scores = run.metrics["estimates"]["wind_forecast"]["zones"]["FR"]
    assert scores["mae"] == pytest.approx((wind["estimate"] - wind["published"]).abs().mean())
    assert run.metrics["hindsight"] == WEATHER

    again = epfgraph.forecast(run, dataset, "2024-10-28")
    expected = run.forecasts[-len(again) :].reset_index(drop=True)
    pd.testing.assert_frame_equal(again, expected, atol=0.01, rtol=0)
