"""Each zone knows what is out before its own auction closes, or the result says otherwise."""

import numpy as np
import pandas as pd
import pytest

from epfgraph.backtest.walk import backtest
from tests.support import brussels, forecasts_of, market, plan_of, quick, with_tables


def with_early_zones():
    price = market().prices
    return with_tables(market(), price=price.assign(GB=price["FR"] + 5, RS=price["CH"] + 9))


def scope_of(**settings):
    return plan_of(with_early_zones(), quick("naive", {"information": "strict", **settings})).scope


@pytest.mark.parametrize(
    ("zones", "known", "capacity_lag", "flow_hours"),
    [
        ("GB", (), 1, 8),
        ("CH", ("GB",), 0, 9),
        ("RS", ("GB",), 0, 9),
        ("FR", ("CH", "GB"), 0, 10),
    ],
)
def test_a_zone_alone_is_forecast_as_of_its_own_closure(zones, known, capacity_lag, flow_hours):
    scope = scope_of(zones=zones)
    inputs = scope.inputs(with_early_zones(), *[pd.Timestamp("2024-10-20")] * 2)
    assert (scope.rule.known_zones, inputs.first_lag("capacity")) == (known, capacity_lag)
    assert (~np.isnan(inputs.read("physical_flow", 1)[0, 0])).sum() == flow_hours
    assert scope.notices() == []


def test_the_swiss_price_of_the_day_does_not_reach_great_britain():
    settings = quick("lear", {"zones": "GB", "model.early_prices": True, "information": "strict"})
    dataset = with_early_zones()
    price = dataset.prices.copy()
    price.loc[brussels("2024-10-28") :, "CH"] += 500
    changed = forecasts_of(with_tables(dataset, price=price), settings)
    assert changed.equals(forecasts_of(dataset, settings))


def test_serbia_stays_forecast_and_the_result_says_that_it_closes_earlier():
    outcome = backtest(plan_of(with_early_zones(), quick("naive")))
    assert set(outcome.forecasts["zone"]) == {"BE", "DE_LU", "FR", "RS"}
    assert outcome.metrics["notices"][0].startswith("The auction of RS (11:00) closes before 12:00")
    assert scope_of(information="early").notices() == []


@pytest.mark.parametrize(("zones", "known"), [("GB", "CH"), ("FR", "BE")])
def test_a_price_that_is_not_out_in_time_makes_an_oracle(zones, known):
    (notice,) = scope_of(zones=zones, known_zones=known).notices()
    assert notice.startswith("This is an oracle") and f"price of {known}," in notice
