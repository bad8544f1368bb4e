defaults:
  - _network
  - _self_
model.channels: {choices: [[32], [96], [32, 31], [64, 64], [32, 32, 32], [24, 24, 24, 24]]}
model.heads: {low: 1, high: 20}
model.head_width: {low: 32, high: 128}
