"""A price model for `epfgraph train model=custom model.net._target_=my_net.MyNet`."""

from torch import Tensor, nn
from torch_geometric.data import Batch
from torch_geometric.nn import SAGEConv

from epfgraph import GraphShape


class MyNet(nn.Module):
    def __init__(self, shape: GraphShape, width: int = 32) -> None:
        super().__init__()
        self.embed = nn.Linear(shape.node_features, width)
        self.neighbours = SAGEConv(width, width)
        self.head = nn.Linear(width, shape.quantiles)

    def forward(self, batch: Batch) -> Tensor:
        x = self.embed(batch.x).relu().transpose(0, 1)  # PyG wants the nodes second to last
        x = x + self.neighbours(x, batch.edge_index).relu()
        return self.head(x).transpose(0, 1)
