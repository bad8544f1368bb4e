name: ensemble
kind: ensemble
# Each is a preset's name, or has `model` and any of `seeds`, `weight` (shared by its seeds),
# `window_days` (train on this many latest days) and `settings` (changes to the preset).
members:
  - {model: gnn, weight: 3}
  - {model: coupled, seeds: 2, weight: 2}
  - {model: gbm, weight: 1}
  - {model: dnn, weight: 1}
  - model: gnn
    weight: 3
    settings: {block_hours: 4, layers: 2, width: 64, day_width: 64, hour_width: 24}
