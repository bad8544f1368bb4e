model.weights: TINY_WEIGHTS
model.context_days: 14
model.precision: float32
