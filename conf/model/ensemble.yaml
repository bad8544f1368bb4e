name: ensemble
kind: ensemble
# Each is a preset's name, or has `model` and any of `seeds`, `weight` (shared by its seeds),
# `window_days` (train on this many latest days) and `settings` (changes to the preset).
members:
  - {model: gnn, weight: 3}
  - {model: coupled, seeds: 2, weight: 2}
  - {model: gbm, weight: 1}
  - {model: lstm, weight: 1, settings: {units: [48], learning_rate: 0.01, matrix_rate: 0.02, dropout: 0.2}}
  - model: gnn
    weight: 3
    settings: {block_hours: 4, layers: 2, width: 64, day_width: 64, hour_width: 24}
