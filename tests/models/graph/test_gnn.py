from dataclasses import replace

import pytest
import torch
from torch_geometric.nn import MessagePassing
from torch_geometric.utils import scatter

from epfgraph.features.graphs import ChannelNames
from epfgraph.models.graph.gnn import GnnOptions
from epfgraph.models.graph.head import PriceCoupling, ReferencePrices, ZeroPlateau, zone_linear
from epfgraph.models.graph.layers import GatedGraphConv, Graphs, mix_blocks, sum_by_zone
from epfgraph.models.graph.network import GraphNetwork
from epfgraph.models.neural.optimizer import orthogonalisers
from epfgraph.models.neural.shape import Embedding, OrderedQuantiles, Shape
from epfgraph.settings.presets import preset

# Zones 0 and 1 are neighbours; zone 2 is an island.
CHANNELS = ChannelNames(("load", "price d-1", "wind", "solar", "holiday"), ("gap", "flow"))
SHAPE = Shape(("BE", "FR", "IE"), torch.tensor([[0, 1], [1, 0]]), CHANNELS, 24, 24, (0.1, 0.5, 0.9))


def batch(is_open=True):
    torch.manual_seed(0)
    return {
        "nodes": torch.randn(1, 3, 24, 5),
        "edges": torch.randn(1, 2, 24, 2),
        "edge_is_open": torch.full((1, 2), is_open),
        "level": torch.full((1, 3, 1), 50.0),
        "spread": torch.full((1, 3, 1), 10.0),
        "is_anchored": torch.zeros(1, 3, 1, dtype=torch.bool),
    }


@pytest.mark.parametrize(
    ("settings", "is_open", "heard"),
    [
        ({"hubs": 0}, True, [True, True, False]),
        ({"hubs": 0}, False, [True, False, False]),
        ({}, True, [True, True, True]),
        ({"message_passing": False}, True, [True, False, False]),
    ],
)
def test_who_a_zones_forecast_depends_on(settings, is_open, heard):
    inputs = batch(is_open)
    network = GraphNetwork(SHAPE, GnnOptions.parse(preset("model", "gnn") | settings))
    for parameter in network.parameters():
        torch.nn.init.normal_(parameter, std=0.1)
    network(inputs | {"nodes": inputs["nodes"].requires_grad_()})[0, 0].sum().backward()
    assert (inputs["nodes"].grad[0].abs().amax(dim=(1, 2)) > 1e-8).tolist() == heard


def test_coupling_levels_near_forecasts_and_leaves_distant_ones():
    coupling = PriceCoupling(SHAPE, blocks=6, token_width=4, rounds=12)
    torch.nn.init.constant_(coupling.from_edges.bias, 3)

    def gap_after(gap):
        scaled = torch.tensor([0, gap, 0])[:, None, None].expand(3, 1, 24)
        shift = coupling(scaled, torch.zeros(3, 1, 24, 4), Graphs.of(batch()))
        assert shift[2].abs().max() == 0 and shift.sum().abs() < 1e-3
        return (scaled + shift)[:2, 0, 0].diff().item()

    assert 0 < gap_after(0.1) < 0.03
    assert gap_after(5.0) > 4.99


def test_quantiles_cannot_cross():
    raw = 20 * torch.randn(4, 3, 24, 3, generator=torch.Generator().manual_seed(0))
    quantiles = OrderedQuantiles(SHAPE)(raw)
    assert (quantiles.diff(dim=-1) >= 0).all() and quantiles[..., 1].equal(raw[..., 1])


@pytest.mark.parametrize("percents", [(10, 50, 90), (5, 10, 25, 50, 75, 90, 95), range(1, 100)])
def test_the_untrained_interval_has_one_width_however_many_quantiles_there_are(percents):
    shape = replace(SHAPE, levels=tuple(percent / 100 for percent in percents))
    quantiles = OrderedQuantiles(shape)(torch.zeros(1, 3, 24, len(percents)))[0, 0, 0]
    assert quantiles[percents.index(90)].item() == pytest.approx(0.416, abs=0.001)
    assert quantiles[percents.index(10)].item() == pytest.approx(-0.416, abs=0.001)


def test_the_graph_convolution_is_a_pyg_layer_that_follows_its_equation():
    torch.manual_seed(0)
    conv = GatedGraphConv(width=6, message_width=4, heads=2)
    torch.nn.init.normal_(conv.gate.weight)
    x, logits = torch.randn(4, 2, 3, 6), torch.randn(3, 2, 3, 2)
    edges = [(1, 0), (2, 0), (0, 1)]  # zones 2 and 3 have no incoming edge
    terms, values = conv.gate(x), conv.value(x).unflatten(-1, (2, 2))
    gates, sums = torch.full((4, 2, 3, 2), 0.5), torch.zeros_like(values)
    for edge, (j, i) in enumerate(edges):
        gate = torch.sigmoid(logits[edge] + terms[j, ..., :2] + terms[i, ..., 2:])
        gates[i] += gate
        sums[i] += gate[..., None] * values[j]
    wanted = conv.out((sums / gates[..., None]).flatten(-2))
    assert isinstance(conv, MessagePassing)
    torch.testing.assert_close(conv(x, torch.tensor(edges).T, logits), wanted)


def test_the_fast_forms_equal_the_plain_ones():
    torch.manual_seed(0)
    x, matrix, weight = torch.randn(3, 2, 4, 5), torch.randn(4, 4), torch.randn(3, 7, 5)
    index = torch.tensor([1, 3, 1])
    torch.testing.assert_close(mix_blocks(matrix, x), torch.einsum("ab,zdbc->zdac", matrix, x))
    torch.testing.assert_close(zone_linear(weight, x), torch.einsum("zoc,zdhc->zdho", weight, x))
    torch.testing.assert_close(sum_by_zone(x, index, 5), scatter(x, index, dim_size=5))


def test_every_weight_of_a_zone_or_edge_knows_its_label():
    network = GraphNetwork(SHAPE, GnnOptions.parse(preset("model", "gnn")))
    labels = {part.labels for part in network.modules() if isinstance(part, Embedding)}
    assert labels == {("BE", "FR", "IE"), ("BE>FR", "FR>BE")}
    assert network.encoder.zone["FR"].equal(network.encoder.zone.weight[1])


def test_muon_keeps_a_gradients_directions_and_evens_their_sizes():
    matrices = 100 * torch.randn(2, 16, 48, generator=torch.Generator().manual_seed(0))
    left, _, right = torch.linalg.svd(matrices, full_matrices=False)
    core = left.mT @ orthogonalisers(matrices @ matrices.mT) @ matrices @ right.mT
    torch.testing.assert_close(core, torch.eye(16).expand(2, -1, -1), atol=0.33, rtol=0)


@pytest.mark.parametrize("rank", [0, 1, 3])
def test_muon_gives_a_gradient_no_direction_that_it_lacks(rank):
    dice = torch.Generator().manual_seed(0)
    matrices = torch.randn(20, 256, rank, generator=dice) @ torch.randn(rank, 300, generator=dice)
    sizes = torch.linalg.svdvals(orthogonalisers(matrices @ matrices.mT) @ matrices)
    assert ((sizes[:, :rank] - 1).abs() < 0.35).all() and (sizes[:, rank:] < 0.01).all()


def test_forecasts_flatten_below_zero_unless_an_earlier_auction_anchors_them():
    prices = torch.tensor([-100.0, -10, 0, 20, 300]).expand(3, 1, 24, 5)
    inputs = batch() | {"is_anchored": torch.tensor([[[False], [False], [True]]])}
    bent = 50 + 10 * ZeroPlateau(SHAPE)((prices - 50) / 10, Graphs.of(inputs))[:, 0, 0]
    assert bent[0].tolist() == pytest.approx([-26.89, -2.69, 0.84, 20, 300], abs=0.01)
    assert bent[2].tolist() == pytest.approx([-100, -10, 0, 20, 300], abs=0.01)


def test_a_weight_on_a_reference_price_follows_its_spike_in_full():
    blend = ReferencePrices(SHAPE, token_width=1)
    torch.nn.init.constant_(blend.weight, 1)
    nodes = torch.arcsinh(torch.tensor([5.0, 8, 5, 5, 5])).expand(1, 3, 24, 5)
    assert blend(torch.ones(1, 3, 24, 1), nodes).unique().tolist() == pytest.approx([0.3 * 8])
