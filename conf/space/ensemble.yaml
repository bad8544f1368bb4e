# The weights of the default members. Tune the members themselves in sweeps of their own.
model.members:
  choices:
    - [{model: gnn, seeds: 3, weight: 3}, {model: gbm, weight: 1}]
    - [{model: gnn, seeds: 3, weight: 1}, {model: gbm, weight: 1}]
    - [{model: gnn, seeds: 3, weight: 6}, {model: gbm, weight: 2}, {model: lear, weight: 1}]
    - [{model: gnn, seeds: 3}]
