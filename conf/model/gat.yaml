defaults:
  - _network
  - _self_
name: gat
kind: gat
channels: [32, 31]  # for each head, in each layer
heads: 15
head_width: 81
projection: 8  # learnt channels for each zone and hour, where the features have more; null keeps all
skip: true  # a linear map from each zone and hour's channels to its forecast
epochs: 6
learning_rate: 0.001
