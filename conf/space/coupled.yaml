defaults:
  - gnn
  - _self_
model.alpha: {low: 0.0, high: 1.0}
model.flow_weight: {low: 0.02, high: 1.0, log: true}
