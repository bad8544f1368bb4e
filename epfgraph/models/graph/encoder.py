"""From day graphs to a token for each zone and hour, by way of one for each block of hours."""

import torch
from torch import Tensor, nn

from epfgraph.models.graph.layers import Layer
from epfgraph.models.graph.options import ACTIVATIONS, GraphOptions
from epfgraph.models.neural.shape import Batch, Shape

EDGE_WIDTH = 16


def block_means(edges: Tensor, blocks: int) -> Tensor:
    """[day, edge, hour or block, channel] to [day, edge, block, channel]."""
    return edges if edges.shape[2] == blocks else edges.unflatten(2, (blocks, -1)).mean(dim=3)


class EdgeEncoder(nn.Module):
    """Edge channels to [edge, day, block, width]. An edge without any still has its own bias."""

    def __init__(self, shape: Shape, blocks: int) -> None:
        super().__init__()
        self.blocks = blocks
        self.own = nn.Parameter(torch.zeros(shape.edges, 1, blocks, EDGE_WIDTH))
        self.embed = nn.Linear(shape.edge_channels, EDGE_WIDTH) if shape.edge_channels else None

    def forward(self, batch: Batch) -> Tensor:
        if self.embed is None:
            return (4 * self.own).expand(-1, len(batch["edges"]), -1, -1)
        by_block = block_means(batch["edges"], self.blocks)
        return torch.relu(self.embed(by_block.transpose(0, 1).contiguous())) + self.own


class GraphEncoder(nn.Module):
    """Day graphs to tokens [day, zone, hour, width]."""

    edge_index: Tensor

    def __init__(self, shape: Shape, options: GraphOptions) -> None:
        super().__init__()
        width, gates = options.width, options.layers * options.heads
        self.blocks = shape.hours // options.block_hours
        self.activation = ACTIVATIONS[options.activation]
        talks = options.message_passing and shape.edges > 0
        self.register_buffer("edge_index", shape.edge_index, persistent=False)
        self.embed = nn.Linear(options.block_hours * shape.node_channels, width)
        self.zone = nn.Parameter(torch.randn(shape.zones, 1, 1, width) * 0.1)
        self.block = nn.Parameter(torch.randn(self.blocks, width) * 0.1)
        self.edges = EdgeEncoder(shape, self.blocks) if talks else None
        if talks:
            self.gates = nn.Linear(EDGE_WIDTH, gates)
            self.gate_bias = nn.Parameter(torch.zeros(shape.edges, 1, 1, gates))
            self.borders = nn.Linear(EDGE_WIDTH, width)
        self.layers = nn.ModuleList(
            Layer(shape.zones, self.blocks, talks, options) for _ in range(options.layers)
        )
        self.norm = nn.LayerNorm(width)
        self.to_hours = nn.Linear(width, options.block_hours * options.hour_width)
        self.own_hour = nn.Linear(shape.node_channels, options.hour_width)

    def forward(self, batch: Batch) -> Tensor:
        nodes = batch["nodes"].transpose(0, 1).contiguous()
        x = self.embed(nodes.view(*nodes.shape[:2], self.blocks, -1)) + (self.zone + self.block)
        logits = x.new_empty(len(self.layers))
        if self.edges is not None:
            is_open = batch["edge_is_open"].T[:, :, None, None].to(x.dtype)
            edges = self.edges(batch) * is_open
            incoming = edges.new_zeros(*x.shape[:3], EDGE_WIDTH)
            x = x + self.borders(incoming.index_add_(0, self.edge_index[1], edges, alpha=0.3))
            logits = self.gates(edges) + (4 * self.gate_bias - 30 * (1 - is_open))
        for layer, part in zip(self.layers, logits.chunk(len(self.layers), dim=-1), strict=True):
            x = layer(x, self.edge_index, part)
        hours = self.to_hours(self.norm(x)).view(*nodes.shape[:3], -1)
        return self.activation(hours + self.own_hour(nodes)).transpose(0, 1)
