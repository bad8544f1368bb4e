# The settings of `train` are where the search starts. Its validation period is by default as long
# as the test period, but at most a third of the days before that.
defaults:
  - train
  - _self_
sweep:
  trials: 30  # in all, the first being the settings as given; raise it to continue a sweep
  minutes: null  # no trial starts later than this after the command did
  space: null  # a YAML file; null is conf/space/KIND.yaml, less the settings that you name
  sampler: tpe  # or random
  metric: mae  # or rmse, mape, smape, rmae, dae, pinball, crps
  prune: true  # stop a trial after a window that leaves it worse than the median trial
  parallel: 4  # the most trials under way at once; each is chosen from the results before those
