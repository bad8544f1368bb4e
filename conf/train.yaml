defaults:
  - _experiment
  # The model that forecasts the prices. gnn is the graph neural network over all bidding zones.
  - model: gnn
  # How the flow on each border is estimated before the auction. atc takes the available transfer
  # capacity, flin and flsq solve an optimisation problem, fcmb combines those two, fos also nets
  # the borders that flow one way at a time, and learned uses boosted trees.
  - flows: fos
  # The inputs of the networks and of gbm. basic has only those of Tschora (2024).
  - features: rich
  # How often the backtest fits again, on all days before.
  - recalibration: monthly
  # Where the training curves and scores are recorded. wandb stays offline unless you are logged in.
  - logger: wandb
  # Where independent jobs run: in this process, in several on this machine, or on a Ray cluster.
  - executor: serial
  - _self_
  # A published study, whose whole comparison is run as a multirun.
  - experiment: null
validation:
  # The first delivery day of the validation period, which lies before the test period. A search is
  # scored on it. In train its errors start the prediction intervals, and it is 28 days by default.
  start: null
  # The last delivery day of the validation period, which is included.
  end: null
# The quantiles to forecast, in percent. 10 and 90 bound the 80 % prediction interval. A count in
# place of the list, 9, 19 or 99, gives so many evenly spaced ones, and the fit takes no longer.
quantiles: [5, 10, 25, 50, 75, 90, 95]
calibration:
  # How many days of past errors the prediction intervals are calibrated on.
  window_days: 60
  # How fast a prediction interval adapts when it misses too often or too seldom. 0 turns that off.
  rate: 0.03
  # Past errors are measured in widths of the model's own interval, from this quantile in percent to
  # its mirror image. The nearest of the quantiles that are forecast are taken.
  scale_quantile: 5
  # Whether a past bias counts only in part, and later days learn more from all zones than from each.
  shrinkage: true
  # Whether the probability of a negative price learns from past ones, and the rest goes to zero.
  zero_mass: true
trainer:
  # The hardware that Lightning trains networks on, such as cpu or gpu. Add any other setting of its
  # Trainer with +trainer.NAME=VALUE.
  accelerator: auto
  # How many of those devices to train on.
  devices: 1
  # The floating-point precision of training.
  precision: 32-true
# The seed of all random numbers. The same seed, machine and threads give the same forecasts.
seed: 0
# A folder that keeps day graphs and other derived inputs, so that later runs on the same data need
# not work them out again. You may delete it at any time. Without it, only the forecasts of
# pretrained models are kept, in $EPFGRAPH_CACHE or else in the user's cache folder.
cache_dir: null
# Under information=strict, the Brussels time on the day before delivery at which the backtest
# forecasts, from 08:30 on. The fit is the same for any time. The default is gate closure.
issue_time: null
# How many delivery days to forecast from each morning, up to 7.
horizon: 1
# The periods on which a search chose these settings, so that a test on them gets a warning. A
# search's best.yaml sets this.
tuned_on: []
