defaults:
  - _network
  - _self_
model.width: {low: 32, high: 96, step: 16}
model.layers: {low: 1, high: 4}
model.heads: {choices: [1, 2, 4]}
model.hubs: {choices: [0, 4, 8]}
