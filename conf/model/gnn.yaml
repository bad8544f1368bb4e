defaults:
  - _graph
  - _self_
name: gnn
kind: gnn
members: 4  # networks from different seeds, whose forecasts are averaged
anchor_step: 0.7  # the share that is kept of a forecast's step away from an earlier auction's price
