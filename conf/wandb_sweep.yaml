# For `wandb sweep conf/wandb_sweep.yaml`, after which W&B's agents choose the settings.
# A sweep of one trial scores just the settings that it is given, and sees no test data.
method: bayes
metric:
  name: validation/mae
  goal: minimize
run_cap: 50
parameters:
  model.learning_rate: {distribution: log_uniform_values, min: 0.0005, max: 0.01}
  model.weight_decay: {distribution: log_uniform_values, min: 0.001, max: 0.3}
  model.dropout: {distribution: uniform, min: 0.0, max: 0.4}
  model.width: {values: [32, 48, 64, 96]}
  model.layers: {values: [1, 2, 3, 4]}
program: epfgraph
command:
  - ${env}
  - ${interpreter}
  - -m
  - ${program}
  - sweep
  - sweep.trials=1
  - model=gnn
  # Without a line such as this one, the simulated market is used:
  # - data.path=data/europe
  - ${args_no_hyphens}
