"""Modules as users of `model=custom` might write them, good and bad."""

import torch
from torch import nn

from epfgraph.features.pyg import GATv2Conv

SEEN = []


class Tiny(nn.Module):
    def __init__(self, shape, width=4):
        super().__init__()
        edges = shape.periods * shape.edge_features
        self.embed = nn.Linear(shape.node_features, shape.quantiles)
        self.talk = GATv2Conv(shape.periods * shape.quantiles, width, edge_dim=edges or None)
        self.head = nn.Linear(width, 1)

    def forward(self, batch):
        x, edges = self.embed(batch.x), batch.edge_attr.flatten(1)
        heard = self.talk(x.flatten(1), batch.edge_index, edges if edges.shape[1] else None)
        return x + self.head(heard)[:, None]


class Spy(Tiny):
    def forward(self, batch):
        SEEN.append((self.training, batch))
        return super().forward(batch)


class Lazy(nn.Module):
    def __init__(self, shape, act):
        super().__init__()
        self.layers = nn.Sequential(
            nn.LazyLinear(16), nn.LazyBatchNorm1d(), act, nn.LazyLinear(shape.quantiles)
        )

    def forward(self, batch):
        return self.layers(batch.x.flatten(0, 1)).unflatten(0, batch.x.shape[:2])


class Crossing(nn.Module):
    def __init__(self, shape):
        super().__init__()
        self.values = nn.Parameter(torch.tensor([3.0, -2, -1, 0.5, 2, 1, -4]))

    def forward(self, batch):
        return self.values.expand(*batch.x.shape[:2], -1)


class NoQuantiles(Tiny):
    def forward(self, batch):
        return super().forward(batch)[..., 0]


class Cheat(Tiny):
    def forward(self, batch):
        return super().forward(batch) + batch.y[..., None]


class PlainArguments(Tiny):
    def forward(self, x, edge_index):
        return x


class NoShape(nn.Module):
    def __init__(self):
        super().__init__()


class Fixed(nn.Module):
    def __init__(self, shape):
        super().__init__()

    def forward(self, batch):
        return batch.x[..., :7]
