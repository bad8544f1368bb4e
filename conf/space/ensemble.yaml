# The members and their weights. Tune the members themselves in sweeps of their own.
model.members:
  choices:
    - [{model: gnn, weight: 2}, {model: coupled, seeds: 3, weight: 3}, gbm, dnn]
    - [{model: gnn, weight: 3}, gbm]
    - [{model: gnn, weight: 6}, {model: gbm, weight: 2}, lear]
    - [{model: gnn, seeds: 3}]
