defaults:
  - _graph
  - _self_
name: gnn
kind: gnn
members: 6  # networks from different seeds, whose forecasts are averaged
