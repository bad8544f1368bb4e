import numpy as np
import pytest

from epfgraph.data.information import InformationRule, Inputs
from epfgraph.explain.variants import variants
from tests.support import inputs_of, market, with_tables


@pytest.fixture
def wind():
    def work(inputs):
        work.days += len(inputs)
        return {"wind": inputs.read("wind_forecast", inputs.first_lag("wind_forecast"))}

    work.days = 0
    return work


def test_each_day_is_worked_out_once_in_any_order(wind):
    inputs = inputs_of(market())
    for rows in (slice(10, 30), slice(20, 40), np.array([45, 3, 25]), slice(0, 0)):
        part = inputs.take(rows)
        np.testing.assert_array_equal(part.once(wind)["wind"], part.read("wind_forecast", 0))
    assert wind.days == 32


def test_another_rule_dataset_or_variant_gets_its_own_rows(wind):
    inputs = inputs_of(market()).take(slice(20, 21))
    known = inputs.once(wind)["wind"]

    strict = Inputs(inputs._panel, InformationRule("strict"), inputs.days)
    np.testing.assert_array_equal(strict.once(wind)["wind"], inputs.read("wind_forecast", 1))

    doubled = with_tables(market(), wind_forecast=2 * market().tables["wind_forecast"])
    np.testing.assert_allclose(inputs_of(doubled).take(slice(20, 21)).once(wind)["wind"], 2 * known)

    calm = variants(inputs, 1, lambda *_: 0 * known)
    assert known.any() and not calm.once(wind)["wind"].any()


def test_work_that_is_shared_cannot_see_flow_estimates():
    inputs = inputs_of(market())
    inputs = inputs.with_flows(inputs.read("capacity", 0))
    seen = inputs.once(lambda days: {"has_flows": np.full(len(days), days.flows is not None)})
    assert not seen["has_flows"].any()
