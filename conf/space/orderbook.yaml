defaults:
  - _network
  - _self_
model.alpha: {low: 0.0, high: 1.0}
model.orders: {low: 10, high: 50, step: 10}
model.hour_width: {low: 16, high: 64}
