model.members:
  - {model: gnn, settings: {steps: 2, width: 8, layers: 1, members: 1}}
  - {model: chronos, settings: {weights: TINY_WEIGHTS, context_days: 14, precision: float32}}
