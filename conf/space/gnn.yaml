defaults:
  - _network
  - _self_
model.width: {low: 32, high: 96, step: 16}
model.layers: {low: 1, high: 4}
model.heads: {choices: [1, 2, 4]}
model.hubs: {choices: [0, 4, 8]}
model.matrix_rate: {low: 0.005, high: 0.05, log: true}
model.epochs: {low: 4, high: 16}
