defaults:
  - _table
  - _self_
model.c: {low: 0.3, high: 1000.0, log: true}
model.gamma: {low: 0.0000001, high: 0.001, log: true}
model.epsilon: {low: 0.01, high: 0.3, log: true}
model.strategy: {choices: [multi, chain]}
