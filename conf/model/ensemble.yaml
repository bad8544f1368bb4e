name: ensemble
kind: ensemble
# Each is a preset's name, or has `model` and any of `seeds`, `weight` (shared by its seeds),
# `window_days` (train on this many latest days) and `settings` (changes to the preset).
members:
  - {model: gnn, weight: 2}
  - {model: coupled, seeds: 3, weight: 3}
  - {model: gbm, weight: 1}
  - {model: dnn, weight: 1}
  - {model: gnn, weight: 2, settings: {block_hours: 2, layers: 3, width: 48, members: 2}}
