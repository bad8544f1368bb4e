data:
  path: null
  zones: null
  without: null
information: standard
known_zones:
- CH
zones:
- DE_LU
- FR
resolution: 1h
output_dir: study
flows:
  name: fos
  kind: fos
  fit_days: 182
  bins: 100
  least_per_bin: 20
  one_sided_share: 0.75
recalibration:
  name: monthly
  every_days: 30
  window_days: null
  warm: true
  keep_fits: 31
  before_test: true
model:
  name: naive
  kind: naive
  rule: yesterday
  flat: false
  random_sign: false
features:
  name: rich
  kind: rich
logger:
  name: none
  kind: none
validation:
  start: '2024-10-25'
  end: '2024-10-26'
quantiles:
- 5
- 10
- 25
- 50
- 75
- 90
- 95
calibration:
  window_days: 60
  rate: 0.03
trainer:
  accelerator: auto
  devices: 1
  precision: 32-true
seed: 0
horizon: 1
tuned_on: []
sweep:
  space:
    model.rule:
      choices:
      - yesterday
      - last_week
      - mixed
    model.flat:
      choices:
      - false
      - true
  sampler: tpe
  metric: mae
  prune: true
  parallel: 4
dataset:
  name: dataset
  path: null
  simulated: true
  fingerprint: c60c6cf508ff52fa016d0f2c5224a9ea
packages:
  epfgraph: 0.1.0
  numpy: 2.4.6
  pandas: 3.1.2
  numba: 0.68.1
  torch: 2.13.0+cpu
  torch-geometric: 2.8.1
  pytorch-lightning: 2.6.6
  scikit-learn: 1.9.1
  lightgbm: 4.7.0
  statsmodels: 0.15.0
code: 9dd7a28897bf
format_version: 2
