from functools import cache

import numpy as np
import pytest

from epfgraph.common.errors import SettingsError
from epfgraph.explain.changes import parse_change
from tests.explain.cases import DAY
from tests.support import inputs_of, market


@cache
def day(information="standard"):
    inputs = inputs_of(market(), information, ("CH",))
    return inputs.take(inputs.days == DAY)


def applied(text, information="standard"):
    """What becomes of 1000: {(column, lag): value}, and in which hours."""
    change = parse_change(text, day(information))
    columns, found, hours = day().layout.columns(change.variable), {}, set()
    for lag in change.cells:
        values = change.apply(np.full((1, len(columns), 24), 1000.0), lag, np.random.default_rng(0))
        for column, hour in np.argwhere(values[0] != 1000):
            found[columns[column], lag] = values[0, column, hour]
            hours.add(hour)
    return change.variable, found, sorted(hours)


@pytest.mark.parametrize(
    ("text", "variable", "wanted"),
    [
        ("FR wind -15%", "wind_forecast", {("FR", 0): 850}),
        ("French wind −15 %", "wind_forecast", {("FR", 0): 850}),
        ("germany Wind_Forecast x0.5", "wind_forecast", {("DE_LU", 0): 500}),
        ("BE, DE-LU load +1.5 GW", "load_forecast", {("BE", 0): 2500, ("DE_LU", 0): 2500}),
        ("BE solar -5000", "solar_forecast", {("BE", 0): 0}),
        ("BE wind d-7 *2", "wind_forecast", {("BE", 7): 2000}),
        ("BE price = -20 EUR/MWh", "price", {("BE", 1): -20}),
        ("CH,FR price +10 €", "price", {("CH", 0): 1010, ("FR", 1): 1010}),
        ("gas +10%", "gas_price", {("TTF", 2): 1100}),
        ("FR temperature -1005", "temperature", {("FR", 0): -5}),
        ("BE>FR closed", "capacity", {("BE>FR", 0): 0}),
        ("BE > FR capacity =300 MW", "capacity", {("BE>FR", 0): 300}),
        ("BE<>FR -50%", "capacity", {("BE>FR", 0): 500, ("FR>BE", 0): 500}),
        (
            "BE closed",
            "capacity",
            {(edge, 0): 0 for edge in ("BE>FR", "FR>BE", "BE>DE_LU", "DE_LU>BE")},
        ),
    ],
)
def test_changes_are_understood(text, variable, wanted):
    assert applied(text) == (variable, pytest.approx(wanted), list(range(24)))


def test_hours_end_before_their_last_number():
    assert applied("BE load +1 17-20h")[2] == [17, 18, 19]


def test_a_change_goes_to_the_latest_known_day():
    assert applied("FR wind =0", "strict")[1] == {("FR", 1): 0}


@pytest.mark.parametrize(("text", "spread"), [("load noise 10%", 100), ("load noise 30 MW", 30)])
def test_noise_has_its_standard_deviation(text, spread):
    values = parse_change(text, day()).apply(np.full((99, 4, 24), 1e3), 0, np.random.default_rng(0))
    assert (values.mean(), values.std()) == pytest.approx((1000, spread), rel=0.03)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "Write it in quotes"),
        ("FR wind", "Write it in quotes"),
        ("FR price d-1", "Write it in quotes"),
        ("FR wind +nan", "Write it in quotes"),
        ("FR wind +1,5%", "Write it in quotes"),
        ("FR wnd -15%", "Did you mean 'wind'"),
        ("NL wind -15%", "The data has no zone NL"),
        ("BE>CH closed", "There is no border BE>CH. BE has: BE>DE_LU, BE>FR"),
        ("BE>FR wind +1", "is a border"),
        ("FR wind closed", "Only a border can be closed"),
        ("FR wind +5 EUR", "not in EUR. Give MW or %"),
        ("FR wind =5%", "bare factor"),
        ("FR wind +99999999999", "too large"),
        ("FR wind +1 20-17h", "rising order"),
        ("FR scheduled_exchange d +1", "from d-63 to d-1 only"),
        ("FR gas +1", "gas_price has no FR"),
        ("FR installed_capacity +1", "trained without installed_capacity"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(SettingsError, match=message):
        parse_change(text, day())
