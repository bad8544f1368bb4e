defaults:
  - _network
  - _self_
name: gat
kind: gat
channels: [32, 31]  # for each head, in each layer
heads: 15
head_width: 81
epochs: 10
learning_rate: 0.001
