name: ensemble
kind: ensemble
# Each is a preset's name, or has `model` and any of `seeds`, `weight` (shared by its seeds),
# `window_days` (train on this many latest days) and `settings` (changes to the preset).
members:
  - {model: gnn, weight: 2}
  - {model: coupled, weight: 2}
  - {model: gbm, weight: 1}
  - {model: dnn, weight: 1}
