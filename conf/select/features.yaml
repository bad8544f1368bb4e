name: features
kind: features
candidates: null  # zones whose series may be inputs; null is the target's neighbours
metric: mae  # or rmse, mape, smape, rmae, dae, pinball, crps
variables: null  # to decide on, such as [price, load_forecast]; null is all, and others stay in
space: null  # a YAML file of hyper-parameters to rank beside the series
trials: 100  # in all; raise it to continue
sampler: tpe  # or random
parallel: 4  # the most trials under way at once
least_share: 0.005  # of the variance, alone or in a pair, to be shortlisted
