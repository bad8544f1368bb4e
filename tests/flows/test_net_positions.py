import pandas as pd
import pytest

from epfgraph import Dataset
from epfgraph.data.information import History
from epfgraph.flows.base import build_estimator
from epfgraph.market.borders import Edge
from epfgraph.market.calendar import DAY, intervals
from epfgraph.settings.presets import preset
from tests.support import inputs_of


def exports(name, zone, neighbours, limit, day="2024-11-20"):
    """Net, to each neighbour. The zone has 3,000 MW over for each, or lacks them if limit < 0."""
    day, sign = pd.Timestamp(day), 1 if limit > 0 else -1
    times = intervals(day - 9 * DAY, day, "1h")

    def table(own, others):
        return pd.DataFrame({zone: own} | dict.fromkeys(neighbours, others), times)

    load = table(50_000.0, 10_000.0)
    tables = {
        "price": table(50.0 - 20 * sign, 50.0),
        "load_forecast": load,
        "generation_forecast": load + sign * table(3000.0 * len(neighbours), -3000.0),
        f"net_position_{'max' if limit > 0 else 'min'}": table(float(limit), None)[[zone]],
    }
    tables["installed_capacity"] = 2 * load
    edges = [Edge(*ends, 3000) for other in neighbours for ends in ((zone, other), (other, zone))]
    inputs = inputs_of(Dataset(tables, edges))
    estimator = build_estimator(preset("flows", name), inputs.layout)
    estimator.fit(History(inputs.take(inputs.days < day), day))
    noon = estimator.estimate(inputs.take(inputs.days == day))[0, :, 12]
    flows = dict(zip(inputs.layout.edge_names, noon.tolist(), strict=True))
    return [flows[f"{zone}>{other}"] - flows[f"{other}>{zone}"] for other in neighbours]


@pytest.mark.parametrize("name", ["flin", "flsq"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_limit_of_core_leaves_trade_with_other_zones_alone(name, sign):
    found = exports(name, "FR", ["BE", "DE_LU", "ES", "IT_NORD"], sign * 2000)
    assert found == pytest.approx([sign * mw for mw in (1000, 1000, 3000, 3000)], abs=3)


def test_a_nordic_limit_covers_the_cables_but_not_the_british_one():
    found = exports("flsq", "DK_1", ["DE_LU", "DK_2", "NL", "NO_2", "SE_3", "GB"], 2500)
    assert found == pytest.approx([500] * 5 + [3000], abs=3)


def test_power_may_come_from_a_neighbour_that_the_dataset_lacks():
    assert exports("flsq", "FR", ["BE"], 2000) == pytest.approx([3000], abs=3)


@pytest.mark.parametrize(("day", "each"), [("2026-05-31", 1000), ("2026-06-01", 3000)])
def test_limits_of_unknown_meaning_are_not_applied(day, each):
    assert exports("flsq", "NL", ["BE", "DE_LU"], 2000, day) == pytest.approx([each] * 2, abs=3)
