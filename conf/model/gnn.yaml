defaults:
  - _network
  - _self_
name: gnn
kind: gnn
width: 48
layers: 3
heads: 2
hubs: 4  # learnt regions that link distant zones
message_passing: true  # false leaves each zone with its own inputs
