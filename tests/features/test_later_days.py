import numpy as np
import pandas as pd
import torch

from epfgraph.data.information import History
from epfgraph.features.graphs import FeatureOptions, channels_by_lead, day_graphs
from epfgraph.features.later_days import KIND_OF_DAY_PRICES
from tests.support import inputs_of, market, noon_market, plan_of, quick, with_tables

RICH = FeatureOptions(name="rich", kind="rich")


def morning(dataset, day):
    inputs = inputs_of(dataset)
    return inputs.take(inputs.days == day)


def test_only_the_last_channels_depend_on_the_lead():
    inputs = morning(noon_market(horizon=3), "2024-10-18")
    by_lead = channels_by_lead(inputs, RICH, (2, 3))
    second, third = (day_graphs(inputs.aimed(ahead), RICH).nodes for ahead in (2, 3))
    count = by_lead.shape[-1]
    assert (second[..., :-count] == third[..., :-count]).all() and (second != third).any()
    np.testing.assert_allclose(by_lead[0], np.stack([second, third])[:, 0, ..., -count:], atol=4e-3)


def test_recent_prices_are_moved_to_the_kind_of_day_that_is_forecast():
    price = market().tables["price"]
    is_weekend = price.index.tz_convert("Europe/Brussels").day_of_week >= 5
    dataset = with_tables(market(), price=(0 * price).add(100 - 40 * is_weekend, axis=0))
    monday = morning(dataset, "2024-10-21")  # the last price is Sunday's
    for ahead, expected in ((2, 100), (6, 60)):
        graphs = day_graphs(monday.aimed(ahead), RICH)
        at = [graphs.channels.nodes.index(name) for name in KIND_OF_DAY_PRICES]
        french = graphs.level[0, 3] + graphs.spread[0, 3] * np.sinh(graphs.nodes[0, 3][:, at])
        np.testing.assert_allclose(french, expected, atol=0.01)


def test_a_step_learns_any_lead_of_a_morning_with_that_leads_channels_and_prices(monkeypatch):
    plan = plan_of(market(), quick("gnn", {"horizon": 4, "model.missing_share": 0}))
    model, inputs = plan.forecaster.models[1], morning(market(), "2024-10-10").aimed(2)
    cutoff = pd.Timestamp("2024-10-20")
    tensors = model.tensors(inputs, to_learn=True)
    arrays = tensors | model.labels(History(inputs, cutoff), tensors)
    batch = {name: torch.tensor(values.repeat(30, axis=0)) for name, values in arrays.items()}
    monkeypatch.setattr(model, "objective", lambda _, seen: seen)
    seen = model.random_objective(torch.Generator().manual_seed(0), torch.nn.Identity(), batch)
    prices = (seen["level"] + seen["spread"] * seen["target"]).numpy()
    found = np.zeros(30, dtype=int)
    for ahead in (2, 3, 4):
        aimed = inputs.aimed(ahead)
        rows = np.abs(prices - History(aimed, cutoff).targets()).max(axis=(1, 2)) < 0.01
        assert (
            rows.any()
            and np.abs(seen["nodes"].numpy()[rows] - day_graphs(aimed, model.features).nodes).max()
            < 4e-3
        )
        found += rows
    assert (found == 1).all()
