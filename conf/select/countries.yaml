name: countries
kind: countries
candidates: null  # zones; null is those that the screening finds
metric: mae  # or rmse, mape, smape, rmae, dae, pinball, crps
least_share: 0.05  # of the flows, lasso weights or forest importance, to be a candidate
least_gain: 0.005  # a zone must lower the error by more than this share
trials: 1  # for each set of zones; more than one tunes the model
space: null  # a YAML file for that tuning; null is conf/space/KIND.yaml
